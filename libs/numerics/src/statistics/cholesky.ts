/** Cholesky factorisation with pivoting, which also finds the rank of a positive semi-definite matrix. */
import { addMultiple, diagonalOf, dot } from "./vectors.js";

/** A[order[i]][order[j]] is the dot product of rows i and j. */
export interface Cholesky {
  /** The first `rank` are the independent indices; each of the others is a combination of those. */
  readonly order: readonly number[];
  /** Lower triangular in the first `rank` rows, and zero from column `rank` on. */
  readonly rows: readonly Float64Array[];
  readonly rank: number;
}

/**
 * An index is dependent once the others explain all but the share `tolerance` of its diagonal entry, so the rank does
 * not depend on how rows and columns are scaled. One with a zero diagonal is always dependent.
 */
export function factorize(matrix: Float64Array, size: number, tolerance: number): Cholesky {
  const diagonal = diagonalOf(matrix, size);
  const unexplained = diagonal.slice();
  const order = Array.from({ length: size }, (_, i) => i);
  const rowOf = order.map(() => new Float64Array(size));
  let rank = 0;
  for (; rank < size; rank++) {
    let best = -1;
    let bestShare = tolerance;
    for (let i = rank; i < size; i++) {
      const share = unexplained[order[i]] / diagonal[order[i]];
      if (share > bestShare) [best, bestShare] = [i, share];
    }
    if (best < 0) break;
    const pivot = order[best];
    order[best] = order[rank];
    order[rank] = pivot;
    const root = (rowOf[pivot][rank] = Math.sqrt(unexplained[pivot]));
    for (let i = rank + 1; i < size; i++) {
      const index = order[i];
      const entry = (matrix[pivot * size + index] - dot(rowOf[index], rowOf[pivot], 0, rank)) / root;
      rowOf[index][rank] = entry;
      unexplained[index] -= entry * entry;
    }
  }
  return { order, rows: order.map((index) => rowOf[index]), rank };
}

/** Solves Ly = b over the independent indices. The dot product of two such results is aᵀA⁻¹b. */
export function solveLower({ order, rows, rank }: Cholesky, b: Float64Array): Float64Array {
  const y = new Float64Array(rank);
  let first = 0;
  while (first < rank && b[order[first]] === 0) first++;
  for (let i = first; i < rank; i++) y[i] = (b[order[i]] - dot(rows[i], y, first, i)) / rows[i][i];
  return y;
}

/** Solves Lᵀx = y. The result is in the matrix's own order, with zeros at the dependent indices. */
export function solveUpper({ order, rows, rank }: Cholesky, y: Float64Array): Float64Array {
  const remaining = y.slice();
  const x = new Float64Array(order.length);
  for (let i = rank - 1; i >= 0; i--) {
    x[order[i]] = remaining[i] / rows[i][i];
    addMultiple(remaining, -x[order[i]], rows[i], i);
  }
  return x;
}
