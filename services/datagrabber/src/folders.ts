import { lstatSync, statSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { basename, dirname, resolve } from "node:path";
import { problem } from "@fornix/components";
import type { CheckRequest, Problem } from "@fornix/contracts";
import { codeOf, listSome, suggest } from "@fornix/errors";
import { fileError, type PathGuard } from "@fornix/io/files";
import { LRUCache } from "lru-cache";

const isAbsent = (error: unknown): boolean => ["ENOENT", "ENOTDIR"].includes(codeOf(error) ?? "");

/** A dangling link counts: DataLad leaves them for files that it has not fetched. */
export function exists(path: string): boolean {
  try {
    return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
  } catch (error) {
    if (isAbsent(error)) return false;
    throw fileError("read", path, error);
  }
}

/** None if there is no such folder. A folder that cannot be read is an error, not a gap in the cohort. */
async function namesIn(folder: string, guard: PathGuard): Promise<string[]> {
  try {
    if (!statSync(folder).isDirectory()) return [];
    return (await readdir(guard(folder))).sort();
  } catch (error) {
    if (isAbsent(error)) return [];
    throw fileError("read", folder, error);
  }
}

/** The file system as data grabbers see it. */
export interface Folders {
  /** Every path that is opened or listed goes through it. */
  readonly guard: PathGuard;
  /** In ascending order. */
  readonly names: (folder: string) => Promise<readonly string[]>;
}

const MAX_CACHED_NAMES = 250_000;
const CACHE_TTL_MS = 60_000;

/** Remembers what it has listed, so that a folder which many elements share is not read for each of them. */
export function createFolders(guard: PathGuard): Folders {
  const listed = new LRUCache<string, readonly string[]>({
    maxSize: MAX_CACHED_NAMES,
    // However large a folder is, it must fit beside others: those are the ones that cost most to read again.
    sizeCalculation: (names) => Math.min(names.length, MAX_CACHED_NAMES / 10),
    ttl: CACHE_TTL_MS,
  });
  return {
    guard,
    async names(folder) {
      const known = listed.get(folder);
      if (known) return known;
      const names = await namesIn(folder, guard);
      // An empty folder may be a subdataset that is about to be installed.
      if (names.length > 0) listed.set(folder, names);
      return names;
    },
  };
}

/** Those of some ascending names that start with `prefix`, found without looking at the others. */
export function startingWith(prefix: string, names: readonly string[]): readonly string[] {
  let [low, high] = [0, names.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (names[middle] < prefix) low = middle + 1;
    else high = middle;
  }
  while (high < names.length && names[high].startsWith(prefix)) high++;
  return names.slice(low, high);
}

/** For a message: "The folder holds: ...". */
export async function describeContents(folder: string, folders: Folders): Promise<string> {
  const there = (await folders.names(folder)).filter((name) => !name.startsWith("."));
  return `The folder holds: ${listSome(there) || "nothing"}.`;
}

export const isFolder = (path: string): boolean =>
  exists(path) && statSync(path, { throwIfNoEntry: false })?.isDirectory() === true;

/** Finds `datadir`, or the folder of another `parameter`, beside the pipeline or else, as junifer does, under the current folder. */
export async function findDatadir(
  written: string,
  { folder, workingFolder }: CheckRequest,
  guard: PathGuard,
  { mayBeNew = false, parameter = "datadir" } = {},
): Promise<{ datadir: string; problems: Problem[] }> {
  const datadir = resolve(folder, written);
  const fallback = resolve(workingFolder || folder, written);
  if (fallback !== datadir && !isFolder(datadir) && isFolder(fallback)) {
    const message = `"${written}" is not beside the pipeline, so ${fallback}, under the current folder, is used.`;
    return { datadir: guard(fallback), problems: [problem([parameter], message, true)] };
  }
  if (isFolder(guard(datadir)) || mayBeNew) return { datadir, problems: [] };
  let missing = datadir;
  while (!isFolder(dirname(missing))) missing = dirname(missing);
  const beside = await namesIn(dirname(missing), guard).catch(() => []);
  const folders = beside.filter((name) => !name.startsWith(".") && isFolder(resolve(dirname(missing), name)));
  const message = `The folder "${written}" does not exist: ${dirname(missing)} has no folder "${basename(missing)}".`;
  return { datadir, problems: [problem([parameter], `${message} ${suggest(basename(missing), folders)}`)] };
}

/** The JSON files that share a data file's name. */
export function sidecarsBeside(path: string): string[] {
  // That of `a.func.gii` is `a.json` in BIDS, and `a.func.json` in some releases of fMRIPrep.
  const names = [/\.[^./]+(\.gz)?$/i, /\.(func|shape)\.gii(\.gz)?$/i].map((ending) => path.replace(ending, ".json"));
  return names.filter((sidecar) => sidecar !== path && exists(sidecar));
}
