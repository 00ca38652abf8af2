/** Finds results that lie beside a store and are newer than what it holds. */
import { statSync } from "node:fs";
import { compareElements, type Element, quotedName } from "@fornix/contracts";
import { asFornixError, counted, listSome } from "@fornix/errors";
import { followLinks, type PathGuard } from "@fornix/io/files";
import { type Attempt, attemptsIn, isFailure } from "./attempts.js";
import { elementFile, openStore, possibleElementFiles, unopened } from "./files.js";
import { openPart, partsIn } from "./part.js";
import type { StoreFormat, Reader } from "./store.js";
import { workspaceOf } from "./workspace.js";

/** What cannot be read, or is gone meanwhile, must not keep anyone from reading the store itself. */
async function ifReadable<T>(read: () => Promise<T[]> | T[]): Promise<T[]> {
  try {
    return await read();
  } catch (error) {
    if (asFornixError(error).kind === "cancelled") throw error;
    return [];
  }
}

const modified = (path: string): number => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? Infinity;

function describe(elements: readonly Element[]): string {
  const names = [...new Set(elements.toSorted(compareElements).map(quotedName))];
  return `${counted(names.length, "element")} (${listSome(names, 5)})`;
}

/** Gives warnings. The hidden folder and the elements' files lie beside the link or beside its target. */
export async function checkCurrent(
  path: string,
  storeFormats: readonly StoreFormat[],
  guard: PathGuard,
  signal: AbortSignal,
): Promise<string[]> {
  const open = (file: string): Promise<Reader> => openStore(file, storeFormats);
  async function readAttempts(files: readonly string[], opener: typeof open): Promise<(Attempt & { file: string })[]> {
    const attempts = [];
    for (const file of files) {
      signal.throwIfAborted();
      for (const attempt of await ifReadable(() => attemptsIn(unopened(guard(file), opener).document, file)))
        attempts.push({ ...attempt, file });
    }
    return attempts;
  }
  const [parts, uncollected]: Attempt[][] = [[], []];
  for (const uri of new Set([path, followLinks(path)])) {
    const waiting = await ifReadable(() => partsIn(guard(workspaceOf(uri).parts)));
    for (const attempt of await readAttempts(waiting, openPart)) parts.push(attempt);
    // Only the files that were written since need opening.
    const newer = await ifReadable(() => possibleElementFiles(uri).filter((file) => modified(file) > modified(path)));
    for (const attempt of await readAttempts(newer, open))
      if (elementFile(uri, attempt.element) === attempt.file) uncollected.push(attempt);
  }
  if (parts.length + uncollected.length === 0) return [];
  const stored = new Set((await readAttempts([path], open)).map(({ id }) => id));
  const absent = (attempts: readonly Attempt[]): Element[] =>
    attempts
      .filter((attempt) => !stored.has(attempt.id) && (!isFailure(attempt) || attempt.brief.withdrawn.length > 0))
      .map(({ element }) => element);
  const [waiting, newer] = [absent(parts), absent(uncollected)];
  return [
    waiting.length > 0 &&
      `${path} is out of date: newer results of ${describe(waiting)} wait to be written into it. A run is under way, or its last write failed; \`fornix run\` finishes it.`,
    newer.length > 0 &&
      `${path} is out of date: newer results of ${describe(newer)} wait in the elements' files. Run \`fornix collect\`.`,
  ].filter((warning) => warning !== false);
}
