/** The Amsterdam Open MRI Collection. */
import * as z from "zod";
import type { Grabber } from "../grabber.js";
import { FREESURFER_FILES, NATIVE } from "../items.js";
import type { Patterns } from "../pattern-schema.js";
import { anatomicalPatterns, boldPatterns } from "./fmriprep.js";
import { datasetAt, MNI2009, someOf, spelling, studyGrabber } from "./study.js";

const OPEN_NEURO = "https://github.com/OpenNeuroDatasets";

const choices = {
  types: someOf(["BOLD", "T1w", "VBM_CSF", "VBM_GM", "VBM_WM", "DWI", "FreeSurfer", "Warp"], "The data types to use."),
  space: z.enum([MNI2009, NATIVE]).default(MNI2009).describe("The space of the images."),
};

function buildPatterns(task: string, space: string, events?: { pattern: string }): Patterns {
  // The folders that start with "f" are FreeSurfer's templates.
  const freesurfer = "derivatives/freesurfer/[!f]{subject}";
  return {
    BOLD: { ...boldPatterns(`derivatives/fmriprep/{subject}/func/{subject}_task-${task}_`, space === NATIVE), events },
    ...anatomicalPatterns("derivatives/fmriprep", space === NATIVE),
    DWI: { pattern: "derivatives/dwipreproc/{subject}/dwi/{subject}_desc-preproc_dwi.nii.gz" },
    FreeSurfer: {
      pattern: `${freesurfer}/mri/T1.mgz`,
      ...Object.fromEntries(
        Object.entries(FREESURFER_FILES).map(([name, path]) => [name, { pattern: `${freesurfer}/${path}` }]),
      ),
    },
  };
}

/** `acquisitions` has each task's `acq` entity. */
function piop(name: string, dataset: string, acquisitions: Readonly<Record<string, string>>): Grabber {
  return studyGrabber(
    {
      kind: `DataladAOMIC${name}`,
      summary: `The ${name} study of the Amsterdam Open MRI Collection, through DataLad.`,
      parameters: datasetAt(`${OPEN_NEURO}/${dataset}`).extend({
        ...choices,
        tasks: someOf(Object.keys(acquisitions), "The tasks to use."),
      }),
    },
    ({ types, space, tasks }) => ({
      types,
      replacements: ["subject", "task"],
      spellings: { task: spelling(tasks, (task) => `${task}_acq-${acquisitions[task]}`) },
      patterns: buildPatterns("{task}", space, { pattern: "{subject}/func/{subject}_task-{task}_events.tsv" }),
    }),
  );
}

export const AOMIC_GRABBERS = [
  studyGrabber(
    {
      kind: "DataladAOMICID1000",
      summary: "The ID1000 study of the Amsterdam Open MRI Collection, through DataLad.",
      parameters: datasetAt(`${OPEN_NEURO}/ds003097.git`).extend(choices),
    },
    ({ types, space }) => ({ types, replacements: ["subject"], patterns: buildPatterns("moviewatching", space) }),
  ),
  piop("PIOP1", "ds002785", {
    restingstate: "mb3",
    anticipation: "seq",
    emomatching: "seq",
    faces: "mb3",
    gstroop: "seq",
    workingmemory: "seq",
  }),
  piop("PIOP2", "ds002790", { restingstate: "seq", stopsignal: "seq", emomatching: "seq", workingmemory: "seq" }),
];
