/** Measures of a square matrix whose nodes belong to networks, numbered from 0. The diagonal plays no part. */
import type { Weights } from "./weights.js";

/** 1 less the sum of the squared shares that the networks have in a row's strength; 0 without any strength. */
export function participation({ rows: n, values }: Weights, networks: readonly number[]): Float64Array {
  const sums = new Float64Array(Math.max(...networks) + 1);
  return new Float64Array(n).map((_, row) => {
    sums.fill(0);
    for (let column = 0; column < n; column++) if (column !== row) sums[networks[column]] += values[row * n + column];
    const strength = sums.reduce((total, sum) => total + sum, 0);
    return strength === 0 ? 0 : 1 - sums.reduce((total, sum) => total + (sum / strength) ** 2, 0);
  });
}

/** The mean of the known weights between each two networks, in both directions: a lower triangle, row by row. */
export function networkMeans({ rows: n, values }: Weights, networks: readonly number[]): Float64Array {
  const count = Math.max(...networks) + 1;
  const [sums, known] = [0, 0].map(() => new Float64Array((count * (count + 1)) / 2));
  for (let row = 0; row < n; row++) {
    for (let column = 0; column < n; column++) {
      const weight = values[row * n + column];
      if (row === column || Number.isNaN(weight)) continue;
      const later = Math.max(networks[row], networks[column]);
      const pair = (later * (later + 1)) / 2 + Math.min(networks[row], networks[column]);
      sums[pair] += weight;
      known[pair]++;
    }
  }
  return sums.map((sum, pair) => sum / known[pair]);
}
