/** Thirteen subjects of the Dual Mechanisms of Cognitive Control study. */
import { name, oneOrMore } from "@fornix/components";
import * as z from "zod";
import type { Values } from "../elements.js";
import { anatomicalPatterns, boldPatterns } from "./fmriprep.js";
import { datasetAt, someOf, spelling, studyGrabber } from "./study.js";

const DERIVATIVES = "derivatives/fmriprep-1.3.2";
const RUN = "{subject}/{session}/func/{subject}_{session}_task-{task}_acq-mb4{phase_encoding}_run-{run}_";
const SUBJECTS =
  "f1031ax f1552xo f1659oa f1670rz f1951tt f3300jh f3720ca f5004cr f5407sl f5416zj f8113do f8570ui f9057kp".split(" ");
const KEYS = ["subject", "session", "task", "phase_encoding", "run"];
const BASELINE = "ses-wave1bas";

/** The 179 runs of the benchmark, and the anatomical files, which have no session. */
function inBenchmark(values: Values): boolean {
  const [subject, session, task, encoding, run] = KEYS.map((key) => values.get(key));
  if (run === undefined) return true;
  if (run !== (encoding === "AP" ? "1" : "2")) return false;
  if (session === BASELINE) return !(subject === "sub-f1951tt" && task === "Rest" && encoding === "PA");
  return task === "Rest" && !(subject === "sub-f5416zj" && session === "ses-wave1rea");
}

export const dmccGrabber = studyGrabber(
  {
    kind: "DMCC13Benchmark",
    summary: "The benchmark subjects of the Dual Mechanisms of Cognitive Control study, through DataLad.",
    parameters: datasetAt("https://github.com/OpenNeuroDatasets/ds003452.git").extend({
      types: someOf(["BOLD", "T1w", "VBM_CSF", "VBM_GM", "VBM_WM"], "The data types to use."),
      sessions: someOf([BASELINE, "ses-wave1pro", "ses-wave1rea"], "The sessions to use."),
      tasks: someOf(["Rest", "Axcpt", "Cuedts", "Stern", "Stroop"], "The tasks to use."),
      phase_encodings: someOf(["AP", "PA"], "The phase encoding directions to use."),
      runs: oneOrMore(name.pipe(z.enum(["1", "2"])))
        .prefault(["1", "2"])
        .describe("The runs to use."),
      native_t1w: z.boolean().default(false).describe("Use the T1w image in native space, and add the type Warp."),
    }),
  },
  ({ types, sessions, tasks, phase_encodings, runs, native_t1w }) => ({
    types: native_t1w ? [...types, "Warp"] : types,
    replacements: KEYS,
    spellings: {
      subject: spelling(SUBJECTS.map((id) => `sub-${id}`)),
      session: spelling(sessions),
      task: spelling(tasks),
      phase_encoding: spelling(phase_encodings),
      run: spelling(runs),
    },
    admits: inBenchmark,
    patterns: {
      BOLD: {
        ...boldPatterns(`${DERIVATIVES}/${RUN}`, false),
        reference: undefined,
        events: { pattern: `${RUN}events.tsv` },
      },
      ...anatomicalPatterns(DERIVATIVES, false),
      T1w: anatomicalPatterns(DERIVATIVES, native_t1w).T1w,
    },
  }),
);
