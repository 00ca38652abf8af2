/** Makes kinds of marker of definitions, built in or not. A measure is composed with regions and an aggregation. */
import { describeTool } from "@fornix/components";
import type { Coverage } from "@fornix/contracts";
import {
  asNumber,
  buildComponent,
  conform,
  elementInput,
  type MarkerInput,
  type MeasureInput,
  needsOf,
  outputKinds,
  type Parameters,
  buildParameterSchema,
  type Requiring,
  seriesOf,
  withErrorOrigin,
} from "@fornix/extensions";
import { tableView, voxelCount } from "@fornix/images";
import { type Aggregations, checkedAggregation, maskNeeds, masks, voxelAggregationParameters } from "@fornix/regions";
import type * as z from "zod";
import type { BuiltInMarker, BuiltInMeasure } from "./built-in-parts.js";
import type { Engine, MarkerKind } from "./marker.js";
import { checkedOutputs, resultKindsOf } from "./outputs.js";
import { type Family, maps, parcels, spheres } from "./regions/families.js";
import { placeRegions, type RegionParameters, type Regions, REGIONS_REVISION } from "./regions/regions.js";
import { describeAggregation } from "./regions/wording.js";
import { perVoxel } from "./regions/voxel-sinks.js";

/** The aggregation functions on offer, and the definitions of those that some parameters choose. */
export interface Aggregating {
  readonly known: Aggregations;
  readonly usedBy: (parameters: Parameters, keys: readonly string[]) => Requiring[];
}

/** An extension's definition has an origin, and none of a built-in one's extras. */
type Marker = BuiltInMarker & Requiring;
type Measure = BuiltInMeasure & Requiring;

type Compute = (input: MarkerInput, parameters: Parameters, engine: Engine) => Promise<[unknown, Coverage[]]>;

function buildMarkerKind(
  definition: Omit<Marker, "compute">,
  schema: z.ZodObject,
  alsoUses: (parameters: Parameters) => Requiring[],
  compute: Compute,
): MarkerKind<Parameters> {
  const { origin, outputs: given, dataTypes = ["BOLD"], review, cautions, revision, programs, wording } = definition;
  const outputs: MarkerKind<Parameters>["outputs"] = (parameters, dataType) =>
    withErrorOrigin(origin, () => {
      const kinds = typeof given === "function" ? given(structuredClone(parameters), dataType) : given;
      return resultKindsOf(conform(outputKinds, kinds, "outputs"));
    });
  return {
    ...buildComponent(definition, schema, alsoUses),
    dataTypes,
    review,
    cautions,
    revision,
    programs,
    outputs,
    wording(parameters, citing) {
      if (!wording) return "";
      const { what, ...rest } = wording(parameters, citing);
      const where = definition.describeRegions?.(parameters, citing) ?? "";
      return { ...rest, text: `${what} was computed${describeTool(parameters)}${where}.` };
    },
    needs: (parameters, dataType) => [
      ...(definition.needs?.(parameters, dataType) ?? []),
      ...needsOf(definition, parameters, dataType),
    ],
    async compute(engine, parameters) {
      const input = buildInput(definition, parameters, engine);
      const [computed, coverage] = await compute(input, structuredClone(parameters), engine);
      return withErrorOrigin(origin, () =>
        checkedOutputs(computed, outputs(parameters, engine.dataType), coverage, !origin),
      );
    },
  };
}

function buildInput(definition: Omit<Marker, "compute">, parameters: Parameters, engine: Engine): MarkerInput {
  return {
    ...elementInput(definition, parameters, {
      ...engine,
      pass: (image, voxels, add) => engine.readFrom(image, { voxels, bytes: 0, add, finish: () => undefined }),
      // A mask may take voxels of the data to make, so an estimate does without.
      mask: async (image) => (engine.estimating ? new Uint8Array(voxelCount(image.header.grid)).fill(1) : image.mask()),
    }),
    reserve: (bytes: number, what: string) => engine.reserve(Math.max(0, bytes) || 0, what),
  };
}

/** Gives a built-in definition its further parts. An extension sees only the public input. */
const withParts = <Input, Parts>({ origin }: Requiring, input: Input, parts: Parts): Input & Parts =>
  (origin ? input : { ...input, ...parts }) as Input & Parts;

export function composeMarker(marker: Marker, { usedBy }: Aggregating): MarkerKind {
  const keys = marker.aggregationKey ? [marker.aggregationKey] : [];
  return buildMarkerKind(
    marker,
    buildParameterSchema(marker),
    (parameters) => usedBy(parameters, keys),
    async (input, parameters, engine) => [
      await withErrorOrigin(marker.origin, () => marker.compute(withParts(marker, input, { engine }), parameters)),
      [],
    ],
  );
}

const FAMILIES = { parcels, spheres, maps };

/** One for each family of regions, unless it names its own. */
export function measuresOf(measure: Measure, aggregating: Aggregating): MarkerKind[] {
  if (measure.over) return [over(measure, FAMILIES[measure.over], aggregating)];
  return Object.entries(FAMILIES).map(([plural, family]) => {
    const kind = measure.kind + plural[0].toUpperCase() + plural.slice(1);
    return over({ ...measure, kind }, family, aggregating);
  });
}

function over(measure: Measure, family: Family, { known, usedBy }: Aggregating): MarkerKind {
  const { summary = "A measure of", aggregationKey: key = "agg_method", origin } = measure;
  const added = { ...family.parameters.shape, ...voxelAggregationParameters(key, known), masks };
  const composed: typeof measure = {
    ...measure,
    summary: summary.endsWith(".") ? summary : `${summary} ${family.plural}.`,
    revision: REGIONS_REVISION + (measure.revision ?? 1) - 1,
    describeRegions: (parameters, citing) => family.describe(parameters, citing) + describeAggregation(parameters, key),
    review: (parameters) => [
      ...(measure.review?.(parameters) ?? []),
      ...(family.fitted && parameters[key] !== "mean"
        ? [{ parameter: key, warning: "It has no effect: maps are always fitted by least squares." }]
        : []),
    ],
    needs: (parameters, dataType) => [
      ...family.needs(parameters),
      ...maskNeeds((parameters as RegionParameters).masks, dataType),
    ],
  };
  return buildMarkerKind(
    composed,
    buildParameterSchema(measure, added).check(checkedAggregation(key, known)),
    (parameters) => usedBy(parameters, [key, "time_method"]),
    async (input, parameters, engine) => {
      // Only junifer's own markers have a reason to take missing voxels for data.
      const given = { ...structuredClone(parameters), keepsMissing: !origin } as RegionParameters;
      const regions = await placeRegions(family, given, key, engine);
      const coverage: Coverage[] = [];
      const whole = withParts(
        measure,
        { ...input, regions: regionsInput(regions, measure, engine, coverage) },
        { engine, placed: regions },
      );
      return [await withErrorOrigin(origin, () => measure.compute(whole, parameters)), coverage];
    },
  );
}

/** Whatever is read leaves its `coverage`, which is the same each time. */
function regionsInput(
  regions: Regions,
  { origin }: Measure,
  engine: Engine,
  coverage: Coverage[],
): MeasureInput["regions"] {
  const { names, voxels, header } = regions;
  return {
    names: [...names],
    async series() {
      const [read] = await engine.read(regions.series());
      coverage.splice(0, Infinity, ...read.coverage);
      const values = new Float64Array(names.length * header.volumes);
      read.series.forEach((series, region) => values.set(series, region * header.volumes));
      return tableView(values, [names.length, header.volumes]).transpose(1, 0);
    },
    async perVoxel(measure) {
      const sink = perVoxel(voxels, ["values", "finite"], (block) => {
        const [values, finite] = [0, 0].map(() => new Float64Array(block.voxels).fill(NaN));
        withErrorOrigin(origin, () => {
          for (let v = 0; v < block.voxels; v++) {
            const series = seriesOf(block, v);
            if (!series.every(Number.isFinite)) continue;
            [values[v], finite[v]] = [asNumber(measure(series), "A voxel's measure"), 1];
          }
        });
        return { values, finite };
      });
      const [{ values, finite }] = await engine.read(sink);
      const summary = regions.summarise(values, finite);
      coverage.splice(0, Infinity, ...(summary.coverage ?? []));
      return summary.values;
    },
  };
}
