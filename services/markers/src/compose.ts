/** Makes kinds of marker of definitions, built in or not. A measure is composed with regions and an aggregation. */
import { describeTool } from "@fornix/components";
import { type Coverage, ResultKind } from "@fornix/contracts";
import {
  buildComponent,
  buildParameterSchema,
  conform,
  described,
  fault,
  type JoinMode,
  joinModes,
  type MarkerInput,
  needsOf,
  outputKinds,
  type Parameters,
  type Requiring,
  withErrorOrigin,
} from "@fornix/extensions";
import { allVoxels, voxelCount } from "@fornix/images";
import {
  type Aggregations,
  checkedAggregation,
  type MaskItem,
  maskNeeds,
  masks,
  voxelAggregationParameters,
} from "@fornix/regions";
import type * as z from "zod";
import type { BuiltInMarker, BuiltInMeasure, OwnJoin } from "./built-in-parts.js";
import { buildInput, buildSeriesInput, regionsInput } from "./inputs.js";
import { appending, averaging, concatenating, hasTime, leastCoverage } from "./joining.js";
import type { Engine, Joining, MarkerKind, Output, Outputs } from "./marker.js";
import { checkedOutputs, resultKindsOf } from "./outputs.js";
import { type Family, maps, parcels, spheres } from "./regions/families.js";
import { placeRegions, type RegionParameters, type Regions, REGIONS_REVISION } from "./regions/regions.js";
import { describeAggregation } from "./regions/wording.js";
import { copyImage, type ImageTarget } from "./voxels/given-images.js";
import { overVoxels } from "./voxels/over-voxels.js";
import { placeVoxels, type Voxels } from "./voxels/voxels.js";

/** What a service's extensions have added to aggregation functions and data types. */
export interface Aggregating {
  readonly known: Aggregations;
  /** The definitions of the functions that some parameters choose. */
  readonly usedBy: (parameters: Parameters, keys: readonly string[]) => Requiring[];
  readonly isSeries: (dataType: string) => boolean;
}

/** An extension's definition has an origin, and none of a built-in one's extras. */
type Marker = BuiltInMarker & Requiring;
type Measure = BuiltInMeasure & Requiring;
type Definition = Omit<Marker, "compute" | "ownJoin"> & { readonly ownJoin?: OwnJoin<MarkerInput, Parameters> };

type Runnable = Definition & { compute(input: MarkerInput, parameters: Parameters): unknown };

/** What differs between a marker and a measure. */
interface Computing {
  readonly schema: z.ZodObject;
  readonly alsoUses: (parameters: Parameters) => Requiring[];
  /** The input of one run. `coverage` is filled in as it is read. */
  readonly prepare: (
    engine: Engine,
    parameters: Parameters,
    joined: boolean,
    coverage: Coverage[],
  ) => Promise<MarkerInput>;
  /** After `prepare`: the voxels to which `masks` confine the marker's own image, and so the images that it gives. */
  readonly masked?: WeakMap<Engine, Voxels>;
  readonly concatenate?: (parameters: Parameters) => Joining;
}

const JOINED: Readonly<Record<JoinMode, string>> = {
  concatenate: "For this, the regional series were z-scored within each run and concatenated.",
  average: "This was done for each run, and the results were averaged, weighted by the volumes kept.",
  append: "This was done for each run, and the results were put one after another.",
};

function listOutputs({ origin, outputs }: Definition, parameters: Parameters, dataType: string): Outputs<ResultKind> {
  return withErrorOrigin(origin, () => {
    const kinds = typeof outputs === "function" ? outputs(structuredClone(parameters), dataType) : outputs;
    return resultKindsOf(origin ? conform(outputKinds, kinds, "outputs") : kinds);
  });
}

function buildMarkerKind(
  definition: Runnable,
  computing: Computing,
  { isSeries }: Aggregating,
): MarkerKind<Parameters> {
  const { origin, join, dataTypes = ["BOLD"], review, cautions, revision, programs, wording, ownJoin } = definition;
  const { schema, alsoUses, prepare, masked, concatenate } = computing;

  async function compute(engine: Engine, parameters: Parameters, joined: boolean): Promise<Outputs<Output>> {
    const coverage: Coverage[] = [];
    const input = await prepare(engine, parameters, joined, coverage);
    return runDefinition(definition, input, parameters, coverage, {
      createBuffer: engine.createBuffer,
      async place(dataType = engine.dataType) {
        const own = dataType === engine.dataType ? masked?.get(engine) : undefined;
        return own ?? placeVoxels(null, { ...engine, dataType });
      },
    });
  }

  const joiningBy = (
    own: OwnJoin<MarkerInput, Parameters>,
    parameters: Parameters,
  ): Joining<{ own: unknown; coverage: Coverage[] }> => ({
    async computeRun(engine) {
      const coverage: Coverage[] = [];
      return { own: await own.computeRun(await prepare(engine, parameters, true, coverage), parameters), coverage };
    },
    async combine(runs, context) {
      const parts = runs.map(({ value, header }) => ({ value: value.own, header }));
      const kinds = listOutputs(definition, parameters, context.dataType);
      const coverage = leastCoverage(runs.map(({ value }) => value));
      return checkedOutputs(await own.combine(parts, context, parameters), kinds, coverage, true);
    },
  });

  function chooseJoinMode(parameters: Parameters): JoinMode | undefined {
    if (typeof join !== "function") return join;
    const allowed = concatenate ? joinModes.measure : joinModes.marker;
    return withErrorOrigin(origin, () =>
      conform<JoinMode | undefined>(allowed, join(structuredClone(parameters)), "join"),
    );
  }

  /** A 3D image has no series to z-score. */
  const fitted = (mode: JoinMode, dataType: string): JoinMode =>
    mode === "concatenate" && !isSeries(dataType) ? "average" : mode;

  function joiningOn(mode: JoinMode, parameters: Parameters, dataType: string): Joining {
    if (concatenate && fitted(mode, dataType) === "concatenate") return concatenate(parameters);
    const computeRun = (engine: Engine): Promise<Outputs<Output>> => compute(engine, parameters, true);
    if (mode !== "append") return averaging(computeRun);
    const untimed = Object.entries(listOutputs(definition, parameters, dataType)).find(
      ([, kind]) => !hasTime(kind) && kind !== ResultKind.IMAGE,
    );
    if (origin && untimed) throw fault(origin, `\`join: "append"\` needs a time axis, which "${untimed[0]}" lacks.`);
    return appending(computeRun);
  }

  function joining(parameters: Parameters): Joining | undefined {
    if (ownJoin) return joiningBy(ownJoin, parameters);
    const mode = chooseJoinMode(parameters);
    return (
      mode && {
        computeRun: (engine) => joiningOn(mode, parameters, engine.dataType).computeRun(engine),
        combine: (runs, context) => joiningOn(mode, parameters, context.dataType).combine(runs, context),
      }
    );
  }

  return {
    ...buildComponent(definition, schema, alsoUses),
    dataTypes,
    review,
    cautions,
    revision,
    programs,
    outputs: (parameters, dataType) => listOutputs(definition, parameters, dataType),
    wording(parameters, citing, dataType) {
      // Without a data type the parameters are a store's, which an extension's code must not be given unchecked.
      const mode = dataType ? chooseJoinMode(parameters) : undefined;
      const sentence = ownJoin?.sentence ?? (mode && JOINED[fitted(mode, dataType)]);
      const joined = typeof sentence === "function" ? sentence(dataType) : sentence;
      if (!wording) return { text: "", joined };
      const { what, details = [], ...rest } = wording(parameters, citing);
      const where = definition.describeRegions?.(parameters, citing) ?? "";
      return {
        ...rest,
        joined,
        text: [`${what} was computed${describeTool(parameters)}${where}.`, ...details].join(" "),
      };
    },
    needs: (parameters, dataType) => [
      ...(definition.needs?.(parameters, dataType) ?? []),
      ...needsOf(definition, parameters, dataType),
    ],
    compute: (engine, parameters) => compute(engine, parameters, false),
    joining: definition.joining ?? joining,
  };
}

/** Runs a definition's `compute`, and checks what it gives. `coverage` is filled in as it reads. */
async function runDefinition(
  definition: Runnable,
  input: MarkerInput,
  parameters: Parameters,
  coverage: readonly Coverage[],
  target: ImageTarget,
): Promise<Outputs<Output>> {
  const { origin } = definition;
  const { dataType } = input;
  const computed = await withErrorOrigin(origin, () => definition.compute(input, structuredClone(parameters)));
  const kinds = listOutputs(definition, parameters, dataType);
  if (!origin) return checkedOutputs(computed, kinds, coverage, true);
  // The input refuses a data type that was not declared.
  const place: ImageTarget["place"] = (like) => input.image(like).then(() => target.place(like));
  return withErrorOrigin(origin, async () => {
    if (described(computed) !== "an object") return checkedOutputs(computed, kinds, coverage, false);
    const outputs: Record<string, unknown> = { ...(computed as object) };
    for (const [name, kind] of Object.entries(kinds)) {
      if (kind === ResultKind.IMAGE && outputs[name] !== undefined)
        outputs[name] = await copyImage(name, outputs[name], { ...target, place });
    }
    return checkedOutputs(outputs, kinds, coverage, false);
  });
}

/** Gives a built-in definition its further parts. An extension sees only the public input. */
const withParts = <Input, Parts>({ origin }: Requiring, input: Input, parts: Parts): Input & Parts =>
  (origin ? input : { ...input, ...parts }) as Input & Parts;

/** An extension's marker gets the parameter `masks`, unless it has one of its own by that name. */
function composeMasked(marker: Marker, aggregating: Aggregating): MarkerKind {
  const chooseMasks = (parameters: Parameters): MaskItem[] | null => parameters.masks as MaskItem[] | null;
  const masked = new WeakMap<Engine, Voxels>();
  const composed: Marker = {
    ...marker,
    needs: (parameters, dataType) => maskNeeds(chooseMasks(parameters), dataType),
    compute: (input, { masks: _, ...own }) => marker.compute(input, own),
  };
  const computing: Computing = {
    schema: buildParameterSchema(marker, { masks }),
    alsoUses: () => [],
    masked,
    async prepare(engine, parameters) {
      const chosen = chooseMasks(parameters);
      if (chosen) masked.set(engine, await placeVoxels(chosen, engine));
      return buildInput(marker, parameters, engine, masked.get(engine));
    },
  };
  return buildMarkerKind(composed, computing, aggregating);
}

export function composeMarker(marker: Marker, aggregating: Aggregating): MarkerKind {
  if (marker.origin && !Object.hasOwn(marker.parameters?.shape ?? {}, "masks"))
    return composeMasked(marker, aggregating);
  const keys = marker.aggregationKey ? [marker.aggregationKey] : [];
  const computing: Computing = {
    schema: buildParameterSchema(marker),
    alsoUses: (parameters) => aggregating.usedBy(parameters, keys),
    prepare: (engine, parameters, joined) =>
      Promise.resolve(withParts(marker, buildInput(marker, parameters, engine), { engine, joined })),
  };
  return buildMarkerKind(marker, computing, aggregating);
}

const FAMILIES = { parcels, spheres, maps };

/** One for each family of regions, unless it names its own, and one for voxels if it offers that. */
export function measuresOf(measure: Measure, aggregating: Aggregating): MarkerKind[] {
  if (measure.over) return [over(measure, FAMILIES[measure.over], aggregating)];
  const regional = Object.entries(FAMILIES).map(([plural, family]) => {
    const kind = measure.kind + plural[0].toUpperCase() + plural.slice(1);
    return over({ ...measure, kind }, family, aggregating);
  });
  return measure.voxels ? [...regional, composeMarker(overVoxels(measure, measure.voxels), aggregating)] : regional;
}

function over(measure: Measure, family: Family, aggregating: Aggregating): MarkerKind {
  const { known, usedBy } = aggregating;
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
      ...(measure.needs?.(parameters, dataType) ?? []),
      ...maskNeeds((parameters as RegionParameters).masks, dataType),
    ],
  };
  // Only junifer's own markers have a reason to take missing voxels for data.
  const keepsMissing = !origin && !measure.leavesOutMissing;
  const place = (engine: Engine, parameters: Parameters): Promise<Regions> =>
    placeRegions(family, { ...structuredClone(parameters), keepsMissing } as RegionParameters, key, engine);
  const computing: Computing = {
    schema: buildParameterSchema(measure, added).check(checkedAggregation(key, known)),
    alsoUses: (parameters) => usedBy(parameters, [key, "time_method"]),
    async prepare(engine, parameters, joined, coverage) {
      const placed = await place(engine, parameters);
      const input = {
        ...buildInput(measure, parameters, engine),
        regions: regionsInput(placed, measure, engine, coverage),
      };
      return withParts(measure, input, { engine, placed, joined });
    },
    concatenate: (parameters) =>
      concatenating(
        async (engine) => [await place(engine, parameters)],
        (source, context) => {
          const coverage: Coverage[] = [];
          const input = buildSeriesInput(measure, parameters, source, context, coverage);
          const { header } = source;
          return runDefinition(measure, input, parameters, coverage, {
            createBuffer: context.createBuffer,
            place: () => Promise.resolve({ header, voxels: allVoxels(voxelCount(header.grid)) }),
          });
        },
      ),
  };
  return buildMarkerKind(composed, computing, aggregating);
}
