/** What the working tree tells of an annexed file, with no program run. */
import { existsSync, lstatSync, readFileSync, readlinkSync } from "node:fs";

const MAX_POINTER_BYTES = 1024;

/** An unlocked file without its content holds one line that names it. */
function keyInPointer(path: string): string | undefined {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile() || stats.size > MAX_POINTER_BYTES) return undefined;
  return /^\/annex\/objects\/([^/\r\n]+)\r?\n?$/.exec(readFileSync(path, "latin1"))?.[1];
}

/** The name that git-annex has for a file's content, here or not. An unlocked file that has its content tells none. */
export function readAnnexKey(path: string): string | undefined {
  if (!lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) return keyInPointer(path);
  return /(?:^|\/)annex\/objects\/.+\/([^/]+)\/\1$/.exec(readlinkSync(path))?.[1];
}

/** Whether the file is annexed, and must be fetched before it can be read. */
export function lacksContent(path: string): boolean {
  try {
    return existsSync(path) ? keyInPointer(path) !== undefined : readAnnexKey(path) !== undefined;
  } catch {
    // Whoever reads the file will hear what is wrong with it.
    return false;
  }
}
