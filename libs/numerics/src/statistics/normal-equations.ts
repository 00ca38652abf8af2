import { badInput, counted } from "@fornix/errors";
import { type Cholesky, factorize, solveLower, solveUpper } from "./cholesky.js";
import { isEmpty, type SeriesSet, volumeCount } from "./series.js";
import { addMultiple, diagonalOf, dot, transposed } from "./vectors.js";

/** A map is redundant if the others explain all but this share of its sum of squares: less is lost in forming WᵀW. */
const REDUNDANT_SHARE = 1e-11;
/** A map that adds less than this share to a redundant one is below the precision of float32 maps. */
const NEGLIGIBLE_PART = 2 ** -23;

/**
 * The minimum-norm least-squares fit of P maps W to each volume of Y, as one series per map. `gram` is WᵀW
 * (P × P, row-major) and `sums` is WᵀY (one series per map). A map that is zero throughout gives a series of NaN.
 */
export function solveNormalEquations(gram: Float64Array, sums: SeriesSet): Float64Array[] {
  const size = sums.length;
  if (gram.length !== size * size) {
    throw new RangeError(`The Gram matrix of ${counted(size, "map")} cannot have ${gram.length} entries.`);
  }
  if (isEmpty(gram)) throw badInput("The maps hold values that are not finite. Replace those with 0.");
  if (volumeCount(sums) === 0) return sums.map(() => new Float64Array(0));
  const norms = diagonalOf(gram, size).map(Math.sqrt);
  const factor = factorize(gram, size, REDUNDANT_SHARE);
  const redundancies = nullSpace(factor, norms);
  const fits = transposed(sums).map((volume) => {
    const fit = solveUpper(factor, solveLower(factor, volume));
    removeComponents(fit, redundancies);
    return fit;
  });
  return transposed(fits).map((series, map) => (norms[map] === 0 ? series.fill(NaN) : series));
}

/** An orthonormal basis of the changes to the coefficients that leave the fitted volume as it is. */
function nullSpace(factor: Cholesky, norms: Float64Array): Float64Array[] {
  const basis: Float64Array[] = [];
  for (let i = factor.rank; i < norms.length; i++) {
    const redundant = factor.order[i];
    if (norms[redundant] === 0) continue;
    // Left in, rounding error would tie the redundant map to a much fainter one, whose coefficients are huge.
    const direction = solveUpper(factor, factor.rows[i]).map((weight, map) =>
      Math.abs(weight) * norms[map] < NEGLIGIBLE_PART * norms[redundant] ? 0 : weight,
    );
    direction[redundant] = -1;
    // One pass of Gram-Schmidt does not make nearly parallel directions orthogonal; two do.
    removeComponents(direction, basis);
    removeComponents(direction, basis);
    const length = Math.sqrt(dot(direction, direction));
    basis.push(direction.map((weight) => weight / length));
  }
  return basis;
}

function removeComponents(vector: Float64Array, orthonormal: readonly Float64Array[]): void {
  for (const direction of orthonormal) addMultiple(vector, -dot(vector, direction), direction);
}
