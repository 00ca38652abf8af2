import type { PathGuard } from "@fornix/io/files";

/** Where git or datalad runs, and what it may reach. */
export interface Invocation {
  readonly folder: string;
  readonly signal?: AbortSignal;
  /** A server's guard also keeps the programs to its hosts, and from running what a repository names. */
  readonly guard: PathGuard;
  /** Other repositories that the command will read. */
  readonly sources?: readonly string[];
}
