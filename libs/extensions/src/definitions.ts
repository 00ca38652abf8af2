/** What an extension may define. All of it is public: whatever is released here must keep working. */
import type { ArrayView, NdArray } from "@fornix/images";
import type * as z from "zod";

/** What a `define...` function gives. A module under `with` exports these, singly or in arrays. */
export interface Defined {
  readonly role: string;
}

/** What is checked before a run, and recorded with its results. */
export interface Requirements {
  /** npm packages. Those that the extension imports need not be listed. */
  readonly packages?: readonly string[];
  /** Programs on PATH, each with the arguments that make it print its version. */
  readonly programs?: Readonly<Record<string, readonly string[]>>;
  /** Files that the code reads, relative to its own. They count in the extension's digest. */
  readonly files?: readonly string[];
}

export interface ComponentDefinition<Schema extends z.ZodObject> {
  /** What a pipeline writes after `kind:`. */
  readonly kind: string;
  /** One sentence, for editors. */
  readonly summary?: string;
  /** A key that it does not list is an error. */
  readonly parameters?: Schema;
  readonly requires?: Requirements;
}

/** A value, or a function that gives it. */
export type ByParameters<Schema extends z.ZodObject, T> = T | ((parameters: z.output<Schema>, dataType: string) => T);

export interface ComputingDefinition<Schema extends z.ZodObject> extends ComponentDefinition<Schema> {
  /** The data types that it can run on. Default: BOLD. */
  readonly dataTypes?: readonly string[];
  /** What else it reads of an element, such as "VBM_GM", "BOLD.mask" or "BOLD.confounds". */
  readonly extraInputs?: ByParameters<Schema, readonly string[]>;
}

/**
 * One of an element's images, after the steps so far. Every array that it gives is a copy.
 * If a pipeline gives `masks` to a marker of a whole image, that image lacks the voxels that are missing or outside them:
 * `eachSeries` passes over those, and `read` gives NaN.
 */
export interface InputImage {
  /** Of one volume. For CIFTI data it is (grayordinates, 1, 1). */
  readonly shape: readonly [number, number, number];
  readonly volumes: number;
  /** Four rows of four numbers, from voxel indices to millimetres (RAS). */
  readonly affine: readonly (readonly number[])[];
  readonly space: string;
  /** For each volume, its number in the file, from 0. */
  readonly keptVolumes: readonly number[];
  /** What regression and filtering have left of each series, if either was done. */
  readonly degreesOfFreedom?: number;
  /** In seconds. Throws if none that is plausible is recorded. */
  repetitionTime(): number;
  /** All of it, by (i, j, k, t), or by (i, j, k) if it has one volume. */
  read(): Promise<NdArray<Float32Array>>;
  /** Visits each voxel's series, or only those where `within` is not 0, without holding the image. */
  eachSeries(visit: (series: Float64Array, i: number, j: number, k: number) => void, within?: ArrayView): Promise<void>;
  /** Its own mask, by (i, j, k): 1 inside and 0 outside. */
  mask(): Promise<NdArray<Float32Array>>;
  /** A new array of NaN on its grid, for an output: by (i, j, k), or by (i, j, k, n) if `count` is given. */
  allocate(count?: number): NdArray<Float32Array>;
  /** An image of one volume on the grid of another in the same space. Default: `cubic`. */
  resampledTo(other: InputImage, interpolation?: "nearest" | "cubic"): Promise<NdArray<Float64Array>>;
}

/** What a marker or preprocessor sees of an element. */
export interface ElementInput {
  /** Such as `{ subject: "sub-01" }`. */
  readonly element: Readonly<Record<string, string>>;
  /** The data type that it is running on. */
  readonly dataType: string;
  /** Aborted when the run is cancelled, or the result is no longer wanted. */
  readonly signal: AbortSignal;
  /** The image that it is running on, or that of a data type in `extraInputs`. */
  readonly image: (dataType?: string) => Promise<InputImage>;
  /** A table in `extraInputs`. Confounds have a row for each volume that their image still has. */
  readonly table: (item: string) => Promise<{ columns: string[]; numbers(column: string): Float64Array }>;
  /** Any file in `extraInputs`, as it is stored. The path is for messages: it may be on another machine. */
  readonly file: (item: string) => Promise<{ path: string; content: Uint8Array }>;
  /** Tells the user, and is stored with the results. */
  readonly warn: (message: string) => void;
}

export interface MarkerInput extends ElementInput {
  /** Announces memory before it is taken, so that `validate` counts it. Throws if the element cannot have it. */
  readonly reserve: (bytes: number, what: string) => void;
}

export interface MeasureInput extends MarkerInput {
  /** The parcels, spheres or maps, under the marker's mask and aggregation. A region without usable voxels is NaN. */
  readonly regions: {
    readonly names: readonly string[];
    /** By (volume, region). */
    series(): Promise<NdArray<Float64Array>>;
    /** Measures each voxel's series, and aggregates the results in each region, leaving out NaN. */
    perVoxel(measure: (series: Float64Array) => number): Promise<Float64Array>;
    /**
     * Measures one region after another, so that only some are ever in memory. `measure` gets a region's voxels by
     * (volume, voxel), without the missing ones, and gives a number or an array. The regions are the result's last axis.
     */
    perRegion(
      measure: (voxels: NdArray<Float64Array>, region: Region) => number | Numbers | Promise<number | Numbers>,
    ): Promise<NdArray<Float64Array>>;
  };
}

export interface Region {
  readonly name: string;
  /** The (i, j, k) of each of its voxels, by (voxel, axis). */
  readonly indices: NdArray<Float64Array>;
  /** For a map: its value at each of them. */
  readonly weights?: Float64Array;
}

/** The axes are: columns; (time, columns); (rows, columns) for a matrix or scalar table; (time, rows, columns). */
export type OutputKind = "vector" | "timeseries" | "matrix" | "scalar_table" | "timeseries_2d";

/** An `ndarray`, nested arrays, or a flat array in which the last axis runs fastest. */
export type Numbers = ArrayView | ArrayLike<number> | readonly Numbers[];

export interface MarkerOutput {
  readonly values: Numbers;
  readonly columns: readonly string[];
  readonly rows?: readonly string[];
  /** What the rows of a scalar table are, such as "eigenvalue". */
  readonly rowAxis?: string;
  /** The part of a symmetric matrix that tables list. The whole matrix is stored. */
  readonly triangle?: "lower" | "upper";
}

/** An output of the kind "image". It is stored in single precision. */
export interface ImageOutput {
  /** By (i, j, k) for one map, or by (i, j, k, n). A voxel that is NaN throughout is missing. */
  readonly values: ArrayView;
  /** The names of the n maps. Without them, the fourth axis is time, and must have the input's volumes. */
  readonly maps?: readonly string[];
  /** The data type on whose grid it lies. Default: the one that the marker is running on. */
  readonly like?: string;
}

export type OutputKinds = Readonly<Record<string, OutputKind | "image" | undefined>>;

type Computed<Kinds> = { [Name in keyof Kinds]: NonNullable<Kinds[Name]> extends "image" ? ImageOutput : MarkerOutput };

/**
 * How a marker makes one result of joined runs.
 * - `concatenate`, for a measure: `regions.series()` gives each run's series, z-scored, end to end. It can read nothing else.
 * - `average`: it runs on each run alone, and the results are averaged, weighted by kept volumes.
 * - `append`: it runs on each run alone, and the results follow each other. Every output must have a time axis.
 */
export type JoinMode = "concatenate" | "average" | "append";

export interface MarkerDefinition<
  Schema extends z.ZodObject = z.ZodObject,
  Kinds extends OutputKinds = OutputKinds,
  Input = MarkerInput,
> extends ComputingDefinition<Schema> {
  /** Each is stored as the feature `<data type>_<marker name>_<output name>`. */
  readonly outputs: ByParameters<Schema, Kinds>;
  /** Without it, a pipeline with `join` refuses the marker. */
  readonly join?: JoinMode | ((parameters: z.output<Schema>) => JoinMode | undefined);
  compute(input: Input, parameters: z.output<Schema>): Computed<Kinds> | Promise<Computed<Kinds>>;
}

export interface MeasureDefinition<
  Schema extends z.ZodObject = z.ZodObject,
  Kinds extends OutputKinds = OutputKinds,
> extends MarkerDefinition<Schema, Kinds, MeasureInput> {
  /** Without it there are three markers, whose kinds end in Parcels, Spheres and Maps. */
  readonly over?: "parcels" | "spheres" | "maps";
}

/** What a step does to an image: at most one of the three functions, and then `keep`. Each may change its argument. */
export interface ImageChange {
  /** Gives a voxel's new series. */
  eachSeries?(series: Float64Array, i: number, j: number, k: number): Numbers;
  /** Gives a volume's new values, by (i, j, k). */
  eachVolume?(volume: NdArray<Float32Array>, t: number): ArrayView | Promise<ArrayView>;
  /** @internal Gives the new series of some voxels, by (volume, voxel). `indices` is by (voxel, axis). */
  eachBlock?(block: NdArray<Float32Array>, indices: NdArray<Float64Array>): Promise<ArrayView>;
  /** Gives the new image, in the shape of `InputImage.read`. The image must fit in memory twice. */
  whole?(image: NdArray<Float32Array>): ArrayView | Promise<ArrayView>;
  /** @internal How often `whole` has the image in memory. Default: twice. */
  readonly copies?: number;
  /** The volumes that stay, in ascending order. Confounds follow. */
  readonly keep?: readonly number[];
  /** JSON to record in the element's provenance. */
  readonly facts?: Readonly<Record<string, unknown>>;
}

export interface PreprocessorDefinition<Schema extends z.ZodObject = z.ZodObject> extends ComputingDefinition<Schema> {
  /** Is called more than once for an element, also by `validate`, and must give the same each time. */
  prepare(input: ElementInput, parameters: z.output<Schema>): ImageChange | Promise<ImageChange>;
}

/** An image's space, or for a name that starts with "Warp." what that transform does. */
export type ItemDescription =
  | { readonly space?: string; readonly prewarpSpace?: string }
  | { readonly src: string; readonly dst: string; readonly warper: "ants" | "fsl" };

type ElementPaths = Readonly<Record<string, string | { readonly left: string; readonly right: string } | undefined>>;

export interface DataGrabberDefinition<
  Schema extends z.ZodObject = z.ZodObject,
  Key extends string = string,
> extends ComponentDefinition<Schema> {
  /** The default of the parameter `datadir`, relative to the extension. Without it, a pipeline must give one. */
  readonly datadir?: string;
  readonly elementKeys: readonly Key[];
  /** The files that elements have, by such names as "BOLD" and "BOLD.confounds". */
  readonly items:
    | Readonly<Record<string, ItemDescription>>
    | ((parameters: z.output<Schema>) => Readonly<Record<string, ItemDescription>>);
  /** `datadir` is absolute. */
  elements(
    parameters: z.output<Schema> & { datadir: string },
  ): Iterable<Record<Key, string>> | Promise<Iterable<Record<Key, string>>>;
  /** By item, an element's paths, relative to `datadir`. A surface has one for each hemisphere. */
  files(
    element: Record<Key, string>,
    parameters: z.output<Schema> & { datadir: string },
  ): ElementPaths | Promise<ElementPaths>;
}

/** All about a feature but its values. It is JSON, and a storage must give all of it back. */
export interface FeatureDescription extends Omit<MarkerOutput, "values"> {
  readonly id: string;
  readonly name: string;
  readonly kind: OutputKind;
  readonly metadata: Readonly<Record<string, unknown>>;
  readonly elements: readonly Readonly<Record<string, string>>[];
}

export interface StoreContents {
  readonly features: readonly FeatureDescription[];
  /** Those of `feature.elements[position]`. The last axis runs fastest, and NaN is a missing value. */
  values(feature: FeatureDescription, position: number): Promise<Float64Array>;
  /** The provenance, to be kept byte for byte. */
  readonly documents: AsyncIterable<readonly [name: string, content: Uint8Array]>;
}

export interface StoreReader {
  readonly features: readonly FeatureDescription[];
  values(feature: FeatureDescription, position: number): ArrayLike<number> | Promise<ArrayLike<number>>;
  document(name: string): Uint8Array | undefined | Promise<Uint8Array | undefined>;
  close?(): void | Promise<void>;
}

/** A file format. Merging, locking, resuming and replacing a file safely are fornix's business. */
export interface StorageDefinition<Schema extends z.ZodObject = z.ZodObject> extends ComponentDefinition<Schema> {
  /** Tells its files by their first 64 bytes. */
  recognises(head: Uint8Array): boolean;
  /** Writes one new file. */
  write(path: string, contents: StoreContents, parameters: z.output<Schema>): void | Promise<void>;
  open(path: string): StoreReader | Promise<StoreReader>;
}

export interface AggregationDefinition<Schema extends z.ZodObject = z.ZodObject> {
  /** What a pipeline writes after `method`, `agg_method` or `time_method`. */
  readonly name: string;
  /** Of `method_params` and its like. */
  readonly parameters?: Schema;
  readonly requires?: Requirements;
  /** Gets at least one value, and no NaN. It may change the array. */
  reduce(values: Float64Array, parameters: z.output<Schema>): number;
}

export interface DataTypeDefinition {
  readonly name: string;
  /** The built-in steps and markers take an `image` as they take T1w, and a `series` as they take BOLD. */
  readonly holds: "image" | "series" | "file";
  /** The names of further files that belong to it. An image or series may always have a `mask`. */
  readonly items?: readonly string[];
}

/** As under `register` in a pipeline, with paths relative to the extension. */
export interface RegionsDefinition {
  readonly parcellations?: readonly (
    | {
        name: string;
        path: string | { left: string; right: string };
        space: string;
        labels?: string | readonly string[];
      }
    | { name: string; from: string; modules: string }
  )[];
  readonly maps?: readonly {
    name: string;
    path: string | { left: string; right: string };
    space: string;
    labels?: string | readonly string[];
  }[];
  readonly masks?: readonly { name: string; path: string | { left: string; right: string }; space: string }[];
  readonly coordinates?: readonly ({ name: string; space: string; labels?: string | readonly string[] } & (
    { path: string } | { points: readonly (readonly number[])[] }
  ))[];
  readonly meshes?: readonly { space: string; left: string; right: string }[];
  readonly transforms?: readonly ({ src: string; dst: string } & ({ path: string } | { identity: true }))[];
}
