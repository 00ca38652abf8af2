/** Which files on disk make up a DataFile, and whether they have changed. */
import { statSync } from "node:fs";
import { readAnnexKey } from "@fornix/datalad";
import { fileError, type PathGuard } from "@fornix/io/files";
import { fileNamesOf } from "@fornix/images";
import { exists } from "./folders.js";
import type { Located } from "./grabber.js";

/** The file, the other half of a `.hdr` pair, and the sidecars. */
export function pathsOf({ path, sidecars }: Located): string[] {
  return [...fileNamesOf(path).flatMap((names) => names.find(exists) ?? []), ...sidecars];
}

/** An annexed file has the same version in every clone, fetched or not, so what is up to date need not be fetched. */
function readPathVersion(path: string): string {
  try {
    const key = readAnnexKey(path);
    if (key) return `annex:${key}`;
    const stats = statSync(path, { bigint: true, throwIfNoEntry: false });
    return stats ? [stats.size, stats.mtimeNs, stats.ctimeNs, stats.ino].join("-") : "";
  } catch (error) {
    throw fileError("read", path, error);
  }
}

export const readVersion = (file: Located, guard: PathGuard): string =>
  pathsOf({ ...file, path: guard(file.path) })
    .map((path) => readPathVersion(guard(path)))
    .join(" ");
