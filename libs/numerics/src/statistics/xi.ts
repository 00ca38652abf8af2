/** Chatterjee's ξ: how far one series is a function of another. */
import { rank, type Ranking } from "./ranks.js";
import type { SeriesSet } from "./series.js";

/** Fills the P × P `result`: entry (i, j) is how far series j is a function of series i. */
export function fillXi(result: Float64Array, series: SeriesSet): void {
  const rankings = series.map(rank);
  // For each volume, the number of values that are no larger than its own.
  const ranks = rankings.map(({ starts, groupOf }) => groupOf.map((group) => starts[group + 1]));
  const chanceJumps = rankings.map(jumpsByChance);
  rankings.forEach((predictor, i) => {
    const hasTies = predictor.starts.length <= predictor.order.length;
    for (let j = 0; j < series.length; j++) {
      const jumps = hasTies ? meanJumps(predictor, rankings[j].order, ranks[j]) : jumpsAlong(predictor.order, ranks[j]);
      result[i * series.length + j] = 1 - jumps / chanceJumps[j];
    }
  });
}

/** The total jump in rank to expect from an unrelated order. Without ties it is (N² − 1)/3. */
function jumpsByChance({ order, starts }: Ranking): number {
  const volumes = order.length;
  let sum = 0;
  for (let g = 0; g + 1 < starts.length; g++) sum += (starts[g + 1] - starts[g]) * starts[g] * (volumes - starts[g]);
  return (2 * sum) / volumes;
}

function jumpsAlong(order: Int32Array, ranks: Int32Array): number {
  let sum = 0;
  let previous = ranks[order[0]];
  for (let t = 1; t < order.length; t++) {
    const next = ranks[order[t]];
    sum += Math.abs(next - previous);
    previous = next;
  }
  return sum;
}

/**
 * The total jump, averaged over every way to order the predictor's ties. Leaving ties in time order would instead
 * count the response's autocorrelation as dependence.
 *
 * Two volumes of one group of g are neighbours with probability 2/g, and two of successive groups with 1/(g·g′).
 * Meeting the volumes by ascending response, each one's distance to all earlier ones follows from a count and a sum.
 */
function meanJumps({ starts, groupOf }: Ranking, responseOrder: Int32Array, ranks: Int32Array): number {
  const groups = starts.length - 1;
  const counts = new Int32Array(groups);
  const sums = new Float64Array(groups);
  let total = 0;
  for (let i = 0; i < responseOrder.length; i++) {
    const g = groupOf[responseOrder[i]];
    const r = ranks[responseOrder[i]];
    let distance = 2 * (counts[g] * r - sums[g]);
    if (g > 0) distance += (counts[g - 1] * r - sums[g - 1]) / (starts[g] - starts[g - 1]);
    if (g + 1 < groups) distance += (counts[g + 1] * r - sums[g + 1]) / (starts[g + 2] - starts[g + 1]);
    total += distance / (starts[g + 1] - starts[g]);
    counts[g]++;
    sums[g] += r;
  }
  return total;
}
