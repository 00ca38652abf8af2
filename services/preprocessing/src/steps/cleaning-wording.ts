/** The two cleaning steps in the words of a methods paragraph. */
import {
  asMapping,
  asText,
  type Citing,
  describeMasks,
  inWords,
  isSet,
  paper,
  phrases,
  type RecordedParameters,
} from "@fornix/components";
import { HEAD_RADIUS_MM } from "../confounds/table.js";

// prettier-ignore
const EXPANSION = paper("Satterthwaite et al.", 2013,
  "An improved framework for confound regression and filtering for control of motion artifact in the preprocessing of resting-state functional connectivity data",
  "NeuroImage 64, 240–256", "10.1016/j.neuroimage.2012.08.052");
// prettier-ignore
const COMPCOR = paper("Behzadi et al.", 2007,
  "A component based noise correction method (CompCor) for BOLD and perfusion based fMRI",
  "NeuroImage 37(1), 90–101", "10.1016/j.neuroimage.2007.04.042");
// prettier-ignore
const SCRUBBING = paper("Power et al.", 2012,
  "Spurious but systematic correlations in functional connectivity MRI networks arise from subject motion",
  "NeuroImage 59(3), 2142–2154", "10.1016/j.neuroimage.2011.10.018");
// prettier-ignore
const FILTERED_CONFOUNDS = paper("Lindquist et al.", 2019,
  "Modular preprocessing pipelines can reintroduce artifacts into fMRI data",
  "Human Brain Mapping 40(8), 2358–2376", "10.1002/hbm.24528");

const EXPANSIONS: RecordedParameters = {
  power2: " with their squares",
  derivatives: " with their derivatives",
  full: " with their derivatives and the squares of both",
};

function describeRegressors(p: RecordedParameters, { cite }: Citing): string[] {
  const strategy = asMapping(p.strategy ?? { motion: "full", wm_csf: "full", global_signal: "full" });
  const expanded = (key: string, what: string): unknown =>
    strategy[key] &&
    what + asText(EXPANSIONS[asText(strategy[key])] ?? "").replace("their", key === "global_signal" ? "its" : "their");
  const compcor: RecordedParameters = {
    temporal: "temporal CompCor components",
    anat_combined: "anatomical CompCor components",
    anat_separated: "anatomical CompCor components each of white matter and CSF",
  };
  const motion = expanded("motion", "the six motion parameters");
  return phrases(
    motion && asText(motion) + (strategy.motion === "full" ? cite(EXPANSION) : ""),
    expanded("wm_csf", "the mean white matter and CSF signals"),
    expanded("global_signal", "the global signal"),
    strategy.compcor && `up to ${asText(p.n_compcor)} ${asText(compcor[asText(strategy.compcor)])}${cite(COMPCOR)}`,
    strategy.cosine && "cosine drift terms",
    strategy.aroma && "the ICA-AROMA noise components",
    strategy.non_steady_state && "indicators of non-steady-state volumes",
    strategy.columns && `the confound table's columns named ${inWords([strategy.columns].flat().map(asText))}`,
    isSet(p.spike) && `spike regressors for framewise displacement above ${asText(p.spike)} mm`,
  );
}

function describeFilter({ high_pass: high, low_pass: low, filter_order: order }: RecordedParameters): string {
  const kind = isSet(order) ? `Butterworth of order ${asText(order)}` : "Butterworth";
  if (high && low) return `band-pass filtered (${asText(high)}–${asText(low)} Hz, ${kind})`;
  if (high) return `high-pass filtered (${asText(high)} Hz, ${kind})`;
  return low ? `low-pass filtered (${asText(low)} Hz, ${kind})` : "";
}

function describeMotion({ motion_filter, head_radius }: RecordedParameters): string {
  if (!motion_filter && !isSet(head_radius)) return "";
  const radius = `for a head radius of ${asText(head_radius ?? HEAD_RADIUS_MM)} mm`;
  if (!motion_filter) return `Framewise displacement was computed from the motion parameters ${radius}.`;
  const { type, band, cutoff } = asMapping(motion_filter);
  const filtered =
    type === "notch"
      ? `notch filtered (${[band].flat().map(asText).join("–")} breaths a minute)`
      : `low-pass filtered (${asText(cutoff)} breaths a minute, Butterworth of order 2)`;
  return `The motion parameters were ${filtered}, and framewise displacement was computed from the result ${radius}.`;
}

export function describeCleaning(p: RecordedParameters, regression = ""): string {
  const done = phrases(
    p.detrend && "linearly detrended",
    describeFilter(p),
    regression,
    p.standardize && "standardised",
  );
  return `The time series were ${inWords(done) || "left as they were"}${describeMasks(p)}.`;
}

export function describeConfoundRemoval(p: RecordedParameters, citing: Citing): string {
  const confounds = describeRegressors(p, citing);
  const dvars =
    p.std_dvars_threshold === false ? "" : ` or standardised DVARS above ${asText(p.std_dvars_threshold ?? 1.5)}`;
  const censored =
    `Volumes with framewise displacement above ${asText(p.fd_threshold ?? 0.5)} mm${dvars}` +
    `${p.scrub ? `, and stretches of fewer than ${asText(p.scrub)} volumes between them,` : ""} were censored`;
  return phrases(
    describeCleaning(p, confounds.length > 0 ? "cleared of confounds by linear regression" : ""),
    confounds.length > 0 && `The confounds were ${confounds.join("; ")}.`,
    confounds.length > 0 && describeFilter(p) && `They were filtered like the data${citing.cite(FILTERED_CONFOUNDS)}.`,
    describeMotion(p),
    asMapping(p.strategy).scrubbing && `${censored}${citing.cite(SCRUBBING)}.`,
    p.min_time && `Runs with less than ${asText(p.min_time)} s left were excluded.`,
  ).join(" ");
}
