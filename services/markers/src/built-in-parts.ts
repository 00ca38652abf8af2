/** Built-in markers are defined as an extension's are. These are the few things that they get and may do besides. */
import type { Citing, RecordedParameters } from "@fornix/components";
import type { Wording } from "@fornix/contracts";
import type {
  MarkerDefinition,
  MarkerInput,
  MarkerOutput,
  MeasureDefinition,
  MeasureInput,
  OutputKinds,
} from "@fornix/extensions";
import type { NdArray } from "@fornix/images";
import type * as z from "zod";
import type { Engine, ImageValues, JoinContext, JoinedRun, MarkerKind, Outputs, Values } from "./marker.js";
import type { Regions } from "./regions/regions.js";
import type { Voxels } from "./voxels/voxels.js";

export interface BuiltInInput extends MarkerInput {
  /** For feeding blocks of voxels to a kernel or a program, without the copies that an extension gets. */
  readonly engine: Engine;
  /** Whether the run is one of several whose results will be put together. */
  readonly joined: boolean;
}

/** With `join: "concatenate"` a measure may use only the public input. */
export interface BuiltInMeasureInput extends MeasureInput, BuiltInInput {
  readonly placed: Regions;
}

export interface VoxelInput extends BuiltInInput {
  readonly placed: Voxels;
}

/** `what` starts a sentence, which goes on with "was computed" and, for a measure, its regions. `details` follow it. */
export type MarkerWording = { readonly what: string; readonly details?: readonly string[] } & Partial<
  Pick<Wording, "quantity" | "columns" | "stepSeconds" | "mapsPerVolume" | "geometry">
>;

export interface Extras<P = RecordedParameters> extends Partial<
  Pick<MarkerKind<P>, "review" | "cautions" | "revision" | "programs" | "needs" | "joining">
> {
  /** The name of the parameter that chooses a measure's aggregation. Default: `agg_method`. */
  readonly aggregationKey?: string;
  /** For a measure that junifer lacks: its regions leave missing voxels out, with or without `min_coverage`. */
  readonly leavesOutMissing?: boolean;
  readonly wording?: (parameters: RecordedParameters, citing: Citing) => MarkerWording;
  /** For a marker that places its own regions: where it was computed, such as " for the parcels of X". */
  readonly describeRegions?: (parameters: RecordedParameters, citing: Citing) => string;
}

type Given<Kinds> = {
  [Name in keyof Kinds]: (MarkerOutput & Pick<Values, "coverage" | "annotations">) | ImageValues;
};

/** A way to join runs that none of the modes of `join` is. */
export interface OwnJoin<Input, P, T = unknown> {
  /** For the methods paragraph. */
  readonly sentence: string | ((dataType: string) => string);
  computeRun(input: Input, parameters: P): Promise<T>;
  /** Gives what `compute` would. The regions' coverage is added to it. */
  combine(
    runs: readonly JoinedRun<T>[],
    context: JoinContext,
    parameters: P,
  ): Given<OutputKinds> | Promise<Given<OutputKinds>>;
}

export type BuiltInMarker<
  Schema extends z.ZodObject = z.ZodObject,
  Kinds extends OutputKinds = OutputKinds,
  Input = BuiltInInput,
> = Omit<MarkerDefinition<Schema>, "outputs" | "compute"> &
  Extras<z.output<Schema>> & {
    readonly outputs: Kinds | ((parameters: z.output<Schema>, dataType: string) => Kinds);
    readonly ownJoin?: OwnJoin<Input, z.output<Schema>>;
    compute(input: Input, parameters: z.output<Schema>): Given<Kinds> | Promise<Given<Kinds>>;
  };

/** A measure as the marker `<kind>Voxels`, which takes `masks`, and whose outputs are all images. */
export interface OverVoxels<P = RecordedParameters> {
  /** Whether it takes `zscore` too. */
  readonly zscore?: boolean;
  /** In place of the measure's. */
  readonly cautions?: Extras<P>["cautions"];
  /** That of the measure is not used. */
  readonly ownJoin?: OwnJoin<VoxelInput, P>;
  compute(input: VoxelInput, parameters: P): Promise<Outputs<ImageValues>>;
}

export type BuiltInMeasure<
  Schema extends z.ZodObject = z.ZodObject,
  Kinds extends OutputKinds = OutputKinds,
> = BuiltInMarker<Schema, Kinds, BuiltInMeasureInput> &
  Pick<MeasureDefinition, "over"> & { readonly voxels?: OverVoxels<z.output<Schema>> };

export type BuiltIn = (BuiltInMarker & { readonly role: "marker" }) | (BuiltInMeasure & { readonly role: "measure" });

export const builtInMarker = <Schema extends z.ZodObject, const Kinds extends OutputKinds>(
  marker: BuiltInMarker<Schema, Kinds>,
): BuiltIn => ({ ...(marker as unknown as BuiltInMarker), role: "marker" });

export const builtInMeasure = <Schema extends z.ZodObject, const Kinds extends OutputKinds>(
  measure: BuiltInMeasure<Schema, Kinds>,
): BuiltIn => ({ ...(measure as unknown as BuiltInMeasure), role: "measure" });

/** Each region's series in what `regions.series()` gave, without a copy. */
export function byRegion({ data, shape: [volumes, regions] }: NdArray<Float64Array>): Float64Array[] {
  return Array.from({ length: regions }, (_, region) => data.subarray(region * volumes, (region + 1) * volumes));
}
