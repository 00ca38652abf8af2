/** A strategy in the words of a methods paragraph. */
import {
  asMapping,
  asText,
  type Citing,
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

const EXPANSIONS: RecordedParameters = {
  power2: " with their squares",
  derivatives: " with their derivatives",
  full: " with their derivatives and the squares of both",
};

/** A phrase for each part of `strategy`, `n_compcor` and `spike`. */
export function describeRegressors(p: RecordedParameters, { cite }: Citing): string[] {
  const strategy = asMapping(p.strategy ?? { motion: "full", wm_csf: "full", global_signal: "full" });
  const expanded = (key: string, what: string): unknown =>
    strategy[key] &&
    what + asText(EXPANSIONS[asText(strategy[key])] ?? "").replace("their", key === "global_signal" ? "its" : "their");
  const compcor: RecordedParameters = {
    temporal: "temporal CompCor components",
    anat_combined: "anatomical CompCor components",
    anat_separated: "anatomical CompCor components each of white matter and CSF",
  };
  const spikes = p.spike_regressors === "single" ? "one indicator of all volumes with" : "spike regressors for";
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
    strategy.events && "the events of each trial type, convolved with SPM's haemodynamic response",
    isSet(p.spike) && `${spikes} framewise displacement above ${asText(p.spike)} mm`,
  );
}
