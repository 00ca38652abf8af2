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
    isSet(p.spike) && `spike regressors for framewise displacement above ${asText(p.spike)} mm`,
  );
}

function describeFilter({ high_pass: high, low_pass: low }: RecordedParameters): string {
  if (high && low) return `band-pass filtered (${asText(high)}–${asText(low)} Hz, Butterworth)`;
  if (high) return `high-pass filtered (${asText(high)} Hz, Butterworth)`;
  return low ? `low-pass filtered (${asText(low)} Hz, Butterworth)` : "";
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
  const censored =
    `Volumes with framewise displacement above ${asText(p.fd_threshold ?? 0.5)} mm or standardised DVARS above ` +
    `${asText(p.std_dvars_threshold ?? 1.5)}${p.scrub ? `, and stretches of fewer than ${asText(p.scrub)} volumes between them,` : ""} were censored`;
  return phrases(
    describeCleaning(p, confounds.length > 0 ? "cleared of confounds by linear regression" : ""),
    confounds.length > 0 && `The confounds were ${confounds.join("; ")}.`,
    confounds.length > 0 && describeFilter(p) && `They were filtered like the data${citing.cite(FILTERED_CONFOUNDS)}.`,
    asMapping(p.strategy).scrubbing && `${censored}${citing.cite(SCRUBBING)}.`,
  ).join(" ");
}
