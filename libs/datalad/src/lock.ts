import { accessSync, constants, existsSync, readFileSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { withLock } from "@fornix/io/files";
import type { Invocation } from "./commands.js";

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
  return path ? withLock(path, { signal }, work) : work();
}
