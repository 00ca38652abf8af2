/** Removes what fornix wrote. A file goes because of what it holds, never because of its name alone. */
import { existsSync, statSync } from "node:fs";
import { rm } from "node:fs/promises";
import { dirname, relative } from "node:path";
import type { ResetResponse } from "@fornix/contracts";
import { asFornixError, listSome } from "@fornix/errors";
import { fileError } from "@fornix/io/files";
import { imageFolder } from "@fornix/provenance";
import { isRecorded } from "./attempts.js";
import { listBackups } from "./backup.js";
import { elementFile, filesIn, openStore, possibleElementFiles, using } from "./files.js";
import { checkFile, listImageFiles, readEntry } from "./images/files.js";
import { ownPath, removeImageFile } from "./images/publish.js";
import { type Layer, layerReader } from "./layer.js";
import type { ImageFile, Reader, Target } from "./store.js";
import { locked, tidy, workspaceOf } from "./workspace.js";

async function reasonToKeep({ path, attempts }: Layer, reader: Reader, uri: string): Promise<string | undefined> {
  if (!attempts.some(isRecorded)) return "fornix did not write it.";
  if (!attempts.every(isRecorded)) return "it also holds results that fornix did not make.";
  if (path !== uri && attempts.some(({ element }) => elementFile(uri, element) !== path))
    return "it belongs to another store.";
  const additions = await reader.additions();
  return additions.length > 0 ? `another program added ${listSome(additions)}.` : undefined;
}

/** The images that a file names, and why it must be kept, if it must. */
async function inspect(
  path: string,
  { uri, storeFormat, guard }: Target,
): Promise<{ images: ImageFile[]; reason?: string }> {
  try {
    return await using(openStore(guard(path), [storeFormat]), async (reader) => {
      const layer = await layerReader()(path, reader);
      return { images: listImageFiles(layer.features), reason: await reasonToKeep(layer, reader, uri) };
    });
  } catch (error) {
    return { images: [], reason: asFornixError(error).message };
  }
}

/** Of the images that `records` name, those that are still what fornix wrote and that no kept file needs. */
async function findRemovable(
  target: Target,
  records: readonly { images: ImageFile[]; reason?: string }[],
  signal: AbortSignal,
): Promise<Set<string>> {
  const needed = new Set(records.flatMap(({ images, reason }) => (reason ? images.map(({ path }) => path) : [])));
  const removable = new Set<string>();
  for (const file of records.flatMap(({ images }) => images)) {
    const path = ownPath(target, file);
    if (!path || needed.has(file.path) || removable.has(path)) continue;
    const state = await checkFile(target.guard(path), file, { guard: target.guard, signal });
    if (state === "intact" || state === "unfetched") removable.add(path);
  }
  return removable;
}

function listFilesBelow(folder: string): string[] {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return [];
  return filesIn(folder).flatMap((path) => (readEntry(path)?.isDirectory() ? listFilesBelow(path) : [path]));
}

export async function reset(target: Target, dryRun: boolean, signal: AbortSignal): Promise<ResetResponse> {
  const { uri } = target;
  const workspace = workspaceOf(uri);
  const response: ResetResponse = { removed: [], warnings: [] };
  async function remove(path: string): Promise<void> {
    response.removed.push(path);
    if (dryRun) return;
    await rm(path, { recursive: true, force: true }).catch((error: unknown) => {
      throw fileError("write", path, error);
    });
  }
  async function removeImages(paths: ReadonlySet<string>): Promise<void> {
    const folder = imageFolder(uri);
    const others = listFilesBelow(folder).filter((path) => !paths.has(path));
    if (others.length > 0) {
      const names = listSome(others.map((path) => relative(folder, path)));
      response.warnings.push(`Kept in ${folder} what was changed, or is no image of a removed store: ${names}.`);
      for (const path of paths) response.removed.push(path);
    } else if (paths.size > 0) response.removed.push(folder);
    for (const path of dryRun ? [] : paths) {
      await removeImageFile(target, path).catch((error: unknown) => {
        throw fileError("write", path, error);
      });
    }
  }
  async function removeAll(): Promise<void> {
    const records = [];
    for (const path of [...possibleElementFiles(uri), uri].filter((each) => existsSync(each))) {
      signal.throwIfAborted();
      records.push({ path, ...(await inspect(path, target)) });
    }
    // The images go first: only their records tell that they are fornix's.
    await removeImages(await findRemovable(target, records, signal));
    for (const { path, reason } of records) {
      if (reason) response.warnings.push(`Kept ${path}: ${reason}`);
      else await remove(path);
    }
    const backups = listBackups(uri);
    if (backups.length > 0) response.warnings.push(`Kept what junifer wrote: ${listSome(backups)}.`);
    const { parts, failures, files, cache } = workspace;
    for (const path of [parts, failures, files, cache]) if (existsSync(path)) await remove(path);
  }
  if (dryRun || !existsSync(dirname(uri))) await removeAll();
  else await locked(workspace, uri, signal, removeAll).finally(() => tidy(workspace));
  return response;
}
