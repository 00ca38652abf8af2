import type { Definition } from "@fornix/components";
import type { CheckRequest, CheckResponse, DataFile, DataItem } from "@fornix/contracts";
import type { PathGuard } from "@fornix/io/files";
import type { Prefixes, Survey, Values } from "./elements.js";
import type { Folders } from "./folders.js";

/** Where an item's file is. The service adds the file's version. */
export type Located = Omit<DataFile, "version">;

/** What a data grabber looks for files with. */
export interface Search {
  readonly folders: Folders;
  readonly signal: AbortSignal;
}

/** What a data grabber makes a study ready with. */
export interface Opening {
  readonly guard: PathGuard;
  readonly scratchFolder: string;
  readonly signal: AbortSignal;
}

export interface Opened<P = unknown> {
  /** With the folder where the study now is. */
  readonly parameters: P;
  /** What to record of it. */
  readonly facts: Readonly<Record<string, unknown>>;
  readonly warnings: readonly string[];
  readonly close: () => Promise<void>;
}

/** A way of finding a study's files. */
export interface Grabber<P = unknown> extends Definition<P> {
  /** Gives the element keys, the items on offer and the parameters with absolute paths, or else problems. */
  check(parameters: P, request: CheckRequest, folders: Folders): Promise<Partial<CheckResponse>>;
  /** Makes the study ready for `survey` and `locate`. If it fails, it leaves nothing to close. */
  open?(parameters: P, opening: Opening): Promise<Opened<P>>;
  survey(parameters: P, search: Search, wanted: Prefixes): Promise<Survey>;
  /** Undefined for an item that it does not offer. A missing or ambiguous file is an error. */
  locate(parameters: P, element: Values, item: DataItem, search: Search): Promise<Located | undefined>;
  /** The DataLad datasets of an open study, in which content may be fetched. */
  datasets?(parameters: P): string[];
}

export const defineGrabber = <P>(grabber: Grabber<P>): Grabber => grabber;

export const NOTHING_TO_CLOSE = (): Promise<void> => Promise.resolve();

export const asItIs = <P>(parameters: P): Opened<P> => ({
  parameters,
  facts: {},
  warnings: [],
  close: NOTHING_TO_CLOSE,
});
