import { asText, name } from "@fornix/components";
import { RegionKind } from "@fornix/contracts";
import {
  type Aggregations,
  checkedAggregation,
  maskNeeds,
  masks,
  regionNeed,
  voxelAggregationParameters,
} from "@fornix/regions";
import { crossCorrelation } from "@fornix/numerics/statistics";
import * as z from "zod";
import { type BuiltIn, builtInMarker } from "../built-in-parts.js";
import { concatenating, type SeriesMeasure, seriesSource } from "../joining.js";
import type { Engine } from "../marker.js";
import { minCoverage, parcels } from "../regions/families.js";
import { placeRegions, type RegionParameters, type Regions, REGIONS_REVISION } from "../regions/regions.js";
import { describeAggregation, nameAtlases } from "../regions/wording.js";
import { capitalise, reserveMatrix, warnOfConstants } from "./connectivity.js";

type Chosen = Pick<RegionParameters, "masks"> & {
  readonly parcellation_one: string;
  readonly parcellation_two: string;
  readonly corr_method: "pearson" | "spearman" | "kendall";
};

async function placeBoth(parameters: Chosen, engine: Engine): Promise<Regions[]> {
  const place = (parcellation: string): Promise<Regions> =>
    placeRegions(parcels, { ...parameters, parcellation: [parcellation], keepsMissing: true }, "agg_method", engine);
  return [await place(parameters.parcellation_one), await place(parameters.parcellation_two)];
}

const correlate =
  ({ corr_method }: Chosen): SeriesMeasure =>
  async ({ names: [one, two], read }, context) => {
    reserveMatrix(context, two.length, one.length);
    const [columns, rows] = await read();
    for (const { names, series } of [columns, rows]) warnOfConstants(names, series, context.recorder);
    const values = crossCorrelation(rows.series, columns.series, corr_method);
    const coverage = [...columns.coverage, ...rows.coverage];
    return { functional_connectivity: { rows: two, columns: one, values, coverage } };
  };

export const crossParcellation = (known: Aggregations): BuiltIn =>
  builtInMarker({
    kind: "CrossParcellationFC",
    summary: "The correlation of each parcel of one parcellation with each of another.",
    dataTypes: ["BOLD"],
    parameters: z
      .strictObject({
        parcellation_one: name.describe("The parcellation of the columns."),
        parcellation_two: name.describe("The parcellation of the rows."),
        corr_method: z.enum(["pearson", "spearman", "kendall"]).default("pearson").describe("The correlation."),
        min_coverage: minCoverage,
        ...voxelAggregationParameters("agg_method", known),
        masks,
      })
      .check(checkedAggregation("agg_method", known))
      .refine((parameters) => parameters.parcellation_one !== parameters.parcellation_two, {
        path: ["parcellation_two"],
        error: "The two parcellations must differ. For one, use FunctionalConnectivityParcels.",
      }),
    outputs: { functional_connectivity: "matrix" },
    join: "concatenate",
    joining: (parameters) => concatenating((engine) => placeBoth(parameters, engine), correlate(parameters)),
    async compute({ engine }, parameters) {
      const { functional_connectivity: matrix } = await correlate(parameters)(
        seriesSource(await placeBoth(parameters, engine), engine),
        engine,
      );
      return { functional_connectivity: { ...matrix, triangle: undefined } };
    },
    wording({ corr_method }) {
      const quantity = `${capitalise(asText(corr_method ?? "pearson"))} correlation`;
      return { what: `Functional connectivity by ${quantity}`, quantity };
    },
    describeRegions: (p, citing) =>
      ` between the parcels of ${nameAtlases(p.parcellation_one, citing)} and those of ${nameAtlases(p.parcellation_two, citing)}` +
      describeAggregation(p, "agg_method"),
    aggregationKey: "agg_method",
    revision: REGIONS_REVISION,
    needs: (parameters, dataType) => [
      ...(["parcellation_one", "parcellation_two"] as const).map((key) =>
        regionNeed(key, RegionKind.PARCELLATION, parameters[key]),
      ),
      ...maskNeeds(parameters.masks, dataType),
    ],
  });
