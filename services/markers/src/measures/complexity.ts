import { describeSettings, differsFromJunifer, type Paper, paper } from "@fornix/components";
import {
  hurstExponent,
  multiscaleEntropyAuc,
  permutationEntropy,
  rangeEntropy,
  rangeEntropyAuc,
  sampleEntropy,
  weightedPermutationEntropy,
} from "@fornix/numerics/statistics";
import * as z from "zod";
import { type BuiltIn, builtInMeasure, byRegion } from "../built-in-parts.js";
import { warnOfGaps } from "./gaps.js";

/** As in junifer, a given `params` replaces the default whole. */
function complexity<P extends object>(
  kind: string,
  summary: string,
  [what, source]: readonly [string, Paper],
  params: z.ZodType<P>,
  defaults: P,
  measure: (series: Float64Array, params: P) => number,
): BuiltIn {
  const given = params
    .nullable()
    .default(defaults as never)
    .transform((value) => value ?? defaults);
  return builtInMeasure({
    kind,
    over: "parcels",
    summary: `${summary} of the time series of`,
    parameters: z.strictObject({ params: given.describe("If it is given, every key must be.") }),
    join: "average",
    outputs: { complexity: "vector" },
    wording: (parameters, { cite }) => ({ what: what + cite(source) + describeSettings(parameters.params) }),
    async compute(input, parameters) {
      const { regions } = input;
      await warnOfGaps("A complexity measure", input);
      const values = Float64Array.from(byRegion(await regions.series()), (x) => measure(x, parameters.params));
      return { complexity: { columns: regions.names, values } };
    },
  });
}

const differing = (what: string, measure: BuiltIn): BuiltIn => ({
  ...measure,
  cautions: () => [{ parameter: "kind", message: differsFromJunifer(what, "markers") }],
});

const SELF_MATCH = "Range entropy subtracts no self-match, while junifer's does with some versions of neurokit2.";
const WINDOWS = "The Hurst exponent has fixed window sizes, while junifer's depend on its version of neurokit2.";

const m = z.int().min(1).describe("The length of a template.");
const delay = z.int().min(1).describe("The step between a template's samples, in volumes.");
const tol = z.number().positive().describe("The tolerance.");
const matching = z.strictObject({ m, delay, tol });
const ordinal = z.strictObject({ m: m.min(2).max(18).describe("The length of a pattern."), delay });

// prettier-ignore
const SAMPLE = paper("Richman and Moorman", 2000,
  "Physiological time-series analysis using approximate entropy and sample entropy",
  "American Journal of Physiology: Heart and Circulatory Physiology 278(6), H2039–H2049", "10.1152/ajpheart.2000.278.6.H2039");
// prettier-ignore
const MULTISCALE = paper("Costa et al.", 2002,
  "Multiscale entropy analysis of complex physiologic time series",
  "Physical Review Letters 89(6), 068102", "10.1103/PhysRevLett.89.068102");
// prettier-ignore
const RANGE = paper("Omidvarnia et al.", 2018,
  "Range entropy: a bridge between signal complexity and self-similarity",
  "Entropy 20(12), 962");
// prettier-ignore
const PERMUTATION = paper("Bandt and Pompe", 2002,
  "Permutation entropy: a natural complexity measure for time series",
  "Physical Review Letters 88(17), 174102", "10.1103/PhysRevLett.88.174102");
// prettier-ignore
const WEIGHTED = paper("Fadlallah et al.", 2013,
  "Weighted-permutation entropy: a complexity measure for time series incorporating amplitude information",
  "Physical Review E 87(2), 022911", "10.1103/PhysRevE.87.022911");
// prettier-ignore
const FLUCTUATION = paper("Peng et al.", 1994,
  "Mosaic organization of DNA nucleotides",
  "Physical Review E 49(2), 1685–1689", "10.1103/PhysRevE.49.1685");

export const COMPLEXITY_MEASURES: readonly BuiltIn[] = [
  complexity(
    "SampleEntropy",
    "The sample entropy",
    ["Sample entropy", SAMPLE],
    matching,
    { m: 4, delay: 1, tol: 0.5 },
    sampleEntropy,
  ),
  complexity(
    "MultiscaleEntropyAUC",
    "The area under the multiscale entropy",
    ["The area under the multiscale entropy curve", MULTISCALE],
    z.strictObject({ m, tol, scale: z.int().min(1).describe("The coarsest scale.") }),
    { m: 2, tol: 0.5, scale: 10 },
    multiscaleEntropyAuc,
  ),
  differing(
    SELF_MATCH,
    complexity(
      "RangeEntropy",
      "The range entropy",
      ["Range entropy", RANGE],
      matching,
      { m: 2, delay: 1, tol: 0.5 },
      rangeEntropy,
    ),
  ),
  differing(
    SELF_MATCH,
    complexity(
      "RangeEntropyAUC",
      "The area under the range entropy",
      ["The area under the range entropy curve", RANGE],
      z.strictObject({ m, delay, n_r: z.int().min(1).max(100_000).describe("The number of tolerances.") }),
      { m: 2, delay: 1, n_r: 10 },
      rangeEntropyAuc,
    ),
  ),
  complexity(
    "PermEntropy",
    "The permutation entropy",
    ["Permutation entropy", PERMUTATION],
    ordinal,
    { m: 4, delay: 1 },
    permutationEntropy,
  ),
  complexity(
    "WeightedPermEntropy",
    "The weighted permutation entropy",
    ["Weighted permutation entropy", WEIGHTED],
    ordinal,
    { m: 4, delay: 1 },
    weightedPermutationEntropy,
  ),
  differing(
    WINDOWS,
    complexity(
      "HurstExponent",
      "The Hurst exponent",
      ["The Hurst exponent by detrended fluctuation analysis", FLUCTUATION],
      z.strictObject({ method: z.literal("dfa").describe("Detrended fluctuation analysis.") }),
      { method: "dfa" as const },
      hurstExponent,
    ),
  ),
];
