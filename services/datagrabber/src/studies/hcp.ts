/** The Human Connectome Project's young adults, as its minimal preprocessing pipelines leave them. */
import * as z from "zod";
import { NATIVE } from "../items.js";
import type { Layout } from "../layout.js";
import { DATADIR } from "../pattern-grabber.js";
import { datasetAt, MNI6, overrides, someOf, spelling, studyGrabber } from "./study.js";

const TASKS = ["REST1", "REST2", "SOCIAL", "WM", "RELATIONAL", "EMOTION", "LANGUAGE", "GAMBLING", "MOTOR"];
const URI = "https://github.com/datalad-datasets/human-connectome-project-openaccess.git";

const choices = z.object({
  types: someOf(["BOLD", "T1w", "Warp"], "The data types to use."),
  tasks: someOf(TASKS, "The tasks to use."),
  phase_encodings: someOf(["RL", "LR"], "The phase encoding directions to use."),
  ica_fix: z.boolean().default(false).describe("Use the runs cleaned by ICA-FIX. `tasks` must all be REST."),
});
type Choices = z.output<typeof choices>;

const isRest = (task: string): boolean => task.startsWith("REST");
const runPrefix = (task: string): string => `${isRest(task) ? "r" : "t"}fMRI_${task}`;

/** Whether a folder under `Results` is one of the release's runs. */
export const isHcp1200Run = (name: string): boolean =>
  TASKS.some((task) => name === `${runPrefix(task)}_LR` || name === `${runPrefix(task)}_RL`);

const fixIsForRest = z.refine<Choices>(({ ica_fix, tasks }) => !ica_fix || tasks.every(isRest), {
  path: ["ica_fix"],
  error: "Only resting runs were cleaned by ICA-FIX. Add `tasks: [REST1, REST2]`.",
});

function buildLayout({ types, tasks, phase_encodings, ica_fix }: Choices): Layout {
  const run = "{task}_{phase_encoding}";
  const transforms = "{subject}/MNINonLinear/xfms";
  return {
    types,
    replacements: ["subject", "task", "phase_encoding"],
    spellings: {
      task: spelling(tasks, runPrefix),
      phase_encoding: spelling(phase_encodings),
    },
    patterns: {
      BOLD: {
        pattern: `{subject}/MNINonLinear/Results/${run}/${run}${ica_fix ? "_hp2000_clean" : ""}.nii.gz`,
        space: MNI6,
      },
      T1w: { pattern: "{subject}/T1w/T1w_acpc_dc_restore.nii.gz", space: NATIVE },
      Warp: [
        { pattern: `${transforms}/standard2acpc_dc.nii.gz`, src: MNI6, dst: NATIVE, warper: "fsl" },
        { pattern: `${transforms}/acpc_dc2standard.nii.gz`, src: NATIVE, dst: MNI6, warper: "fsl" },
      ],
    },
  };
}

export const HCP_GRABBERS = [
  studyGrabber(
    {
      kind: "HCP1200",
      summary: "The Human Connectome Project's 1200-subject release, in a folder.",
      parameters: overrides.extend({ datadir: DATADIR, ...choices.shape }).check(fixIsForRest),
    },
    buildLayout,
  ),
  studyGrabber(
    {
      kind: "DataladHCP1200",
      summary: "The Human Connectome Project's 1200-subject release, through DataLad.",
      parameters: datasetAt(URI, "HCP1200").extend(choices.shape).check(fixIsForRest),
    },
    buildLayout,
  ),
];
