/** A published file, and all the ways to it. */
export interface Download {
  /** Its place in the cache and on a mirror, with forward slashes. It is the same on every machine. */
  readonly path: string;
  /** Without it, the digest of the first copy is recorded and later copies must match that. */
  readonly expected?: Expected;
  /** Where other programs may already keep it. */
  readonly existing?: readonly string[];
  /** Tried in turn, after the mirrors. */
  readonly routes: readonly Route[];
}

export interface Expected {
  readonly size: number;
  readonly algorithm: "md5" | "sha256";
  readonly digest: string;
}

/** An address, or a file in a zip or tar archive. `member` is the end of that file's path. */
export type Route = string | { readonly archive: Download; readonly member: string };
