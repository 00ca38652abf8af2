/** Chooses the regressors and the volumes to keep. */
import type { TraceRecorder } from "@fornix/contracts";
import { badInput, nearMatch } from "@fornix/errors";
import { keptVolumes } from "@fornix/numerics/signal";
import type { Regressor } from "./regressor.js";
import type { Strategy } from "./strategy.js";
import { BASE_COLUMNS, type Confounds, HEAD_RADIUS_MM } from "./confound-table.js";

interface Choices {
  readonly strategy: Strategy;
  readonly n_compcor: number;
  readonly spike: number | null;
  readonly spike_regressors?: "each" | "single" | null;
  readonly scrub?: number | null;
  readonly fd_threshold?: number | null;
  readonly std_dvars_threshold?: number | false | null;
  readonly head_radius?: number | null;
  readonly motion_filter?: object | null;
}

export interface ChosenConfounds {
  readonly regressors: readonly Regressor[];
  /** With scrubbing, the volumes that remain. */
  readonly kept?: readonly number[];
}

const SUFFIXES = {
  basic: [""],
  power2: ["", "_power2"],
  derivatives: ["", "_derivative1"],
  full: ["", "_power2", "_derivative1", "_derivative1_power2"],
};

export const usesDisplacement = ({ strategy, spike }: Choices): boolean =>
  strategy.scrubbing === true || spike !== null;

/** `checkLength` gets the number of volumes left before anything fails for want of them, and may throw. */
export async function chooseConfounds(
  confounds: Confounds,
  choices: Choices,
  recorder: TraceRecorder,
  checkLength: (volumes: number) => void = () => undefined,
): Promise<ChosenConfounds> {
  const { strategy } = choices;
  const kept = strategy.scrubbing ? scrubbed(confounds, choices, recorder, checkLength) : undefined;
  const expanded = (part: keyof typeof BASE_COLUMNS): string[] =>
    (strategy[part] ? SUFFIXES[strategy[part]] : []).flatMap((suffix) =>
      BASE_COLUMNS[part].map((base) => base + suffix),
    );
  const columns = {
    motion: expanded("motion"),
    wm_csf: expanded("wm_csf"),
    global_signal: expanded("global_signal"),
    compcor: await compCorColumns(confounds, choices, recorder),
    cosine: strategy.cosine ? cosines(confounds, recorder) : [],
    aroma: strategy.aroma ? some(numbered(confounds, "aroma_motion"), "aroma_motion", confounds) : [],
    non_steady_state: strategy.non_steady_state ? numbered(confounds, "non_steady_state_outlier") : [],
  };
  const taken = new Set(Object.values(columns).flat());
  const further = namedColumns(confounds, strategy.columns ?? []).filter((name) => !taken.has(name));
  const regressors = Object.entries({ ...columns, columns: further }).flatMap(([source, names]) =>
    names.map((name) => ({ name, source, values: confounds.regressor(name) })),
  );
  const askedToCompute = confounds.isMotionFile || Boolean(choices.head_radius ?? choices.motion_filter);
  if (usesDisplacement(choices) && confounds.computesDisplacement && !askedToCompute) {
    recorder.warn(
      "The confound table has no framewise_displacement, so it is computed from the motion parameters, " +
        `taken to be in mm and radians, for a head radius of ${HEAD_RADIUS_MM} mm.`,
    );
  }
  return { regressors: [...regressors, ...spikes(confounds, choices, kept)], kept };
}

/** The columns that any of the patterns fits, in the table's order. */
function namedColumns(confounds: Confounds, patterns: readonly string[]): string[] {
  const matches = patterns.flatMap((pattern) => {
    const names = confounds.matching(pattern);
    if (names.length > 0) return names;
    const near = nearMatch(pattern, confounds.names);
    throw badInput(
      `${confounds.file} has no column that matches "${pattern}"${near ? `, though it has "${near}"` : ""}. ` +
        "Change `columns` in `strategy`: each entry must fit a whole name, with `*` for any text.",
    );
  });
  return confounds.names.filter((name) => matches.includes(name));
}

/** The columns PREFIX00, PREFIX01, ..., by number, so that 57 comes before 100. */
function numbered({ names }: Confounds, prefix: string): string[] {
  const numberOf = (name: string): number => Number(new RegExp(`^${prefix}_?(\\d+)$`).exec(name)?.[1]);
  return names.filter((name) => numberOf(name) >= 0).sort((a, b) => numberOf(a) - numberOf(b));
}

function some(names: string[], what: string, { file }: Confounds): string[] {
  if (names.length === 0) throw badInput(`${file} has no ${what} columns. Choose a strategy that does without them.`);
  return names;
}

/** fMRIPrep writes none for a run that is too short to hold a drift below its cut-off. */
function cosines(confounds: Confounds, recorder: TraceRecorder): string[] {
  const names = numbered(confounds, "cosine");
  if (names.length === 0) {
    recorder.warn(
      "The confound table has no cosine columns, so none is regressed out. That is right for a short run; " +
        "for any other, remove slow drifts with `high_pass`.",
    );
  }
  return names;
}

async function compCorColumns(
  confounds: Confounds,
  { strategy, n_compcor }: Choices,
  recorder: TraceRecorder,
): Promise<string[]> {
  function first(names: string[], what: string): string[] {
    if (some(names, what, confounds).length < n_compcor) {
      recorder.warn(
        `The confound table has only ${names.length} of the ${n_compcor} ${what} columns asked for; those are used.`,
      );
    }
    return names.slice(0, n_compcor);
  }
  async function anatomical(mask: string): Promise<string[]> {
    const masks = await confounds.compCorMasks();
    const all = numbered(confounds, "a_comp_cor");
    if (!masks && mask !== "combined") {
      throw badInput(
        `${confounds.file} does not tell white-matter from CSF components, and has no JSON file beside it that does. ` +
          "Put fMRIPrep's JSON file there, or use `compcor: anat_combined`.",
      );
    }
    return first(
      masks ? all.filter((name) => masks.get(name) === mask.toLowerCase()) : all,
      `a_comp_cor (${mask} mask)`,
    );
  }
  async function separate(prefix: string, mask: string): Promise<string[]> {
    const own = numbered(confounds, prefix);
    return own.length > 0 ? first(own, prefix) : anatomical(mask);
  }
  switch (strategy.compcor) {
    case "temporal":
      return first(numbered(confounds, "t_comp_cor"), "t_comp_cor");
    case "anat_combined":
      return anatomical("combined");
    case "anat_separated":
      return [...(await separate("w_comp_cor", "WM")), ...(await separate("c_comp_cor", "CSF"))];
    case false:
    case undefined:
      return [];
  }
}

/** A column to compare with a threshold. A missing value flags nothing, so a column of nothing else would mislead. */
function measure(confounds: Confounds, name: string): Float64Array {
  const values = confounds.column(name);
  if (values.every(Number.isNaN)) throw badInput(`${confounds.file} has no value at all in its column "${name}".`);
  return values;
}

function scrubbed(
  confounds: Confounds,
  choices: Choices,
  recorder: TraceRecorder,
  checkLength: (volumes: number) => void,
): number[] {
  const [maxDisplacement, maxDvars] = [choices.fd_threshold ?? 0.5, choices.std_dvars_threshold ?? 1.5];
  const byMotionAlone = confounds.isMotionFile && (choices.std_dvars_threshold ?? null) === null;
  if (byMotionAlone) recorder.warn("A motion file has no DVARS, so scrubbing goes by framewise displacement alone.");
  const dvars = byMotionAlone || maxDvars === false ? undefined : measure(confounds, "std_dvars");
  const flagged = Array.from(
    measure(confounds, "framewise_displacement"),
    (mm, t) => mm > maxDisplacement || (dvars !== undefined && dvars[t] > Number(maxDvars)),
  );
  const kept = keptVolumes(flagged, choices.scrub ?? 0);
  checkLength(kept.length);
  if (kept.length === 0) {
    throw badInput(
      `Scrubbing by ${confounds.file} removes all ${flagged.length} volumes (framewise displacement above ` +
        `${maxDisplacement}${dvars ? `, or standardised DVARS above ${maxDvars}` : ""}). ` +
        "Choose milder thresholds, or leave this run out.",
    );
  }
  return kept;
}

function spikes(
  confounds: Confounds,
  { spike: threshold, spike_regressors }: Choices,
  kept: readonly number[] | undefined,
): Regressor[] {
  if (threshold === null) return [];
  const displacement = measure(confounds, "framewise_displacement");
  const above = (kept ?? [...displacement.keys()]).filter((volume) => displacement[volume] > threshold);
  const indicator = (name: string, volumes: ReadonlySet<number>): Regressor => ({
    name,
    source: "spike",
    values: displacement.map((_, t) => Number(volumes.has(t))),
  });
  if (spike_regressors === "single" && above.length > 0) return [indicator("spike", new Set(above))];
  return above.map((volume, i) => indicator(`spike_${i}`, new Set([volume])));
}
