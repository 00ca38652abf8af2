import { addMultiple, dot } from "@fornix/numerics/statistics";
import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { rowsOf, type Weights } from "./weights.js";

/** As a share of the matrix's norm. */
const RESIDUAL = 1e-13;
const AGREEMENT = 1e-7;
const FIRST_CHECK = 12;

/**
 * The magnitudes of the unit eigenvector of the largest eigenvalue. Weights must be finite and symmetric. If that
 * eigenvalue is repeated, as with two equal components, no vector is singled out and all values are NaN.
 */
export function eigenvectorCentrality(weights: Weights): Float64Array {
  // A search ends at its start's projection on the eigenspace, so two agree only if that has one dimension.
  const [first, second] = [1, 2].map((seed) => leadingVector(weights, seed).map(Math.abs));
  return first.every((value, i) => Math.abs(value - second[i]) < AGREEMENT) ? first : first.fill(NaN);
}

/** Lanczos with full reorthogonalisation: a few dozen products, where a full decomposition takes seconds. */
function leadingVector(weights: Weights, seed: number): Float64Array {
  const rows = rowsOf(weights);
  const tolerance = RESIDUAL * Math.sqrt(dot(weights.values, weights.values));
  const basis: Float64Array[] = [];
  const [diagonal, lengths]: number[][] = [[], []];
  // Irregular, so that no symmetry of the graph hides an eigenvector from it.
  let next = Float64Array.from(rows, (_, i) => (1e4 * Math.sin(seed + 3 * i)) % 1);
  let length = Math.sqrt(dot(next, next));
  for (let check = FIRST_CHECK; ;) {
    const vector = next.map((value) => value / length);
    basis.push(vector);
    lengths.push(length);
    next = Float64Array.from(rows, (row) => dot(row, vector));
    diagonal.push(dot(next, vector));
    // The second pass removes what rounding left in the first.
    for (const earlier of [...basis, ...basis]) addMultiple(next, -dot(next, earlier), earlier);
    length = Math.sqrt(dot(next, next));
    const isExhausted = length <= tolerance || basis.length === rows.length;
    if (!isExhausted && basis.length < check) continue;
    const shares = leadingOfTridiagonal(diagonal, lengths);
    if (isExhausted || Math.abs(length * shares[basis.length - 1]) <= tolerance) {
      const found = new Float64Array(rows.length);
      basis.forEach((each, i) => addMultiple(found, shares[i], each));
      return found;
    }
    check *= 1.5;
  }
}

/** `beside[i]` links i and i - 1. */
function leadingOfTridiagonal(diagonal: number[], beside: number[]): number[] {
  const matrix = Matrix.diag(diagonal);
  for (let i = 1; i < diagonal.length; i++) matrix.set(i, i - 1, beside[i]).set(i - 1, i, beside[i]);
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(matrix, { assumeSymmetric: true });
  return eigenvectorMatrix.getColumn(realEigenvalues.indexOf(Math.max(...realEigenvalues)));
}
