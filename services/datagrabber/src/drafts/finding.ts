import { badRequest } from "@fornix/errors";

/** A data grabber that suits a folder, and what else a first pipeline can rely on. */
export interface Draft {
  /** As a pipeline would have it, with `datadir` absolute. */
  readonly datagrabber: { readonly kind: string; readonly datadir: string } & Readonly<Record<string, unknown>>;
  /** What a user should know about some of its parameters. */
  readonly remarks: Readonly<Record<string, string>>;
  /** One sentence on what was found. */
  readonly summary: string;
  readonly warnings: readonly string[];
  readonly dataType: string;
  /** "native" for the subjects' own spaces. */
  readonly space: string;
  /** The template that regions must be in: `space`, or the one that native data has transforms from. */
  readonly regionSpace: string;
  /** The columns of one confound table; "unknown" if it has not been fetched. */
  readonly confounds?: readonly string[] | "unknown";
  /** Whether every element has a mask. */
  readonly masks: boolean;
  /** If some runs have events: how many, the trial types of one, and the raw dataset if they are there. */
  readonly events?: { readonly runs: number; readonly types: readonly string[]; readonly rawdir?: string };
  /** If some subject has several runs: the keys to join over, and how many elements the runs would then make. */
  readonly join?: { readonly over: readonly string[]; readonly runs: number; readonly elements: number };
}

/** The refusal of a `--space` that no file has. `what` is the kind of file. */
export const noSuchSpace = (datadir: string, what: string, asked: string, found: readonly string[]): Error =>
  badRequest(`No ${what} in ${datadir} is in the space "${asked}". The spaces found: ${found.join(", ")}.`);
