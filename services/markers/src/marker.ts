import type { Definition } from "@fornix/components";
import type {
  Annotation,
  CheckRequest,
  CheckResponse,
  Coverage,
  Need,
  Reduction,
  RegionSums,
  ResultKind,
  Triangle,
} from "@fornix/contracts";
import type { Header, Selection } from "@fornix/images";
import type { Block } from "@fornix/kernels";
import type { ProgramName } from "@fornix/programs";
import type { Aggregations, LayoutCache } from "@fornix/regions";
import type { Image, Workspace } from "@fornix/images/sources";
import type { CreateBuffer } from "./voxels/buffers.js";
import type { SparseImage } from "./voxels/sparse-image.js";

/** Takes the whole series of its voxels, a block at a time and in order, and makes a `T` of them. */
export interface Sink<T> {
  readonly voxels: Selection;
  /** The memory that it will hold. */
  readonly bytes: number;
  /** `first` is the position in `voxels` of the block's first voxel. Other sinks see the block too: do not change it. */
  add(block: Block, first: number): void;
  /** For one that needs only sums over regions: another way to fill it, in place of `add`. */
  readonly bySums?: { readonly reduction: () => Reduction; readonly take: (sums: RegionSums) => void };
  /** In place of `add`: gets only the voxels that are not missing, with their indices in the grid. */
  addPresent?(block: Block, voxels: Selection): void;
  /** In place of `add`: gets a buffer that it shares with other sinks, and which after the read has its voxels too. */
  readonly keep?: (shared: () => SparseImage) => void;
  finish(): T;
  /** Called at the end, whatever happened. */
  close?(): void;
}

/** All that the service has of an element. A definition gets a narrower input, which is made of this. */
export interface Engine extends Workspace {
  /** The pipeline's name for the marker. */
  readonly markerName: string;
  readonly dataType: string;
  /** True if the marker will be stopped at its first read, since only its needs are asked for. */
  readonly estimating: boolean;
  readonly layouts: LayoutCache;
  readonly aggregations: Aggregations;
  /** Feeds the image to these sinks, in one pass that all the element's markers share. */
  readonly read: <T extends unknown[]>(...sinks: { [I in keyof T]: Sink<T[I]> }) => Promise<T>;
  /** The same for any image of the element. */
  readonly readFrom: (image: Image, sink: Sink<void>) => Promise<void>;
  /** Announces memory before it is taken. Throws if the element cannot have it. */
  readonly reserve: (bytes: number, what: string) => void;
  readonly createBuffer: CreateBuffer;
}

/** One output's values, the last axis running fastest, with the names that its kind calls for. */
export interface Values {
  readonly values: Float64Array;
  readonly columns: readonly string[];
  readonly rows?: readonly string[];
  readonly rowAxis?: string;
  readonly triangle?: Triangle;
  readonly omitDiagonal?: boolean;
  readonly coverage?: readonly Coverage[];
  /** For a time series: what its time points stand for. */
  readonly annotations?: readonly Annotation[];
}

/** An output of the kind "image". With neither `columns` nor `rowAxis` it is one map, named after the output. */
export interface ImageValues extends Pick<Values, "coverage" | "annotations"> {
  readonly image: SparseImage;
  /** The names of its maps. */
  readonly columns?: readonly string[];
  /** In place of names: "time" for a series of volumes, or what its numbered maps are, such as "trial". */
  readonly rowAxis?: string;
}

export type Output = Values | ImageValues;

export const isImage = (output: object): output is ImageValues => "image" in output;

export type Outputs<T> = Readonly<Record<string, T>>;

/** One run's share of a joined result. `header` is that of the run's image after its steps. */
export interface JoinedRun<T> {
  readonly value: T;
  readonly header: Header;
}

export type JoinContext = Pick<Engine, "recorder" | "reserve" | "createBuffer" | "signal" | "element" | "dataType">;

/** How a marker makes one result of an element's runs. */
export interface Joining<T = unknown> {
  /** Keeps only small things, such as regional series, or buffers, so that memory does not grow with the voxels of many runs. */
  computeRun(engine: Engine): Promise<T>;
  /** `runs` are those that are used, in order. There is at least one. */
  combine(runs: readonly JoinedRun<T>[], context: JoinContext): Promise<Outputs<Output>>;
}

/** A marker as the service runs it. `compose.ts` makes these of what `defineMarker` and `defineMeasure` give. */
export interface MarkerKind<P = unknown> extends Definition<P> {
  readonly dataTypes: readonly string[];
  outputs(parameters: P, dataType: string): Outputs<ResultKind>;
  needs(parameters: P, dataType: string): Need[];
  /** The outside programs that it runs, so that Check can tell when one is missing. */
  programs?(parameters: P): ProgramName[];
  /** Answers Check in place of the other functions, where only code in another process can tell. */
  inspect?(parameters: P, request: CheckRequest): Promise<Partial<CheckResponse>>;
  compute(input: Engine, parameters: P): Promise<Outputs<Output>>;
  /** Undefined if it cannot be joined. */
  joining?(parameters: P): Joining | undefined;
}
