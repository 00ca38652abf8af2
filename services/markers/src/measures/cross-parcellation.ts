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
import { minCoverage, parcels } from "../regions/families.js";
import { placeRegions, type Regions, REGIONS_REVISION } from "../regions/regions.js";
import { describeAggregation, nameAtlases } from "../regions/wording.js";
import { capitalise, reserveMatrix, warnOfConstants } from "./connectivity.js";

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
    async compute(input, parameters) {
      const { engine } = input;
      const place = (parcellation: string): Promise<Regions> =>
        placeRegions(
          parcels,
          { ...parameters, parcellation: [parcellation], keepsMissing: true },
          "agg_method",
          engine,
        );
      const [one, two] = [await place(parameters.parcellation_one), await place(parameters.parcellation_two)];
      reserveMatrix(input, two.names.length, one.names.length);
      const [columns, rows] = await engine.read(one.series(), two.series());
      for (const { names, series } of [columns, rows]) warnOfConstants(names, series, input);
      const values = crossCorrelation(rows.series, columns.series, parameters.corr_method);
      const matrix = {
        rows: rows.names,
        columns: columns.names,
        values,
        coverage: [...columns.coverage, ...rows.coverage],
      };
      return { functional_connectivity: matrix };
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
