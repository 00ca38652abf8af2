// The public surface of fornix. "npm run surface" writes this file from libs/sdk/src/index.ts.
import { z } from "zod/v4";

/** An error whose message is written for the user: it names the file, the place and the remedy, and no secret. */
export declare class FornixError extends Error {
  readonly kind: ErrorKind;
  constructor(kind: ErrorKind, message: string, options?: ErrorOptions);
}
export declare const defineAggregation: <Schema extends z.ZodObject>(
  aggregation: AggregationDefinition<Schema>,
) => Defined;
export declare const defineDataGrabber: <Schema extends z.ZodObject, const Key extends string>(
  grabber: DataGrabberDefinition<Schema, Key>,
) => Defined;
export declare const defineDataType: (dataType: DataTypeDefinition) => Defined;
/** A marker of a whole image, or of any other file. */
export declare const defineMarker: <Schema extends z.ZodObject, const Kinds extends OutputKinds>(
  marker: MarkerDefinition<Schema, Kinds>,
) => Defined;
/** A marker of regions. It gets the parameters that choose them, their mask and their aggregation. */
export declare const defineMeasure: <Schema extends z.ZodObject, const Kinds extends OutputKinds>(
  measure: MeasureDefinition<Schema, Kinds>,
) => Defined;
export declare const definePreprocessor: <Schema extends z.ZodObject>(step: PreprocessorDefinition<Schema>) => Defined;
export declare const defineRegions: (regions: RegionsDefinition) => Defined;
export declare const defineStorage: <Schema extends z.ZodObject>(storage: StorageDefinition<Schema>) => Defined;
/** A signal for each parcel of a path, an image or a built-in parcellation. */
export declare function labelsMasker(parcellation: MaskerSource, options?: LabelsMaskerOptions): Masker;
export declare function listFeatures(store: string, options?: GatewayOptions): Promise<StoredFeature[]>;
/** A signal for each map of a path, an image or a built-in set. All are fitted together, by least squares. */
export declare function mapsMasker(maps: MaskerSource, options?: MapsMaskerOptions): Masker;
/** A view of a flat array whose last axis runs fastest, so that a script needs no other package to make one. */
export declare function ndarray<Data extends Float32Array | Float64Array>(
  data: Data,
  shape: readonly number[],
): NdArray<Data>;
/**
 * A feature, by its name or id, one element at a time. Damaged values are an error. Newer results that are not in the
 * store yet are told by `process.emitWarning`.
 */
export declare function readFeature(
  store: string,
  feature: string,
  options?: GatewayOptions,
): AsyncIterable<StoredResult>;
/** Reads a whole NIfTI image into memory, with its scaling applied. */
export declare function readImage(path: string, options?: ReadImageOptions): Promise<Image>;
/**
 * Computes and stores what is missing or stale, as `fornix run` does. The pipeline is a YAML file's path, or an object
 * with the same keys. A wrong pipeline is an error; a failed element is an outcome.
 */
export declare function runPipeline(pipeline: string | object, options?: RunOptions): Promise<RunResult>;
/** A signal for each seed: points in mm, a table's path, or built-in coordinates. An empty sphere gives NaN. */
export declare function spheresMasker(
  seeds: string | readonly (readonly number[])[],
  options?: SpheresMaskerOptions,
): Masker;
/** Compares every result with its checksum, as `fornix verify` does. */
export declare function verifyStore(store: string, options?: GatewayOptions): Promise<Verification>;
/** A signal for each voxel of a mask, in nilearn's order: z runs fastest. The default is `compute_background_mask`. */
export declare function voxelMasker(options?: MaskerOptions): Masker;
/** Writes a `.nii` or `.nii.gz` file, whole or not at all: in float32 if that holds the array's type, else float64. */
export declare function writeImage(path: string, image: Image<ArrayView>): Promise<void>;
export interface AggregationDefinition<Schema extends z.ZodObject = z.ZodObject> {
  /** What a pipeline writes after `method`, `agg_method` or `time_method`. */
  readonly name: string;
  /** Of `method_params` and its like. */
  readonly parameters?: Schema;
  readonly requires?: Requirements;
  /** Gets at least one value, and no NaN. It may change the array. */
  reduce(values: Float64Array, parameters: z.output<Schema>): number;
}
/** What is read of an array that a user brings. Any `ndarray` of numbers will do, whatever its type and strides. */
export interface ArrayView {
  readonly shape: readonly number[];
  get(...indices: number[]): number;
}
export interface ConfoundsFile {
  /** A table with a header, such as fMRIPrep's. */
  readonly path: string;
  /** For a motion file with no header. Its columns get fMRIPrep's names, in millimetres and radians. */
  readonly format?: "spm" | "fsl" | "afni" | "hcp";
  /** Default: all. */
  readonly columns?: readonly string[];
}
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
    parameters: z.output<Schema> & {
      datadir: string;
    },
  ): Iterable<Record<Key, string>> | Promise<Iterable<Record<Key, string>>>;
  /** By item, an element's paths, relative to `datadir`. A surface has one for each hemisphere. */
  files(
    element: Record<Key, string>,
    parameters: z.output<Schema> & {
      datadir: string;
    },
  ): ElementPaths | Promise<ElementPaths>;
}
export interface DataTypeDefinition {
  readonly name: string;
  /** The built-in steps and markers take an `image` as they take T1w, and a `series` as they take BOLD. */
  readonly holds: "image" | "series" | "file";
  /** The names of further files that belong to it. An image or series may always have a `mask`. */
  readonly items?: readonly string[];
}
/** What a `define...` function gives. A module under `with` exports these, singly or in arrays. */
export interface Defined {
  readonly role: string;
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
  readonly table: (item: string) => Promise<{
    columns: string[];
    numbers(column: string): Float64Array;
  }>;
  /** Any file in `extraInputs`, as it is stored. The path is for messages: it may be on another machine. */
  readonly file: (item: string) => Promise<{
    path: string;
    content: Uint8Array;
  }>;
  /** Tells the user, and is stored with the results. */
  readonly warn: (message: string) => void;
}
/** All about a feature but its values. It is JSON, and a storage must give all of it back. */
export interface FeatureDescription extends Omit<MarkerOutput, "values"> {
  readonly id: string;
  readonly name: string;
  readonly kind: OutputKind;
  readonly metadata: Readonly<Record<string, unknown>>;
  readonly elements: readonly Readonly<Record<string, string>>[];
}
export interface GatewayOptions {
  /** HOST:PORT of `fornix serve`, on whose file system the paths then are. Without it, this process does the work. */
  readonly gateway?: string;
  /** Extensions to load in this process, each written as for `--with`. */
  readonly with?: readonly string[];
  /** Ends the call, which then fails with the signal's reason. */
  readonly signal?: AbortSignal;
}
export interface Image<Data extends ArrayView = NdArray> {
  /** Indexed by x, y, z and, in a series, the volume. */
  readonly data: Data;
  /** Four rows of four numbers, from voxel indices to millimetres (RAS). */
  readonly affine: readonly (readonly number[])[];
  /** In seconds. */
  readonly repetitionTime?: number;
}
/** What a step does to an image: at most one of the three functions, and then `keep`. Each may change its argument. */
export interface ImageChange {
  /** Gives a voxel's new series. */
  eachSeries?(series: Float64Array, i: number, j: number, k: number): Numbers;
  /** Gives a volume's new values, by (i, j, k). */
  eachVolume?(volume: NdArray<Float32Array>, t: number): ArrayView | Promise<ArrayView>;
  /** Gives the new image, in the shape of `InputImage.read`. The image must fit in memory twice. */
  whole?(image: NdArray<Float32Array>): ArrayView | Promise<ArrayView>;
  /** The volumes that stay, in ascending order. Confounds follow. */
  readonly keep?: readonly number[];
  /** JSON to record in the element's provenance. */
  readonly facts?: Readonly<Record<string, unknown>>;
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
export interface LabelsMaskerOptions extends MapsMaskerOptions {
  /** Default: mean. */
  readonly aggregation?: MaskerAggregation;
}
export interface MapsMaskerOptions extends MaskerOptions {
  /** The names of your own regions: a list in their order, without the background, or a file as under `register`. */
  readonly labels?: string | readonly string[];
}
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
export interface MarkerInput extends ElementInput {
  /** Announces memory before it is taken, so that `validate` counts it. Throws if the element cannot have it. */
  readonly reserve: (bytes: number, what: string) => void;
}
export interface MarkerOutput {
  readonly values: Numbers;
  readonly columns: readonly string[];
  readonly rows?: readonly string[];
  /** What the rows of a scalar table are, such as "eigenvalue". */
  readonly rowAxis?: string;
  /** The part of a symmetric matrix that tables list. The whole matrix is stored. */
  readonly triangle?: "lower" | "upper";
}
export interface Masker {
  /** One for each signal, once fitted. */
  readonly names: readonly string[];
  /** Reads the regions, and fixes the grid of `inverseTransform`: this image's, or else the regions' own. */
  fit(image?: MaskerSource): Promise<Masker>;
  /** Volumes by signals. A file is streamed. */
  transform(image: MaskerSource, options?: TransformOptions): Promise<NdArray>;
  fitTransform(image: MaskerSource, options?: TransformOptions): Promise<NdArray>;
  /** An image with these signals, and 0 outside the regions: 3D for one list of values, 4D for volumes by signals. */
  inverseTransform(signals: NumberTable): Promise<Image>;
}
export interface MaskerOptions {
  /**
   * Only its non-zero voxels count. A path, an image, a built-in mask's name, or `compute_background_mask`,
   * `compute_epi_mask` or `compute_brain_mask`, which `fit` makes for its image.
   */
  readonly mask?: MaskerSource;
  /** The data's space, such as MNI152NLin2009cAsym. A built-in atlas from another space is warped to it. */
  readonly space?: string;
  /** The width of a Gaussian in mm, for all axes or for each. */
  readonly smoothingFwhm?: number | readonly [number, number, number];
  /** Removes the mean and a straight line. */
  readonly detrend?: boolean;
  /** In Hz. */
  readonly lowPass?: number;
  /** In Hz. */
  readonly highPass?: number;
  /** In seconds. A filter needs it. */
  readonly repetitionTime?: number;
  /** Gives each signal a mean of 0 and a standard deviation of 1, dividing by N. */
  readonly standardize?: boolean;
  /** Default: `process.emitWarning`. */
  readonly onWarning?: (message: string) => void;
}
export interface MeasureDefinition<
  Schema extends z.ZodObject = z.ZodObject,
  Kinds extends OutputKinds = OutputKinds,
> extends MarkerDefinition<Schema, Kinds, MeasureInput> {
  /** Without it there are three markers, whose kinds end in Parcels, Spheres and Maps. */
  readonly over?: "parcels" | "spheres" | "maps";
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
/**
 * A view of a flat array, made by the package `ndarray`. It is declared here so that a project needs no
 * `@types/ndarray`, and fits the type of that name.
 */
export interface NdArray<Data extends Float32Array | Float64Array = Float32Array | Float64Array> {
  data: Data;
  shape: number[];
  stride: number[];
  offset: number;
  dtype: Data extends Float32Array ? "float32" : "float64";
  size: number;
  order: number[];
  dimension: number;
  get(...indices: number[]): number;
  /** The indices, then the value. */
  set(...indicesAndValue: number[]): number;
  /** The place in `data`. */
  index(...indices: number[]): number;
  /** Drops this many entries from the start of each axis. */
  lo(...counts: number[]): NdArray<Data>;
  /** Keeps this many entries of each axis. */
  hi(...counts: number[]): NdArray<Data>;
  step(...steps: number[]): NdArray<Data>;
  transpose(...axes: number[]): NdArray<Data>;
  /** Fixes each axis that is given a number, and keeps those given null. */
  pick(...indices: (number | null)[]): NdArray<Data>;
  /** @deprecated `@types/ndarray` has it, but no array does. Use `transpose`. */
  T: never;
}
export interface PreprocessorDefinition<Schema extends z.ZodObject = z.ZodObject> extends ComputingDefinition<Schema> {
  /** Is called more than once for an element, also by `validate`, and must give the same each time. */
  prepare(input: ElementInput, parameters: z.output<Schema>): ImageChange | Promise<ImageChange>;
}
export interface ReadImageOptions {
  /** Default: float32. Whole numbers above 16,777,216 need float64. */
  readonly dtype?: "float32" | "float64";
}
/** As under `register` in a pipeline, with paths relative to the extension. */
export interface RegionsDefinition {
  readonly parcellations?: readonly (
    | {
        name: string;
        path:
          | string
          | {
              left: string;
              right: string;
            };
        space: string;
        labels?: string | readonly string[];
      }
    | {
        name: string;
        from: string;
        modules: string;
      }
  )[];
  readonly maps?: readonly {
    name: string;
    path:
      | string
      | {
          left: string;
          right: string;
        };
    space: string;
    labels?: string | readonly string[];
  }[];
  readonly masks?: readonly {
    name: string;
    path:
      | string
      | {
          left: string;
          right: string;
        };
    space: string;
  }[];
  readonly coordinates?: readonly ({
    name: string;
    space: string;
    labels?: string | readonly string[];
  } & (
    | {
        path: string;
      }
    | {
        points: readonly (readonly number[])[];
      }
  ))[];
  readonly meshes?: readonly {
    space: string;
    left: string;
    right: string;
  }[];
  readonly transforms?: readonly ({
    src: string;
    dst: string;
  } & (
    | {
        path: string;
      }
    | {
        identity: true;
      }
  ))[];
}
export interface RunOptions extends GatewayOptions {
  /** Only these elements, each written as for `--element`. */
  readonly elements?: readonly string[];
  /** How many elements to work on at once. Default: the cores on offer. */
  readonly jobs?: number;
  /** Such as "600M" or "4G". Default: half of what there is. */
  readonly memory?: string;
  /** Also compute what is up to date. */
  readonly force?: boolean;
  /** First keep junifer's results in the store as this pipeline's, if they agree with it. */
  readonly adopt?: boolean;
  /** Services and back ends that run elsewhere, each written as for `--connect`. */
  readonly connect?: readonly string[];
  /** Where the relative paths of a pipeline object start. Default: the current folder. */
  readonly folder?: string;
  /** Is told each event. If it throws, the run ends with that error. */
  readonly onProgress?: (event: RunEvent) => void;
}
export interface RunOutcome {
  /** Such as `{ subject: "01", task: "rest" }`. */
  readonly element: Readonly<Record<string, string>>;
  readonly state: "stored" | "up-to-date" | "failed" | "skipped";
  /** Why it failed or was skipped. */
  readonly reason?: string;
  /** The features that a rule such as `min_time` excludes it from. It is skipped if they are all that it has. */
  readonly excluded?: readonly string[];
  readonly warnings: readonly string[];
}
export interface RunResult {
  /** The store, or the pattern of its files if each element has its own. */
  readonly location: string;
  readonly features: readonly string[];
  /** In the elements' order. */
  readonly outcomes: readonly RunOutcome[];
  /** Those of the outcomes that failed. */
  readonly failed: readonly RunOutcome[];
  /** About the pipeline as a whole. */
  readonly warnings: readonly string[];
}
export interface SpheresMaskerOptions extends LabelsMaskerOptions {
  /** In mm. Without it, a sphere is the voxel that holds its seed. */
  readonly radius?: number;
  /** Whether a voxel may lie in two spheres. */
  readonly allowOverlap?: boolean;
}
/** A file format. Merging, locking, resuming and replacing a file safely are fornix's business. */
export interface StorageDefinition<Schema extends z.ZodObject = z.ZodObject> extends ComponentDefinition<Schema> {
  /** Tells its files by their first 64 bytes. */
  recognises(head: Uint8Array): boolean;
  /** Writes one new file. */
  write(path: string, contents: StoreContents, parameters: z.output<Schema>): void | Promise<void>;
  open(path: string): StoreReader | Promise<StoreReader>;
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
export interface StoredAxes {
  readonly kind: OutputKind | "image";
  /** None for a vector, a time series or an image. */
  readonly rows: readonly string[];
  /** Of an image: the names of its maps, unless they are trials or volumes in time. */
  readonly columns: readonly string[];
}
export interface StoredFeature extends StoredAxes {
  readonly name: string;
  readonly id: string;
  /** The pipeline's branch that it was computed on, if any. */
  readonly branch?: string;
  /** How many elements have a result. */
  readonly elements: number;
  /** The definition: steps, parameters and regions. */
  readonly metadata: Readonly<Record<string, unknown>>;
}
export interface StoredResult extends StoredAxes {
  /** Such as `{ subject: "01", task: "rest" }`. */
  readonly element: Readonly<Record<string, string>>;
  /**
   * Indexed by time, row and column, as far as the kind has them. An image is indexed by x, y, z and the map or volume;
   * on a surface, by the grayordinate and the map or volume. NaN is a missing value.
   */
  readonly values: NdArray<Float64Array>;
  /** Of a beta series: `trial_type` and `onset`, each with a value for each trial. */
  readonly annotations?: Readonly<Record<string, readonly string[] | readonly number[]>>;
  /** Only of an image. */
  readonly image?: {
    /** Its file, or one for each hemisphere, on the storage service's machine. */
    readonly files: readonly string[];
    /** As that of `readImage`. A surface has none. */
    readonly affine?: readonly (readonly number[])[];
    /** In seconds, for volumes in time. */
    readonly repetitionTime?: number;
  };
}
export interface TransformOptions {
  /** What to regress out, with a row for every volume of the image. */
  readonly confounds?: string | ConfoundsFile | NumberTable;
  /** The volumes to keep: their numbers from 0, ascending, or true or false for each. */
  readonly sampleMask?: ArrayLike<number> | readonly boolean[];
}
export interface Verification {
  /** Whether nothing is damaged. */
  readonly ok: boolean;
  /** How many results match their checksums. */
  readonly intact: number;
  /** How many have none, since junifer or an earlier fornix wrote the file. */
  readonly unchecked: number;
  /** How many images are annexed, and have their content in another clone. Absent if none. */
  readonly unfetched?: number;
  readonly damaged: readonly {
    readonly feature: string;
    readonly element: StoredResult["element"];
  }[];
  /** Why the file's structure or provenance cannot be read. */
  readonly faults: readonly string[];
}
/**
 * - `bad-request`: the command, the pipeline or a call is wrong.
 * - `bad-input`: a file is missing, damaged or has no meaningful answer.
 * - `too-large`: past a stated limit or the memory budget.
 * - `denied`: outside what the operator allows.
 * - `unavailable`: a service or host cannot be reached; trying again may help.
 * - `cancelled`: the caller gave up.
 * - `internal`: a defect in fornix or a back end.
 */
export type ErrorKind = "bad-request" | "bad-input" | "too-large" | "denied" | "unavailable" | "cancelled" | "internal";
/** A path, or an image in memory. */
export type ImageSource = string | Image<ArrayView>;
/**
 * How a marker makes one result of joined runs.
 * - `concatenate`, for a measure: `regions.series()` gives each run's series, z-scored, end to end. It can read nothing else.
 * - `average`: it runs on each run alone, and the results are averaged, weighted by kept volumes.
 * - `append`: it runs on each run alone, and the results follow each other. Every output must have a time axis.
 */
export type JoinMode = "concatenate" | "average" | "append";
/**
 * How a region's voxels in one volume become one value. A function may reorder the values but must not keep them, and
 * is not called for an empty region.
 */
export type MaskerAggregation =
  | "mean"
  | "median"
  | "std"
  | "count"
  | "sum"
  | "volume"
  | "mode"
  | {
      readonly trim_mean: {
        readonly proportiontocut: number;
      };
    }
  | {
      readonly winsorized_mean: {
        readonly limits: readonly [number, number];
      };
    }
  | ((values: Float64Array) => number);
/** A path, an image in memory, or a path for each hemisphere. */
export type MaskerSource =
  | ImageSource
  | {
      readonly left: string;
      readonly right: string;
    };
/** An `ndarray` of one or two axes, a list of numbers, or a list of rows. */
export type NumberTable = ArrayView | ArrayLike<number> | readonly ArrayLike<number>[];
/** The axes are: columns; (time, columns); (rows, columns) for a matrix or scalar table; (time, rows, columns). */
export type OutputKind = "vector" | "timeseries" | "matrix" | "scalar_table" | "timeseries_2d";
/** Later releases may add other types. */
export type RunEvent =
  | {
      readonly type: "warning";
      readonly message: string;
    }
  | {
      readonly type: "planned";
      readonly total: number;
      readonly features: readonly string[];
    }
  | {
      readonly type: "started";
      readonly element: RunOutcome["element"];
    }
  | ({
      readonly type: "finished";
      readonly done: number;
      readonly total: number;
    } & RunOutcome);
interface ComponentDefinition<Schema extends z.ZodObject> {
  /** What a pipeline writes after `kind:`. */
  readonly kind: string;
  /** One sentence, for editors. */
  readonly summary?: string;
  /** A key that it does not list is an error. */
  readonly parameters?: Schema;
  readonly requires?: Requirements;
}
interface ComputingDefinition<Schema extends z.ZodObject> extends ComponentDefinition<Schema> {
  /** The data types that it can run on. Default: BOLD. */
  readonly dataTypes?: readonly string[];
  /** What else it reads of an element, such as "VBM_GM", "BOLD.mask" or "BOLD.confounds". */
  readonly extraInputs?: ByParameters<Schema, readonly string[]>;
}
interface Region {
  readonly name: string;
  /** The (i, j, k) of each of its voxels, by (voxel, axis). */
  readonly indices: NdArray<Float64Array>;
  /** For a map: its value at each of them. */
  readonly weights?: Float64Array;
}
interface Requirements {
  /** npm packages. Those that the extension imports need not be listed. */
  readonly packages?: readonly string[];
  /** Programs on PATH, each with the arguments that make it print its version. */
  readonly programs?: Readonly<Record<string, readonly string[]>>;
  /** Files that the code reads, relative to its own. They count in the extension's digest. */
  readonly files?: readonly string[];
}
type ByParameters<Schema extends z.ZodObject, T> = T | ((parameters: z.output<Schema>, dataType: string) => T);
type Computed<Kinds> = {
  [Name in keyof Kinds]: NonNullable<Kinds[Name]> extends "image" ? ImageOutput : MarkerOutput;
};
type ElementPaths = Readonly<
  Record<
    string,
    | string
    | {
        readonly left: string;
        readonly right: string;
      }
    | undefined
  >
>;
type ItemDescription =
  | {
      readonly space?: string;
      readonly prewarpSpace?: string;
    }
  | {
      readonly src: string;
      readonly dst: string;
      readonly warper: "ants" | "fsl";
    };
type Numbers = ArrayView | ArrayLike<number> | readonly Numbers[];
type OutputKinds = Readonly<Record<string, OutputKind | "image" | undefined>>;

export { z };

export {};
