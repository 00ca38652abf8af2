/** Finds the files of stored images, and tells whether they are what was written. */
import { lstatSync, type Stats, statSync } from "node:fs";
import { utimes } from "node:fs/promises";
import { dirname, join } from "node:path";
import { lacksContent, readAnnexKey } from "@fornix/datalad";
import { codeOf } from "@fornix/errors";
import { readDigest, recallDigest } from "@fornix/io/downloads";
import { digestOfValue, fileError, followLinks, isWithin, type PathGuard } from "@fornix/io/files";
import type { ImageFile, ResultDetails, StoredFeature } from "../store.js";
import { workspaceOf } from "../workspace.js";

/** With the sidecar. None for a table. */
export const resultFiles = (details: ResultDetails | null | undefined): ImageFile[] =>
  details?.image ? [...details.image.files, details.image.sidecar] : [];

export const listImageFiles = (features: readonly StoredFeature[]): ImageFile[] =>
  features.flatMap(({ details = [] }) => details.flatMap(resultFiles));

/** Where a file waits from its part's Write until the Commit. */
export const stagedPath = (uri: string, file: ImageFile): string =>
  join(workspaceOf(uri).images, digestOfValue(file).slice(0, 32));

/** The file whose record is looked at. */
export interface RecordPlace {
  readonly path: string;
  /** Of a part: the store that it waits for. */
  readonly waitsFor?: string;
}

/** Of the entry itself, which may be a link. */
export function readEntry(path: string): Stats | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false });
  } catch (error) {
    if (codeOf(error) === "ENOTDIR") return undefined;
    throw fileError("read", path, error);
  }
}

/** Where the file is, if anywhere. A store that is a link has its images beside the link or beside its target. */
export function findImageFile({ path, waitsFor }: RecordPlace, file: ImageFile, guard: PathGuard): string | undefined {
  if (waitsFor && readEntry(stagedPath(waitsFor, file))) return guard(stagedPath(waitsFor, file));
  const store = waitsFor ?? path;
  for (const resolve of [(own: string): string => own, followLinks]) {
    const folder = dirname(resolve(store));
    const found = join(folder, file.path);
    if (isWithin(folder, found) && readEntry(guard(found))) return found;
  }
  return undefined;
}

export interface FileCheck {
  readonly guard: PathGuard;
  readonly signal: AbortSignal;
  /** Whether a file is hashed even if it has the recorded size and time, or its digest is remembered. */
  readonly thorough?: boolean;
}

/** An `unfetched` file is annexed, and its content is in another clone. */
export type FileState = "intact" | "unfetched" | "removed" | "changed";

/** A key such as `MD5E-s1234--<hash>.nii.gz` tells the size, and some tell the SHA-256. */
function fitsAnnexKey(key: string, { size, sha256 }: ImageFile): boolean {
  const [keySize, keyDigest] = [/^[^-]+-s(\d+)/.exec(key)?.[1], /^SHA256E?-.*?--([\da-f]{64})/.exec(key)?.[1]];
  return Number(keySize ?? size) === size && (keyDigest ?? sha256) === sha256;
}

export async function checkFile(
  path: string | undefined,
  file: ImageFile,
  { signal, thorough }: FileCheck,
): Promise<FileState> {
  if (!path) return "removed";
  try {
    if (lacksContent(path)) return fitsAnnexKey(readAnnexKey(path) ?? "", file) ? "unfetched" : "changed";
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats) return "removed";
    if (!stats.isFile() || stats.size !== file.size) return "changed";
    const looksUnchanged = stats.mtimeMs === file.modified;
    if (looksUnchanged && !thorough) return "intact";
    const digest = (thorough ? undefined : recallDigest(path)) ?? (await readDigest(path, signal));
    if (digest === file.sha256) return "intact";
    // A new time has the next run see the damage too.
    if (looksUnchanged) await utimes(path, new Date(), new Date()).catch(() => undefined);
    return "changed";
  } catch (error) {
    signal.throwIfAborted();
    if (codeOf(error) === "ENOENT") return "removed";
    throw fileError("read", path, error);
  }
}

/** The first of these files that is removed or changed, or else the first that is not fetched. */
export async function findFault(
  place: RecordPlace,
  files: readonly ImageFile[],
  check: FileCheck,
): Promise<{ file: ImageFile; state: Exclude<FileState, "intact"> } | undefined> {
  let unfetched;
  for (const file of files) {
    const state = await checkFile(findImageFile(place, file, check.guard), file, check);
    if (state === "unfetched") unfetched ??= { file, state };
    else if (state !== "intact") return { file, state };
  }
  return unfetched;
}
