/**
 * Moves images into the folder beside the store, and removes them from it.
 *
 * A store and its images cannot be replaced in one step. So once the new store is complete, the files that it no longer
 * has are removed; then it takes its place; and only then do the new files take theirs. After a kill a record may lack
 * its file, which makes it stale, but it never has another version's.
 */
import { existsSync, mkdirSync, renameSync, rmdirSync } from "node:fs";
import { copyFile, rm } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { codeOf } from "@fornix/errors";
import { isWithin, replaceFile } from "@fornix/io/files";
import { imageFolder } from "@fornix/provenance";
import { filesIn, unopened } from "../files.js";
import { openPart, partsIn } from "../part.js";
import type { ImageFile, Target } from "../store.js";
import { flushFolder, isReceiving, retryIfFolderRemoved, workspaceOf } from "../workspace.js";
import { listImageFiles, readEntry, stagedPath } from "./files.js";

/** A complete file that is not in its place yet. */
export interface NewFile {
  readonly source: string;
  readonly file: ImageFile;
}

/** Undefined outside the store's own folder of images: a copy of a store names the files of the original. */
export function ownPath({ uri, guard }: Target, file: ImageFile): string | undefined {
  const [folder, path] = [imageFolder(uri), join(dirname(uri), file.path)];
  if (path === folder || !isWithin(folder, path)) return undefined;
  // Not the file itself, since a link is removed or replaced and never followed.
  guard(dirname(path));
  return path;
}

/** Also removes the folders that it leaves empty. */
export async function removeImageFile({ uri }: Target, path: string): Promise<void> {
  if (readEntry(path)) await rm(path, { force: true });
  try {
    for (let folder = dirname(path); isWithin(imageFolder(uri), folder); folder = dirname(folder)) rmdirSync(folder);
  } catch {
    // It holds other files.
  }
}

async function move(source: string, path: string): Promise<void> {
  try {
    retryIfFolderRemoved(() => {
      mkdirSync(dirname(path), { recursive: true });
      renameSync(source, path);
    });
  } catch (error) {
    // The folder of images may be a link to a larger disk.
    if (codeOf(error) !== "EXDEV") throw error;
    await replaceFile(path, (temporary) => copyFile(source, temporary));
    await rm(source);
  }
}

async function moveAll(moves: readonly { source: string; path: string }[]): Promise<void> {
  for (const { source, path } of moves) await move(source, path);
  for (const folder of new Set(moves.map(({ path }) => dirname(path)))) await flushFolder(folder);
}

export interface ImageSwap {
  /** For when the new store is complete, just before it takes the old one's place. */
  readonly removeOld: () => Promise<void>;
  /** For afterwards. */
  readonly publishNew: () => Promise<void>;
}

const versionKey = ({ path, sha256 }: ImageFile): string => `${sha256} ${path}`;

/** `before` and `after` are the files that records name. Of the `candidates`, those in `after` are published. */
export function planSwap(
  target: Target,
  before: readonly ImageFile[],
  after: readonly ImageFile[],
  candidates: readonly NewFile[],
): ImageSwap {
  const held = new Set(before.map(versionKey));
  const exact = new Set(after.map((file) => `${versionKey(file)} ${file.modified}`));
  const incoming = candidates.filter(({ file }) => exact.has(`${versionKey(file)} ${file.modified}`));
  const keptPaths = new Set(after.map(({ path }) => path));
  const obsolete = [
    ...before.filter(({ path }) => !keptPaths.has(path)),
    // Whatever lies in a new file's place, unless it is recorded as the same content.
    ...incoming.map(({ file }) => file).filter((file) => !held.has(versionKey(file))),
  ].flatMap((file) => ownPath(target, file) ?? []);
  const moves = incoming.flatMap(({ source, file }) => {
    const path = ownPath(target, file);
    return path ? [{ source, path }] : [];
  });
  return {
    async removeOld() {
      for (const path of obsolete) await removeImageFile(target, path);
    },
    publishNew: () => moveAll(moves),
  };
}

/** Keeps the files of a part that is about to be written. */
export const stageFiles = ({ uri }: Target, files: readonly NewFile[]): Promise<void> =>
  moveAll(files.map(({ source, file }) => ({ source, path: stagedPath(uri, file) })));

/** Those of these files that still wait. The others were published before an interruption. */
export const findStaged = ({ uri }: Target, files: readonly ImageFile[]): NewFile[] =>
  files.map((file) => ({ file, source: stagedPath(uri, file) })).filter(({ source }) => existsSync(source));

/** Removes the waiting files that no part names. The caller holds the store's lock. */
export async function sweepStaged({ uri }: Target): Promise<void> {
  const workspace = workspaceOf(uri);
  const staged = filesIn(workspace.images);
  // A Write stages its files before its part, so they are left to whoever commits after it.
  if (staged.length === 0 || isReceiving(workspace)) return;
  const named = new Set<string>();
  for (const part of partsIn(workspace.parts))
    for (const file of listImageFiles(await unopened(part, openPart).features()))
      named.add(basename(stagedPath(uri, file)));
  for (const path of staged) if (!named.has(basename(path))) await rm(path, { force: true });
}
