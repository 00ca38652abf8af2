/** Recognises what the HCP Pipelines write, for the Human Connectome Project itself or for another study. */
import { counted } from "@fornix/errors";
import { SURFACE_SPACE } from "../bids/kinds.js";
import type { Values } from "../elements.js";
import type { Folders } from "../folders.js";
import { discover } from "../pattern.js";
import { isHcp1200Run } from "../studies/hcp.js";
import { MNI6 } from "../studies/study.js";
import { type Draft, noSuchSpace } from "./finding.js";
import { suggestJoin } from "./join.js";

const RUN_FOLDER = "{subject}/MNINonLinear/Results/{run}";
/** The pattern of the series in each space, the preferred one first. */
const SERIES = [
  { space: MNI6, pattern: `${RUN_FOLDER}/{run}.nii.gz` },
  { space: SURFACE_SPACE, pattern: `${RUN_FOLDER}/{run}_Atlas.dtseries.nii` },
];
const MOTION = `${RUN_FOLDER}/Movement_Regressors.txt`;
const MOTION_COLUMNS = ["trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z"];

const runFolder = (values: Values): string => `${values.get("subject")}/${values.get("run")}`;

/** With the keys of HCP1200: "rfMRI_REST1_LR" is a task and a phase encoding. */
function splitRunName(values: Values): Values {
  const [, task, direction] = (values.get("run") ?? "").split("_");
  return new Map(Object.entries({ subject: values.get("subject") ?? "", task, phase_encoding: direction }));
}

/** Undefined if the folder has another layout. */
export async function draftHcp(
  datadir: string,
  asked: string | undefined,
  folders: Folders,
): Promise<Draft | undefined> {
  const tree = { root: datadir, folders };
  const all = await Promise.all(SERIES.map(async (each) => ({ ...each, runs: await discover(tree, each.pattern) })));
  const found = all.filter(({ runs }) => runs.length > 0);
  if (found.length === 0) return undefined;
  const chosen = asked ? found.find(({ space }) => space === asked) : found[0];
  const spaces = found.map(({ space }) => space);
  if (!chosen) throw noSuchSpace(datadir, "run", asked ?? "", spaces);

  const { space, pattern, runs } = chosen;
  const common = { dataType: "BOLD", space, regionSpace: space, masks: false };
  const released = space === MNI6 ? runs.filter((values) => isHcp1200Run(values.get("run") ?? "")) : [];
  const count = released.length;
  if (count > 0) {
    const others = runs.length - count;
    return {
      ...common,
      datagrabber: { kind: "HCP1200", datadir, types: ["BOLD"], ica_fix: false },
      remarks: { ica_fix: "For the cleaned resting runs, set it to true and add `tasks: [REST1, REST2]`." },
      summary: `${counted(count, "run")} in the layout of the Human Connectome Project.`,
      warnings: others > 0 ? [`HCP1200 leaves out ${counted(others, "run")} of other names.`] : [],
      join: suggestJoin(released.map(splitRunName), ["phase_encoding"]),
    };
  }
  const withMotion = new Set((await discover(tree, MOTION)).map(runFolder));
  const hasMotion = runs.every((values) => withMotion.has(runFolder(values)));
  return {
    ...common,
    datagrabber: {
      kind: "PatternDataGrabber",
      datadir,
      types: ["BOLD"],
      replacements: ["subject", "run"],
      patterns: { BOLD: { pattern, space, ...(hasMotion && { confounds: { pattern: MOTION, format: "hcp" } }) } },
    },
    remarks: { patterns: `The data has: ${spaces.join(", ")}.` },
    summary: `${counted(runs.length, "run")} in ${space}, in the layout of the HCP Pipelines.`,
    warnings: [],
    confounds: hasMotion ? MOTION_COLUMNS : undefined,
    // Here `run` also names the task, and different tasks must stay apart.
    join: runs.every((values) => values.get("run")?.startsWith("rfMRI")) ? suggestJoin(runs, ["run"]) : undefined,
  };
}
