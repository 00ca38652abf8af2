/** Keeps a file of junifer's, byte for byte, before fornix first writes to it. Nothing writes to a backup or removes it. */
import { createReadStream, lstatSync, statSync } from "node:fs";
import { chmod, copyFile, utimes } from "node:fs/promises";
import { createHash } from "node:crypto";
import { basename, dirname } from "node:path";
import { attemptsIn, isRecorded } from "./attempts.js";
import { countChecksums } from "./checksums.js";
import { filesIn, readFileStamp } from "./files.js";
import type { Layer } from "./layer.js";
import type { Reader, Target } from "./store.js";
import { locked, workspaceOf } from "./workspace.js";

/** At the very end, where it keeps the file from both junifer's and fornix's `collect`. */
const SUFFIX = ".junifer-backup";
const BACKUP_ENDING = /\.junifer-backup(-\d+)?$/i;

export const isBackup = (path: string): boolean => BACKUP_ENDING.test(path);

/** Of the store and of its elements' files. */
export const listBackups = (uri: string): string[] =>
  filesIn(dirname(uri)).filter((path) => {
    const original = basename(path).replace(BACKUP_ENDING, "");
    const isElementFile = original.startsWith("element_") && original.endsWith(`_${basename(uri)}`);
    return isBackup(path) && (original === basename(uri) || isElementFile);
  });

/** Whether fornix did not write the file, or it holds results of junifer's that no backup has. */
export async function needsBackup({ path, features, attempts }: Layer, { document }: Reader): Promise<boolean> {
  if (!readFileStamp(path)) return false;
  if (!(await document("index"))) return true;
  if (features.length === 0 || attempts.every(isRecorded)) return false;
  const wasAddedTo = attempts.length > (await attemptsIn(document, path)).length;
  // The releases that wrote no checksums made no backups either.
  return wasAddedTo || (await countChecksums(document, features[0])) === 0;
}

async function digestFile(path: string): Promise<string> {
  const hash = createHash("sha256");
  for await (const chunk of createReadStream(path)) hash.update(chunk as Buffer);
  return hash.digest("hex");
}

async function isCopy(copy: string, path: string): Promise<boolean> {
  return statSync(copy).size === statSync(path).size && (await digestFile(copy)) === (await digestFile(path));
}

/** The caller holds the file's lock. Gives a warning that names the backup, if one is needed. */
export async function backUp(
  layer: Layer,
  reader: Reader,
  { uri, guard }: Target,
  signal: AbortSignal,
): Promise<string[]> {
  if (!(await needsBackup(layer, reader))) return [];
  const { path } = layer;
  async function copy(temporary: string): Promise<void> {
    await copyFile(path, temporary);
    // The original may be read-only, and flushing needs to write.
    await chmod(temporary, 0o600);
    const { atime, mtime } = statSync(path);
    await utimes(temporary, atime, mtime);
  }
  for (let number = 1; ; number++) {
    const backup = guard(path + SUFFIX + (number > 1 ? `-${number}` : ""));
    const entry = lstatSync(backup, { throwIfNoEntry: false });
    if (!entry) await locked(workspaceOf(uri), backup, signal, (replace) => replace(copy, { like: path }));
    // A link may lead to the very file that is about to be replaced.
    else if (!entry.isFile() || !(await isCopy(backup, path))) continue;
    return [`${path} held junifer's results. The file as it was is kept as ${backup}, which fornix never removes.`];
  }
}
