/** The sidecars that may hold the StartTime of a series on a surface, though they do not share its whole name. */
import { basename, dirname, join } from "node:path";
import { type Folders, startingWith } from "./folders.js";
import type { Located } from "./grabber.js";

const SURFACE_ENDING = /\.(dtseries\.nii|(func\.)?gii)(\.gz)?$/i;

/** The entities that only tell versions of one run apart. */
const VERSION = /_(space|cohort|res|den|hemi|desc)-[^_.]+/g;

/** `a.json` for `a.dtseries.nii`, and the `_bold.json` files of the same run in other spaces. */
async function listRelatedSidecars({ path, rightPath, sidecars }: Located, folders: Folders): Promise<string[]> {
  if (!rightPath && !SURFACE_ENDING.test(path)) return [];
  const [folder, stem] = [
    dirname(path),
    basename(path)
      .replace(SURFACE_ENDING, "")
      .replace(/\.mg[hz]$/i, ""),
  ];
  const run = `${stem.replace(VERSION, "")}.json`;
  const names = startingWith(stem.split("_")[0], await folders.names(folder));
  return names
    .filter((name) => name === `${stem}.json` || (run.endsWith("_bold.json") && name.replace(VERSION, "") === run))
    .map((name) => join(folder, name))
    .filter((sidecar) => !sidecars.includes(sidecar));
}

/**
 * Gives them to the series' events, in place of their own, which nothing reads. Only results that use events then
 * depend on them, and the repetition time stays what it was.
 */
export async function attachTimingSidecars(files: readonly Located[], folders: Folders): Promise<Located[]> {
  const attached: Located[] = [];
  for (const file of files) {
    const series = files.find(({ item }) => item?.dataType === file.item?.dataType && item?.name === "");
    if (file.item?.name !== "events") attached.push(file);
    else attached.push({ ...file, sidecars: series ? await listRelatedSidecars(series, folders) : [] });
  }
  return attached;
}
