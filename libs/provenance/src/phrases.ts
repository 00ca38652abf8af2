/** Steps and markers in a paper's words. A kind that is not known here is named with its parameters. */
import type { SOURCES } from "./sources.js";

export type Parameters = Readonly<Record<string, unknown>>;

export interface Citing {
  /** Gives " (Zang et al., 2004)", and notes the source. */
  readonly cite: (source: keyof typeof SOURCES) => string;
  /** An atlas's name, with its sources if it is a built-in one. */
  readonly atlas: (name: string) => string;
}

export const inWords = (items: readonly string[]): string =>
  items.length < 2 ? items.join("") : `${items.slice(0, -1).join(", ")} and ${items.at(-1)}`;

export const mapping = (value: unknown): Parameters =>
  typeof value === "object" && value !== null && !Array.isArray(value) ? (value as Parameters) : {};

const text = (value: unknown): string => (typeof value === "string" ? value : JSON.stringify(value));
const given = (value: unknown): boolean => value !== null && value !== undefined;
const present = (...phrases: unknown[]): string[] =>
  phrases.filter((each): each is string => typeof each === "string" && each !== "");

/** " (m = 4, tol = 0.5)". */
function settings(parameters: unknown): string {
  const entries = Object.entries(mapping(parameters)).filter(([, value]) => given(value));
  return entries.length > 0 ? ` (${entries.map(([key, value]) => `${key} = ${text(value)}`).join(", ")})` : "";
}

const TOOLS: Parameters = { ants: "ANTs", fsl: "FSL", afni: "AFNI" };
const tool = ({ using }: Parameters): string => (TOOLS[text(using)] ? ` with ${text(TOOLS[text(using)])}` : "");

function masked({ masks }: Parameters): string {
  const named = [masks ?? []].flat().map((mask) => (mask === "inherit" ? "the data's own" : text(mask)));
  return named.length > 0 ? `, within a mask (${named.join(", ")})` : "";
}

const EXPANSIONS: Parameters = {
  power2: " with their squares",
  derivatives: " with their derivatives",
  full: " with their derivatives and the squares of both",
};

function regressors(p: Parameters, { cite }: Citing): string[] {
  const strategy = mapping(p.strategy ?? { motion: "full", wm_csf: "full", global_signal: "full" });
  const expanded = (key: string, what: string): unknown =>
    strategy[key] &&
    what + text(EXPANSIONS[text(strategy[key])] ?? "").replace("their", key === "global_signal" ? "its" : "their");
  const compcor: Parameters = {
    temporal: "temporal CompCor components",
    anat_combined: "anatomical CompCor components",
    anat_separated: "anatomical CompCor components each of white matter and CSF",
  };
  const motion = expanded("motion", "the six motion parameters");
  return present(
    motion && text(motion) + (strategy.motion === "full" ? cite("expansion") : ""),
    expanded("wm_csf", "the mean white matter and CSF signals"),
    expanded("global_signal", "the global signal"),
    strategy.compcor && `up to ${text(p.n_compcor)} ${text(compcor[text(strategy.compcor)])}${cite("compcor")}`,
    strategy.cosine && "cosine drift terms",
    strategy.aroma && "the ICA-AROMA noise components",
    strategy.non_steady_state && "indicators of non-steady-state volumes",
    given(p.spike) && `spike regressors for framewise displacement above ${text(p.spike)} mm`,
  );
}

function filter({ high_pass: high, low_pass: low }: Parameters): string {
  if (high && low) return `band-pass filtered (${text(high)}–${text(low)} Hz, Butterworth)`;
  if (high) return `high-pass filtered (${text(high)} Hz, Butterworth)`;
  return low ? `low-pass filtered (${text(low)} Hz, Butterworth)` : "";
}

function cleaning(p: Parameters, regression = ""): string {
  const done = present(p.detrend && "linearly detrended", filter(p), regression, p.standardize && "standardised");
  return `The time series were ${inWords(done) || "left as they were"}${masked(p)}.`;
}

function confoundRemoval(p: Parameters, citing: Citing): string {
  const confounds = regressors(p, citing);
  const censored =
    `Volumes with framewise displacement above ${text(p.fd_threshold ?? 0.5)} mm or standardised DVARS above ` +
    `${text(p.std_dvars_threshold ?? 1.5)}${p.scrub ? `, and stretches of fewer than ${text(p.scrub)} volumes between them,` : ""} were censored`;
  return present(
    cleaning(p, confounds.length > 0 ? "cleared of confounds by linear regression" : ""),
    confounds.length > 0 && `The confounds were ${confounds.join("; ")}.`,
    confounds.length > 0 && filter(p) && `They were filtered like the data${citing.cite("filteredConfounds")}.`,
    mapping(p.strategy).scrubbing && `${censored}${citing.cite("scrubbing")}.`,
  ).join(" ");
}

function slicing({ start, stop, duration }: Parameters): string {
  const dropped = typeof stop === "number" && stop < 0 ? -stop - 1 : 0;
  const until = given(duration)
    ? `for ${text(duration)} s`
    : typeof stop === "number" && stop >= 0
      ? `to ${stop} s`
      : `to the end${dropped > 0 ? `, less the last ${dropped}` : ""}`;
  return `Volumes were kept from ${text(start)} s ${until}.`;
}

export function describeStep(kind: string, p: Parameters, citing: Citing): string {
  switch (kind) {
    case "fMRIPrepConfoundRemover":
      return confoundRemoval(p, citing);
    case "TemporalFilter":
      return cleaning(p);
    case "TemporalSlicer":
      return slicing(p);
    case "Smoothing":
      return `The images were spatially smoothed${tool(p)}${settings(p.smoothing_params)}.`;
    case "SpaceWarper":
      return `The images were warped to ${p.reference === "T1w" ? "native" : text(p.reference)} space${tool(p)}.`;
    default:
      return `The step ${kind} was applied${settings(p)}.`;
  }
}

function regions(p: Parameters, { atlas }: Citing): string {
  const names = (value: unknown): string => inWords([value].flat().map((name) => atlas(text(name))));
  const key = given(p.agg_method) ? "agg_method" : "method";
  const reduced = given(p[key])
    ? `, taking the ${text(p[key]).replaceAll("_", " ")}${settings(p[`${key}_params`])} over each region's voxels`
    : "";
  const covered = p.min_coverage
    ? `, leaving out voxels without data, and regions with a coverage below ${text(p.min_coverage)}`
    : "";
  const spheres = p.radius ? `spheres of ${text(p.radius)} mm radius around` : "the voxels at";
  const [where] = present(
    given(p.parcellation) && ` for the parcels of ${names(p.parcellation)}`,
    given(p.parcellation_one) &&
      ` between the parcels of ${names(p.parcellation_one)} and those of ${names(p.parcellation_two)}`,
    given(p.coords) && ` for ${spheres} the coordinates ${names(p.coords)}`,
    given(p.maps) && ` for the maps of ${names(p.maps)}`,
  );
  return (where ?? "") + reduced + masked(p) + covered;
}

function connectivity(p: Parameters, { cite }: Citing): string {
  const method = text(p.conn_method ?? "correlation");
  return present(
    method === "correlation" ? "Pearson correlation" : method + (method === "xi correlation" ? cite("xi") : ""),
    mapping(p.conn_method_params).empirical === false &&
      method !== "xi correlation" &&
      `with Ledoit-Wolf shrinkage${cite("shrinkage")}`,
    p.fisher_z && "with Fisher's z transform",
  ).join(" ");
}

const COMPLEXITY: Readonly<Record<string, readonly [string, keyof typeof SOURCES]>> = {
  SampleEntropy: ["Sample entropy", "sampleEntropy"],
  MultiscaleEntropyAUC: ["The area under the multiscale entropy curve", "multiscaleEntropy"],
  RangeEntropy: ["Range entropy", "rangeEntropy"],
  RangeEntropyAUC: ["The area under the range entropy curve", "rangeEntropy"],
  PermEntropy: ["Permutation entropy", "permutationEntropy"],
  WeightedPermEntropy: ["Weighted permutation entropy", "weightedPermutationEntropy"],
  HurstExponent: ["The Hurst exponent by detrended fluctuation analysis", "fluctuation"],
};

function measure(kind: string, p: Parameters, citing: Citing): string | undefined {
  const { cite } = citing;
  if (Object.hasOwn(COMPLEXITY, kind)) return COMPLEXITY[kind][0] + cite(COMPLEXITY[kind][1]) + settings(p.params);
  switch (kind.replace(/(Parcels|Spheres|Maps)$|^(Parcel|Sphere|Maps)(?=Aggregation)/, "")) {
    case "Aggregation":
      return `The regional signal${p.time_method ? ` (over time: ${text(p.time_method)}${settings(p.time_method_params)})` : ""}`;
    case "FunctionalConnectivity":
      return `Functional connectivity by ${connectivity(p, citing)}`;
    case "EdgeCentricFC":
      return `Edge-centric functional connectivity${cite("edges")} by ${connectivity(p, citing)}`;
    case "CrossParcellationFC":
      return `Functional connectivity by ${text(p.corr_method).replace(/^./, (first) => first.toUpperCase())} correlation`;
    case "RSSETSMarker":
      return `The root sum of squares of the edge time series${cite("cofluctuation")}`;
    case "ReHo":
      return `Regional homogeneity${cite("reho")}${settings(p.reho_params)}`;
    case "ALFF":
      return `The amplitude of low-frequency fluctuations at ${text(p.highpass)}–${text(p.lowpass)} Hz${cite("alff")}, absolute and fractional${cite("falff")},`;
    case "TemporalSNR":
      return "The temporal signal-to-noise ratio";
    case "BrainPrint":
      return `BrainPrint${cite("brainPrint")}${settings({ num: p.num, norm: p.norm, reweight: p.reweight })}`;
  }
  return undefined;
}

export function describeMarker(kind: string, p: Parameters, citing: Citing): string {
  const what = measure(kind, p, citing);
  return what
    ? `${what} was computed${tool(p)}${regions(p, citing)}.`
    : `The marker ${kind} was computed${settings(p)}.`;
}
