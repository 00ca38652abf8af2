/** Built-in atlases, templates and transforms: fetched while there is a network, and taken along. */
import { constants, copyFileSync, lstatSync, mkdirSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { asFornixError, badInput } from "@fornix/errors";
import { type Download, isAtHand, obtain } from "@fornix/io/downloads";
import { downloadsOf, knownTransform, templateFiles } from "@fornix/regions/atlases";
import type { Needed } from "./needed.js";

const MIRROR = "downloads";

/** TemplateFlow's files within a mirror, and in a job folder the stand-in for the user's own TemplateFlow folder. */
const TEMPLATES = "templateflow";

export interface Fetched {
  readonly download: Download;
  /** Undefined for a resolution that cannot be had. */
  readonly file?: string;
  /** What it adds to a job's memory, for a transform. */
  readonly bytes: number;
}

async function fetchOne(
  need: Needed,
  versions: readonly Download[],
  warn: (message: string) => void,
): Promise<Fetched[]> {
  const fetched: Fetched[] = [];
  const reasons: string[] = [];
  for (const download of versions) {
    const file = await obtain(download).catch((error: unknown) => void reasons.push(asFornixError(error).message));
    fetched.push({ download, file, bytes: file && "src" in need ? statSync(file).size : 0 });
  }
  if (reasons.length === 0) return fetched;
  if (reasons.length === versions.length) throw badInput(reasons[0]);
  const name = "atlas" in need ? need.atlas.name : "template" in need ? need.template : need.src;
  warn(`Not every resolution of ${name} can be had, so an element that needs one may fail. ${reasons[0]}`);
  return fetched;
}

/** One file of each group must be had. */
async function listAlternatives(need: Needed): Promise<Download[][]> {
  if ("atlas" in need)
    return need.atlas.surface ? downloadsOf(need.atlas).map((file) => [file]) : [downloadsOf(need.atlas)];
  if ("src" in need) return [[knownTransform(need.src, need.dst) ?? []].flat()];
  const groups: Download[][] = [];
  for (const suffix of need.suffixes) groups.push((await templateFiles(need.template, suffix)).map(({ file }) => file));
  return [...groups, [descriptionOf(groups[0][0])].filter(hasContent)];
}

/** The file that gives a template's voxel sizes, by one of its images. */
function descriptionOf({ path, existing = [] }: Download): Download {
  const beside = (image: string): string => image.replace(/(\/cohort-\w+)?\/[^/]+$/, "/template_description.json");
  return { path: beside(path), existing: existing.map(beside), routes: [] };
}

/** Every resolution, since each element takes its own. */
export async function fetchDownloads(needs: readonly Needed[], warn: (message: string) => void): Promise<Fetched[]> {
  const fetched: Fetched[] = [];
  for (const need of new Map(needs.map((each) => [JSON.stringify(each), each])).values()) {
    for (const group of await listAlternatives(need)) fetched.push(...(await fetchOne(need, group, warn)));
  }
  return [...new Map(fetched.map((each) => [each.download.path, each])).values()];
}

/** TemplateFlow leaves an empty file in place of one that it has not fetched. */
const hasContent = (download: Download): boolean =>
  isAtHand({
    ...download,
    existing: download.existing?.filter((path) => statSync(path, { throwIfNoEntry: false })?.size),
  });

export function copyDownloads(fetched: readonly Fetched[], folder: string): void {
  for (const { download, file } of fetched) {
    const { path, existing = [] } = download;
    // What the user's folder lists, even without content, decides which resolution an element takes.
    const listed =
      path.startsWith(`${TEMPLATES}/`) && existing.some((own) => lstatSync(own, { throwIfNoEntry: false }));
    const place = (within: string): string => {
      mkdirSync(dirname(join(folder, within, path)), { recursive: true });
      return join(folder, within, path);
    };
    const isUsers = listed && file !== undefined && existing.includes(file);
    if (listed && !isUsers) writeFileSync(place(""), "");
    if (file) copyFileSync(file, place(isUsers ? "" : MIRROR), constants.COPYFILE_FICLONE);
  }
}

/** Makes this process find what `copyDownloads` took along. */
export function useDownloads(folder: string): void {
  // Mirrors are separated by commas, which the folder's own path may hold.
  process.chdir(folder);
  process.env.FORNIX_MIRROR = [MIRROR, process.env.FORNIX_MIRROR].filter(Boolean).join();
  process.env.TEMPLATEFLOW_HOME = join(folder, TEMPLATES);
}
