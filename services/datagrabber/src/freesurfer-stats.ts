/** The files of a FreeSurfer subject's `stats` folder. They are items of every data grabber that has the type. */
import { dirname, join } from "node:path";
import type { DataItem } from "@fornix/contracts";
import { badInput } from "@fornix/errors";
import { STATS_FILES } from "@fornix/io/tables";
import { exists, type Folders, isFolder } from "./folders.js";
import type { Located } from "./grabber.js";
import { fileItem } from "./items.js";
import { keysOf } from "./pattern.js";

/** Every subject whose reconstruction was finished has it. */
export const ASEG_STATS = "stats/aseg.stats";

/** The averages and samples that FreeSurfer links into a folder of subjects. Some have tables of their own. */
export const isFreeSurferTemplate = (name: string): boolean =>
  /^(fsaverage([3-6]|_sym)?|[lr]h\.EC_average|V1_average|cvs_avg35(_inMNI152)?)$/.test(name);

export const listStatsItems = (): DataItem[] => STATS_FILES.map((name) => fileItem("FreeSurfer", name, ""));

export const isStatsItem = ({ dataType, name }: DataItem): boolean =>
  dataType === "FreeSurfer" && STATS_FILES.includes(name);

export function locateStats({ dataType, name }: DataItem, subjectFolder: string, { guard }: Folders): Located {
  // Release 5 calls the atlas DKTatlas40.
  const paths = [name, name.replace("DKTatlas", "DKTatlas40")].map((file) => join(subjectFolder, "stats", file));
  const path = paths.find((each) => exists(guard(each)));
  if (!path) throw badInput(`Its ${name} is missing: there is no ${paths[0]}. Did recon-all finish for it?`);
  return { item: fileItem(dataType, name, ""), path, sidecars: [], columnNames: {} };
}

/** The folder two levels above the file that `pattern` found. A pattern may also find a folder, at any of the levels. */
export function findSubjectFolder(found: string, pattern: string, { guard }: Folders): string {
  const segments = pattern.split("/").filter(Boolean);
  // A folder that no placeholder chooses would give all subjects the same numbers.
  const levels = (isFolder(guard(found)) ? [0, 1, 2] : [2]).filter(
    (level) => keysOf(segments.slice(0, Math.max(segments.length - level, 0)).join("/")).length > 0,
  );
  const candidates = levels.map((level) => [found, dirname(found), dirname(dirname(found))][level]);
  if (candidates.length > 0) return candidates.find((each) => exists(guard(join(each, "stats")))) ?? candidates[0];
  throw badInput(
    `\`stats\` is sought two levels above ${found}, and that is no folder of this element alone. ` +
      `Give FreeSurfer a pattern such as "{subject}/${ASEG_STATS}".`,
  );
}
