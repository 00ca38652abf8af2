/** Where nilearn's sample data sets are: in nilearn's own folders, or else in the cache. */
import { existsSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { homedir } from "node:os";
import { delimiter, dirname, join, posix, resolve } from "node:path";
import { badInput, FornixError } from "@fornix/errors";
import { byHand, cacheFolder, type Download, fetchToCache, MissingFile, whyMissing } from "@fornix/io/downloads";
import { type PathGuard, replaceFile, withinRoots, withLock } from "@fornix/io/files";
import type { Search } from "../grabber.js";

const SAMPLES = "samples";

/** The path of a sample's file in the cache and on a mirror. */
export const samplePath = (...names: readonly string[]): string => posix.join(SAMPLES, ...names);

/** The path of a file that is made from a sample's own. `digest` tells its content; `write` makes it, once. */
export async function deriveOnce(
  { name, digest }: { readonly name: string; readonly digest: string },
  write: (path: string) => Promise<void>,
  signal: AbortSignal,
): Promise<string> {
  const path = join(cacheFolder(), SAMPLES, digest.slice(0, 16), name);
  if (existsSync(path)) return path;
  await mkdir(dirname(path), { recursive: true }).catch(() => undefined);
  // Of two jobs, the later must not replace the file that the earlier is reading.
  await withLock(`${path}.lock`, { optional: true, staleMs: 20_000, signal }, async () => {
    if (!existsSync(path)) await replaceFile(path, write);
  });
  return path;
}

function allows(guard: PathGuard, path: string): boolean {
  try {
    guard(path);
    return true;
  } catch (error) {
    if (error instanceof FornixError && error.kind === "denied") return false;
    throw error;
  }
}

/** Also lets callers read the samples in the cache, which are public, and nothing else of it. */
export function alsoCachedSamples(guard: PathGuard): PathGuard {
  const wider: PathGuard = (path) => {
    if (allows(guard, path)) return path;
    const samples = withinRoots([join(cacheFolder(), SAMPLES), join(cacheFolder(), "downloads", SAMPLES)]);
    return allows(samples, path) ? path : guard(path);
  };
  return Object.assign(wider, { hosts: guard.hosts });
}

/** In the order in which nilearn looks into them. */
function listNilearnFolders(): string[] {
  const { NILEARN_SHARED_DATA = "", NILEARN_DATA = "" } = process.env;
  const named = [NILEARN_SHARED_DATA, NILEARN_DATA].flatMap((list) => list.split(delimiter)).filter(Boolean);
  return [...named, join(homedir(), "nilearn_data")].map((folder) => resolve(folder));
}

/** The places that nilearn may have given a file, but for those outside a server's roots. */
export const listNilearnPlaces = (paths: readonly string[], guard: PathGuard): string[] =>
  listNilearnFolders()
    .flatMap((folder) => paths.map((path) => join(folder, path)))
    .filter((path) => allows(guard, path));

/** The path of a sample's file, which is downloaded unless it is on this machine. */
export async function obtainSample(download: Download, { folders, signal }: Search): Promise<string> {
  try {
    return await fetchToCache(download, signal);
  } catch (error) {
    if (!(error instanceof MissingFile)) throw error;
    const isConfined = listNilearnFolders().some((folder) => !allows(folders.guard, folder));
    throw badInput(
      `${posix.basename(download.path)} ${whyMissing()}. Set NILEARN_DATA to a folder in which nilearn has the sample` +
        `${isConfined ? ", within the server's roots" : ""}, or download ${byHand(download)}.` +
        [...error.failures].map(([place, why]) => `\n  ${place}: ${why}`).join(""),
    );
  }
}
