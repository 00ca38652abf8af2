import { accessSync, constants, existsSync, readFileSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { codeOf } from "@fornix/errors";
import { fileError } from "@fornix/io/files";
import type { Invocation } from "./commands.js";

/** A lock that has not been refreshed for this long belongs to a process that died. */
const STALE_LOCK_MS = 60_000;
const RETRY_DELAY_MS = 100;

/** Does `work` while no other process, on any machine that shares the folder, does so under the same `path`. */
export async function withLock<T>(path: string, signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T> {
  const { lock } = (await import("proper-lockfile")).default;
  for (;;) {
    const unlock = await lock(path, {
      lockfilePath: path,
      realpath: false,
      stale: STALE_LOCK_MS,
      // The default ends the process. At worst a transfer is refused by git-annex's own locks.
      onCompromised: () => undefined,
    }).catch((error: unknown) => {
      if (codeOf(error) !== "ELOCKED") throw fileError("write", path, error);
    });
    if (unlock) return work().finally(() => unlock().catch(() => undefined));
    await sleep(RETRY_DELAY_MS, undefined, { signal });
  }
}

/** Where fornix keeps its own files of a dataset, out of git's sight. Undefined if it cannot be written. */
export function findGitFolder(dataset: string): string | undefined {
  const entry = join(dataset, ".git");
  try {
    const link = statSync(entry).isFile() ? readFileSync(entry, "utf8").replace(/^gitdir:/, "") : ".git";
    const folder = resolve(dataset, link.trim());
    accessSync(folder, constants.W_OK);
    return folder;
  } catch {
    return undefined;
  }
}

function lockPath(name: string, dataset: string): string | undefined {
  const own = findGitFolder(dataset);
  return own && join(own, `fornix-${name}.lock`);
}

export const isLocked = (name: string, dataset: string): boolean => existsSync(lockPath(name, dataset) ?? "");

/** Takes the dataset's lock of this name. A read-only dataset cannot be changed, and needs none. */
export function withDatasetLock<T>(
  name: string,
  { folder, signal }: Omit<Invocation, "guard">,
  work: () => Promise<T>,
): Promise<T> {
  const path = lockPath(name, folder);
  return path ? withLock(path, signal, work) : work();
}
