/** As the Brain Connectivity Toolbox defines them for undirected graphs. A weight on the diagonal is a link. */
import { dot } from "@fornix/numerics/statistics";
import { rowsOf, type Weights } from "./weights.js";

/** The sum of each column. */
export function strength({ columns, values }: Weights): Float64Array {
  const sums = new Float64Array(columns);
  for (let start = 0; start < values.length; start += columns)
    for (let column = 0; column < columns; column++) sums[column] += values[start + column];
  return sums;
}

/** How many weights of each column are not 0; NaN if one is unknown. */
export const degree = (weights: Weights): Float64Array =>
  strength({ ...weights, values: weights.values.map((weight) => Math.abs(Math.sign(weight))) });

/**
 * The geometric means of the weights of a node's triangles, summed, over k(k - 1) for its degree k (Onnela et al.,
 * 2005). Weights keep their sign and are not rescaled. They must be finite and symmetric.
 */
export function clustering(weights: Weights): Float64Array {
  const roots = rowsOf({ ...weights, values: weights.values.map(Math.cbrt) });
  const triangles = new Float64Array(weights.rows);
  for (const [i, row] of roots.entries()) {
    for (let j = 0; j <= i; j++) {
      if (row[j] === 0) continue;
      const throughLink = row[j] * dot(row, roots[j]);
      triangles[i] += throughLink;
      if (j < i) triangles[j] += throughLink;
    }
  }
  return degree(weights).map((k, node) => (k < 2 ? 0 : triangles[node] / (k * (k - 1))));
}
