/** Which files on disk make up a DataFile, and whether they have changed. */
import { statSync } from "node:fs";
import { dataPaths } from "@fornix/contracts";
import { readAnnexKey } from "@fornix/datalad";
import { fileError, type PathGuard } from "@fornix/io/files";
import { fileNamesOf } from "@fornix/images";
import { exists } from "./folders.js";
import type { Located } from "./grabber.js";

/** The file or both hemispheres, the other half of a `.hdr` pair, and the sidecars. */
export function pathsOf(file: Located): string[] {
  return [
    ...dataPaths(file)
      .flatMap(fileNamesOf)
      .flatMap((names) => names.find(exists) ?? []),
    ...file.sidecars,
  ];
}

/** An annexed file has the same version in every clone, fetched or not, so what is up to date need not be fetched. */
export function readPathVersion(path: string): string {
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
  pathsOf({ ...file, path: guard(file.path), rightPath: file.rightPath && guard(file.rightPath) })
    .map((path) => readPathVersion(guard(path)))
    .join(" ");
