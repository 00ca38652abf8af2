/** What the JSON API and the page need of the server that hosts them. */
import type { Describing } from "@fornix/components";
import type { Datagrabber, Gateway } from "@fornix/contracts";
import type { FornixError } from "@fornix/errors";
import type { Address } from "@fornix/rpc";
import type { Tokens } from "@fornix/rpc/access";

/** A service or a named back end that the gateway calls. */
export interface Dependency {
  readonly role: string;
  readonly backEnd?: string;
  /** None if it runs in this process. */
  readonly addresses: readonly Address[];
  readonly service: Describing;
}

export interface WebContext {
  readonly services: { readonly gateway: Gateway; readonly datagrabber: Datagrabber };
  readonly dependencies: readonly Dependency[];
  /** The host in `--http`. */
  readonly hostName?: string;
  readonly roots: readonly string[];
  readonly scratchFolder: string;
  readonly maxSubmissionBytes: number;
  readonly tokens?: Tokens;
  /** Aborted when the server is told to stop. */
  readonly draining: AbortSignal;
  readonly onDefect: (error: FornixError) => void;
}
