/**
 * Functions of dense n × n matrices in float64. A packed matrix is a symmetric one's lower triangle, row by row.
 *
 * The logarithm needs no eigenvectors, which would be most of its cost. The matrix is made tridiagonal, and then
 * log T = log a + ∫ 1/(a + s) − 1/(T + s) ds over s > 0, where each inverse takes only n² operations.
 */
import code from "./generated/symmetric.js";
import { paddedSize, putPadded, takePadded } from "./padded.js";
import { lazyKernel, withScratch } from "./runtime.js";

interface SymmetricKernel {
  unpack(packed: number, n: number, matrix: number, size: number): void;
  pack(matrix: number, size: number, packed: number, n: number): void;
  multiplyTransposed(a: number, b: number, result: number, size: number, isSymmetric: boolean): void;
  tridiagonalize(
    matrix: number,
    size: number,
    n: number,
    diagonal: number,
    beside: number,
    reflections: number,
    work: number,
  ): void;
  undoReflections(matrix: number, size: number, n: number, reflections: number, work: number): void;
  addInverses(
    diagonal: number,
    beside: number,
    n: number,
    shifts: number,
    weights: number,
    matrix: number,
    size: number,
    work: number,
  ): void;
  hasCholeskyFactor(packed: number, n: number, shrink: number, factor: number, size: number): number;
}

const kernel = lazyKernel<SymmetricKernel>(code);
const BYTES = Float64Array.BYTES_PER_ELEMENT;

/** The positive half of Gauss and Legendre's ten nodes on [-1, 1], with their weights. */
const HALF_RULE = [
  [0.14887433898163122, 0.295524224714753],
  [0.4333953941292472, 0.2692667193099965],
  [0.6794095682990244, 0.219086362515982],
  [0.8650633666889845, 0.14945134915058036],
  [0.9739065285171717, 0.06667134430868807],
];
/** The widest range of log s that ten nodes integrate to 10⁻¹². */
const PANEL_WIDTH = 3;
/** An eigenvalue below this share of the largest is rounding noise. */
const SMALLEST_SHARE = 1e-15;

/** The transpose of `a` times `b`. */
export function multiplyTransposed(a: Float64Array, b: Float64Array, n: number): Float64Array {
  const size = paddedSize(n);
  return withScratch((scratch) => {
    const result = scratch.reserve(BYTES * size * size);
    kernel().multiplyTransposed(putPadded(scratch, a, n), putPadded(scratch, b, n), result, size, false);
    return takePadded(scratch, result, n);
  });
}

/** Whether all eigenvalues exceed `margin` once the matrix is scaled to a diagonal of ones. */
export function isPositiveDefinite(packed: Float64Array, n: number, margin: number): boolean {
  const size = paddedSize(n);
  return withScratch(
    (scratch) =>
      kernel().hasCholeskyFactor(scratch.put(packed), n, 1 - margin, scratch.zeros(BYTES * size * size), size) !== 0,
  );
}

/** The packed logarithm of a packed matrix C or, with a whitener Z, of Zᵀ C Z. Undefined unless that is positive definite. */
export function matrixLogarithm(packed: Float64Array, n: number, whitener?: Float64Array): Float64Array | undefined {
  const size = paddedSize(n);
  return withScratch((scratch) => {
    const [matrix, other] = [scratch.reserve(BYTES * size * size), scratch.reserve(BYTES * size * size)];
    const [diagonal, beside, work] = [1, 1, 20].map((count) => scratch.zeros(BYTES * count * size));
    const triangle = scratch.put(packed);
    kernel().unpack(triangle, n, matrix, size);
    if (whitener) {
      const factor = putPadded(scratch, whitener, n);
      kernel().multiplyTransposed(matrix, factor, other, size, false);
      kernel().multiplyTransposed(factor, other, matrix, size, true);
    }
    kernel().tridiagonalize(matrix, size, n, diagonal, beside, other, work);
    const bounds = boundEigenvalues(scratch.view(Float64Array, diagonal, n), scratch.view(Float64Array, beside, n));
    if (!bounds) return undefined;

    const { shifts, weights, constant } = planQuadrature(...bounds);
    const [shiftsAt, weightsAt] = [scratch.put(shifts), scratch.put(weights)];
    const entries = scratch.view(Float64Array, matrix, size * size).fill(0);
    for (let i = 0; i < n; i++) entries[i * size + i] = constant;
    for (let at = 0; at < shifts.byteLength; at += 2 * HALF_RULE.length * BYTES)
      kernel().addInverses(diagonal, beside, n, shiftsAt + at, weightsAt + at, matrix, size, work);
    kernel().undoReflections(matrix, size, n, other, work);
    kernel().pack(matrix, size, triangle, n);
    return scratch.view(Float64Array, triangle, packed.length).slice();
  });
}

/** Bounds on a tridiagonal matrix's eigenvalues, each within a small factor. Undefined unless all are positive. */
function boundEigenvalues(diagonal: Float64Array, beside: Float64Array): [number, number] | undefined {
  const n = diagonal.length;
  let high = 0;
  for (let i = 0; i < n; i++)
    high = Math.max(high, diagonal[i] + Math.abs(beside[i]) + (i + 1 < n ? Math.abs(beside[i + 1]) : 0));
  for (let low = high / 4; low > SMALLEST_SHARE * high; low /= 4) {
    let pivot = 1;
    for (let i = 0; i < n && pivot > 0; i++) pivot = diagonal[i] - low - (beside[i] * beside[i]) / pivot;
    if (pivot > 0) return [low, high];
  }
  return undefined;
}

/** log x = constant + Σ weight / (x + shift) between the bounds: integrated over s below them, log s between, 1/s above. */
function planQuadrature(low: number, high: number): { shifts: Float64Array; weights: Float64Array; constant: number } {
  const panels = Math.ceil(Math.log(high / low) / PANEL_WIDTH);
  const width = Math.log(high / low) / panels;
  const count = 2 * HALF_RULE.length * (panels + 2);
  const [shifts, weights] = [new Float64Array(count), new Float64Array(count)];
  let [constant, filled] = [Math.log(low), 0];
  const add = (shift: number, weight: number): void => {
    constant += weight / (low + shift);
    shifts[filled] = shift;
    weights[filled++] = -weight;
  };
  for (const [node, weight] of HALF_RULE) {
    for (const t of [(1 - node) / 2, (1 + node) / 2]) {
      add(low * t, (low * weight) / 2);
      add(high / t, (high * weight) / (2 * t * t));
      for (let panel = 0; panel < panels; panel++) {
        const shift = low * Math.exp((panel + t) * width);
        add(shift, (shift * width * weight) / 2);
      }
    }
  }
  return { shifts, weights, constant };
}
