/** The addresses that datasets are cloned from. */
import { resolve } from "node:path";

/** A URL, DataLad's `///name`, or ssh's `host:path`. Git's `helper::address`, which names a program, is none. */
const REMOTE = /^(?:(?:ria\+)?(?:https?|ssh):\/\/[^-]|git:\/\/[^-]|\/\/\/|(?:\w[\w.-]*@)?\w[\w.-]*:(?!:|\/\/))/;
const FILE_URL = /^(ria\+)?file:\/\/(?:localhost)?(\/.*)$/s;

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

export interface Source {
  /** As it is given to DataLad. */
  readonly uri: string;
  /** The folder that it names, if it is on this machine. */
  readonly folder?: string;
  /** Whether others push to it meanwhile. Git's usual copy of a local repository's files could then fail. */
  readonly busy?: boolean;
}

/** Undefined if fornix does not clone from such an address. A relative path starts from `base`. */
export function parseSource(written: string, base: string): Source | undefined {
  const [, ria, path] = FILE_URL.exec(written) ?? [];
  if (ria) return { uri: written, folder: resolve(decoded(path.replace(/#.*/s, ""))) };
  if (!path && !/^(?:ria\+)?file:/.test(written) && REMOTE.test(written)) return { uri: written };
  if (!path && /^[^/]*:/.test(written)) return undefined;
  // As a plain path, DataLad and git cannot read it differently from the caller who checks `folder`.
  const folder = path ? resolve(decoded(path)) : resolve(base, written);
  return { uri: folder, folder };
}
