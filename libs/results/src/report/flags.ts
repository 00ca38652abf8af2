/** Which elements stand out. docs/report.md states these rules. */
import { quantile, rounded, sortedFinite } from "./distribution.js";
import { type ElementRow, type Measure, MEASURES } from "./model.js";

interface Rule {
  readonly what: string;
  readonly unit: string;
  /** 1 if more is worse, -1 if less is. */
  readonly worse: 1 | -1;
  /** Beyond this, a value is flagged in any cohort. */
  readonly limit: number;
  /** Without a least distance from the median, a uniform cohort would have outliers by a hair. */
  readonly margin: (median: number) => number;
}

const RULES: Record<Measure, Rule> = {
  displacement: { what: "Mean displacement", unit: " mm", worse: 1, limit: 0.5, margin: () => 0.1 },
  kept: { what: "The share of volumes kept", unit: "%", worse: -1, limit: 50, margin: () => 10 },
  freedom: { what: "The number of degrees of freedom", unit: "", worse: -1, limit: 10, margin: (median) => median / 4 },
  coverage: { what: "Coverage", unit: "%", worse: -1, limit: 50, margin: () => 5 },
  onSignal: { what: "The share of the atlas on signal", unit: "%", worse: -1, limit: 50, margin: () => 5 },
};

/** Makes the median absolute deviation of normal data equal to their standard deviation. */
const MAD_TO_SD = 1.4826;
const [DEVIATIONS, SMALLEST_COHORT] = [3, 3];

export function computeFlags(cohort: readonly ElementRow["measures"][]): ElementRow["flags"][] {
  const flags = cohort.map((): ElementRow["flags"] => ({}));
  for (const measure of MEASURES) {
    const { what, unit, worse, limit, margin } = RULES[measure];
    const values = Float64Array.from(cohort, (measures) => measures[measure] ?? NaN);
    const sorted = sortedFinite(values);
    const median = quantile(sorted, 0.5);
    const spread = MAD_TO_SD * quantile(sorted.map((value) => Math.abs(value - median)).sort(), 0.5);
    const reach = sorted.length < SMALLEST_COHORT ? Infinity : Math.max(DEVIATIONS * spread, margin(median));
    const side = worse > 0 ? "above" : "below";
    values.forEach((value, i) => {
      const stated = `${what} is ${rounded(value, 3)}${unit}`;
      if (worse * (value - limit) > 0) flags[i][measure] = `${stated}, ${side} ${limit}${unit}.`;
      else if (worse * (value - median) > reach)
        flags[i][measure] = `${stated}, far ${side} the cohort's median of ${rounded(median, 3)}${unit}.`;
    });
  }
  return flags;
}
