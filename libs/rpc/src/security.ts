/** What the two ends of a connection know of each other. It is plain data, so that threads can be sent it. */
import type { Caller } from "@fornix/contracts";

/** In PEM. */
export interface Tls {
  /** Without it the system's authorities vouch for servers, and none for clients. */
  readonly authority?: string;
  readonly own?: { readonly certificate: string; readonly key: string };
}

/** How a process identifies itself to the servers that it calls. */
export interface Credentials {
  readonly tls?: Tls;
  readonly token?: string;
}

export interface ClientIdentity {
  readonly token?: string;
  /** The common name and DNS names of a client certificate that the authority signed. */
  readonly certified?: readonly string[];
}

/** Another service, which is trusted to name its caller; or the holder of a token. */
export type Principal = "service" | Caller;

/** Throws, saying why, unless it knows who this is. */
export type Authenticator = (identity: ClientIdentity) => Principal;
