import { differsFromJunifer } from "@fornix/components";
import { defineMeasure } from "@fornix/extensions";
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
import { type BuiltIn, byRegion } from "../built-in-parts.js";
import { warnOfGaps } from "./gaps.js";

/** As in junifer, a given `params` replaces the default whole. */
function complexity<P extends object>(
  kind: string,
  summary: string,
  params: z.ZodType<P>,
  defaults: P,
  measure: (series: Float64Array, params: P) => number,
): BuiltIn {
  const given = params
    .nullable()
    .default(defaults as never)
    .transform((value) => value ?? defaults);
  return defineMeasure({
    kind,
    over: "parcels",
    summary: `${summary} of the time series of`,
    parameters: z.strictObject({ params: given.describe("If it is given, every key must be.") }),
    outputs: { complexity: "vector" },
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

export const COMPLEXITY_MEASURES: readonly BuiltIn[] = [
  complexity("SampleEntropy", "The sample entropy", matching, { m: 4, delay: 1, tol: 0.5 }, sampleEntropy),
  complexity(
    "MultiscaleEntropyAUC",
    "The area under the multiscale entropy",
    z.strictObject({ m, tol, scale: z.int().min(1).describe("The coarsest scale.") }),
    { m: 2, tol: 0.5, scale: 10 },
    multiscaleEntropyAuc,
  ),
  differing(
    SELF_MATCH,
    complexity("RangeEntropy", "The range entropy", matching, { m: 2, delay: 1, tol: 0.5 }, rangeEntropy),
  ),
  differing(
    SELF_MATCH,
    complexity(
      "RangeEntropyAUC",
      "The area under the range entropy",
      z.strictObject({ m, delay, n_r: z.int().min(1).max(100_000).describe("The number of tolerances.") }),
      { m: 2, delay: 1, n_r: 10 },
      rangeEntropyAuc,
    ),
  ),
  complexity("PermEntropy", "The permutation entropy", ordinal, { m: 4, delay: 1 }, permutationEntropy),
  complexity(
    "WeightedPermEntropy",
    "The weighted permutation entropy",
    ordinal,
    { m: 4, delay: 1 },
    weightedPermutationEntropy,
  ),
  differing(
    WINDOWS,
    complexity(
      "HurstExponent",
      "The Hurst exponent",
      z.strictObject({ method: z.literal("dfa").describe("Detrended fluctuation analysis.") }),
      { method: "dfa" as const },
      hurstExponent,
    ),
  ),
];
