/**
 * What a store format must do: write features and named documents into a new file, and read them back. Merging, locking,
 * atomic replacement and the meaning of the documents are the service's business.
 */
import type { Definition } from "@fornix/components";
import type { Annotation, Axes, Element, Feature, ImageHeader, PlannedResults } from "@fornix/contracts";
import { FornixError } from "@fornix/errors";
import type { PathGuard } from "@fornix/io/files";

/** One element's values of one feature. The last axis runs fastest. */
export type Values = Float32Array | Float64Array;

/** A file of a known format whose structure cannot be read. */
export class DamagedFile extends FornixError {
  constructor(message: string) {
    super("bad-input", message);
  }
}

/** A result that is not what was written. It has the `values` that were found instead, if any could be read. */
export class DamagedResult extends FornixError {
  constructor(
    message: string,
    readonly values?: Values,
  ) {
    super("bad-input", message);
  }
}

/** One file of an image, as it was written. */
export interface ImageFile {
  /** From the store's folder, with forward slashes. */
  readonly path: string;
  readonly sha256: string;
  readonly size: number;
  /** In milliseconds. A file that still has this time and size need not be hashed to count as unchanged. */
  readonly modified: number;
}

export interface ImageRecord {
  /** One, or one for each hemisphere. */
  readonly files: readonly ImageFile[];
  readonly sidecar: ImageFile;
  /** How many maps or volumes it has. */
  readonly maps: number;
  /** What the files do not tell. */
  readonly header: Partial<Omit<ImageHeader, "file" | "grid" | "volumes" | "keptVolumes">>;
  /** The kept volumes, as the first number and the length of each stretch in turn. */
  readonly kept: readonly number[];
}

/** What one element's result has besides values. */
export interface ResultDetails {
  readonly annotations?: readonly Annotation[];
  readonly image?: ImageRecord;
}

/** All about a feature but its values. */
export interface StoredFeature extends Feature {
  readonly axes: Axes;
  readonly singlePrecision: boolean;
  readonly elements: readonly Element[];
  /** Whether its table lists only the rows that have a value. */
  readonly sparse?: boolean;
  /** For each element, if any has some. */
  readonly details?: readonly (ResultDetails | null)[];
}

/** Gives the document of that name, if there is one. */
export type Documents = (name: string) => Promise<Uint8Array | undefined>;

/** An open file. Opening should be cheap: collecting opens each element's file once for each thing that it reads. */
export interface Reader {
  readonly features: () => Promise<StoredFeature[]>;
  /** Those of `feature.elements[position]`. */
  readonly values: (feature: StoredFeature, position: number) => Promise<Values>;
  readonly document: Documents;
  /** Names what another program has added to the file, and a rewrite would lose. */
  readonly additions: () => Promise<string[]>;
  readonly close: () => Promise<void>;
}

/** What is to be written. The bulk is fetched piece by piece. */
export interface Contents {
  readonly features: readonly (StoredFeature & { readonly values: (position: number) => Promise<Values> })[];
  /** A name is a word, or two joined by a slash. */
  readonly documents: AsyncIterable<readonly [name: string, content: Uint8Array]>;
  /** The format version that the file must state, if it is not 1. */
  readonly version?: number;
}

/** What the service itself needs of a storage's parameters. */
export interface Policy {
  readonly uri: string;
  readonly singleOutput: boolean;
  /** Whether a new result takes the place of a stored one. */
  readonly replace: boolean;
  readonly singlePrecision: boolean;
}

/** A file format. */
export interface StoreFormat<P = unknown> extends Definition<P> {
  policy(parameters: P): Policy;
  /** Throws, with the remedy, if something that it needs is not installed. */
  checkInstalled?(): void;
  /** The disk space for one such result, if that is more than its values take. */
  estimateBytes?(result: PlannedResults): number;
  /** Tells its files by their first bytes. */
  recognises(head: Uint8Array): boolean;
  /** Refuses a newer format version, and never changes the file. */
  open(path: string): Promise<Reader>;
  /** Writes a new file. */
  write(path: string, contents: Contents, parameters: P): Promise<void>;
}

export const defineStoreFormat = <P>(storeFormat: StoreFormat<P>): StoreFormat => storeFormat;

/** A checked storage. */
export interface Target extends Policy {
  readonly storeFormat: StoreFormat;
  readonly parameters: unknown;
  readonly guard: PathGuard;
}
