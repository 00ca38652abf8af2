/** Recognises FreeSurfer's folder of subjects, also where fMRIPrep leaves it. */
import { join, relative } from "node:path";
import { datasetAround, lacksContent } from "@fornix/datalad";
import { counted, listSome } from "@fornix/errors";
import { exists, type Folders } from "../folders.js";
import { ASEG_STATS, isFreeSurferTemplate } from "../freesurfer-stats.js";
import type { Draft } from "./finding.js";

const LONGITUDINAL =
  "Each time point, base and longitudinal run is an element. " +
  'To take only the last, write the pattern "{timepoint}.long.{subject}/stats/aseg.stats" with these two `replacements`.';

/** With any that were begun and have no tables yet. */
async function listSubjects(datadir: string, folders: Folders): Promise<{ finished: string[]; unfinished: string[] }> {
  const names = (await folders.names(datadir)).filter((name) => !name.startsWith(".") && !isFreeSurferTemplate(name));
  const has = (name: string, path: string): boolean => exists(join(datadir, name, path));
  return {
    finished: names.filter((name) => has(name, ASEG_STATS)),
    unfinished: names.filter((name) => !has(name, ASEG_STATS) && ["mri", "stats"].some((path) => has(name, path))),
  };
}

function chooseGrabber(datadir: string, subjects: readonly string[]): Draft["datagrabber"] {
  const types = ["FreeSurfer"];
  const dataset = subjects.some((name) => lacksContent(join(datadir, name, ASEG_STATS))) && datasetAround(datadir);
  // With BIDS's names, the elements are those of the study's other pipelines.
  if (subjects.every((name) => /^sub-[a-z\d]+(_ses-[a-z\d]+)?$/i.test(name)))
    return { kind: "BIDSDataGrabber", datadir, types, ...(dataset && { fetch: true }) };
  const patterns = { FreeSurfer: { pattern: `{subject}/${ASEG_STATS}` } };
  const layout = { types, replacements: ["subject"], patterns };
  if (!dataset) return { kind: "PatternDataGrabber", datadir, ...layout };
  return {
    kind: "PatternDataladDataGrabber",
    uri: dataset,
    datadir: dataset,
    rootdir: relative(dataset, datadir) || ".",
    ...layout,
  };
}

/** Undefined if the folder has no subjects of FreeSurfer's, in it or in the usual places below. */
export async function draftFreeSurfer(folder: string, folders: Folders): Promise<Draft | undefined> {
  const below = ["sourcedata/freesurfer", "derivatives/freesurfer", "derivatives/fmriprep/sourcedata/freesurfer"];
  for (const datadir of [folder, ...below.map((path) => join(folder, path))]) {
    const { finished, unfinished } = await listSubjects(datadir, folders);
    if (finished.length === 0) continue;
    const left = `Left out ${counted(unfinished.length, "folder")} with no ${ASEG_STATS}: ${listSome(unfinished, 50)}.`;
    const longitudinal = finished.some((name) => name.includes(".long."));
    return {
      datagrabber: chooseGrabber(datadir, finished),
      remarks: {},
      summary: `${counted(finished.length, "subject")} of FreeSurfer.`,
      warnings: [
        ...(unfinished.length > 0 ? [`${left} Did recon-all finish for them?`] : []),
        ...(longitudinal ? [LONGITUDINAL] : []),
      ],
      dataType: "FreeSurfer",
      space: "",
      regionSpace: "",
      masks: false,
    };
  }
  return undefined;
}
