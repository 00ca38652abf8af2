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
import { describeRegressors, HEAD_RADIUS_MM } from "@fornix/images/regressors";

// prettier-ignore
const SCRUBBING = paper("Power et al.", 2012,
  "Spurious but systematic correlations in functional connectivity MRI networks arise from subject motion",
  "NeuroImage 59(3), 2142–2154", "10.1016/j.neuroimage.2011.10.018");
// prettier-ignore
const FILTERED_CONFOUNDS = paper("Lindquist et al.", 2019,
  "Modular preprocessing pipelines can reintroduce artifacts into fMRI data",
  "Human Brain Mapping 40(8), 2358–2376", "10.1002/hbm.24528");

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
