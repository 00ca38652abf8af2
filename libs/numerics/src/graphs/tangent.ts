/**
 * The tangent space of covariance matrices at their geometric mean G (Varoquaux et al., 2010): C becomes
 * log(G^-1/2 C G^-1/2). Matrices are packed, and are read anew for each step, so that none is held.
 *
 * G minimises the mean squared norm of those logarithms, and their mean points to it. The search keeps a factor Z with
 * Zᵀ G Z = I, and a step S turns it into Z exp(-S/2). That carries earlier steps along unchanged, so L-BFGS applies.
 */
import { matrixLogarithm, multiplyTransposed } from "@fornix/kernels";
import { addMultiple, dot } from "@fornix/numerics/statistics";
import { addToDiagonal, matrixExponential, packTriangle, scaled, unpackTriangle } from "./symmetric.js";

/** The root mean square of the mean logarithm's entries at which one more step is the last. */
const TOLERANCE = 1e-6;
const MAX_PASSES = 60;
/** How many steps L-BFGS remembers. */
const MEMORY = 6;

export interface TangentSpace {
  /** Undefined for a matrix that is singular as seen from the mean. */
  readonly project: (packed: Float64Array) => Float64Array | undefined;
  readonly converged: boolean;
  readonly passes: number;
  /** What `TOLERANCE` is compared with. */
  readonly residual: number;
}

type Matrices = () => AsyncIterable<Float64Array> | Iterable<Float64Array>;

/** How the matrices look from a candidate for the mean. */
interface View {
  /** Z transposed. */
  readonly factor: Float64Array;
  /** The mean logarithm less its multiple of the identity, which is `level`. A step of 1 removes that exactly. */
  readonly direction: Float64Array;
  readonly level: number;
  /** The mean squared norm of the logarithms, each less its multiple of the identity. */
  readonly spread: number;
}

interface Move {
  readonly step: Float64Array;
  /** By how much the direction fell. */
  readonly change: Float64Array;
}

/** There must be a matrix, and all must be positive definite. Undefined if they are too near to singular even so. */
export async function fitTangentSpace(
  matrices: Matrices,
  n: number,
  maxPasses = MAX_PASSES,
): Promise<TangentSpace | undefined> {
  const start = matrixPower(await startingMean(matrices, n), n, -0.5);
  let view = start && (await viewFrom(start, matrices, n));
  if (!view) return undefined;
  let moves: Move[] = [];
  let [passes, damping] = [1, 1];
  for (; measureResidual(view, n) > TOLERANCE && passes < maxPasses; passes++) {
    const step = scaled(chooseStep(view, moves, n), damping);
    const next = await viewFrom(advance(view, step, n), matrices, n);
    // Near the mean, the spread changes by less than its rounding.
    if (!next || (next.spread > view.spread && measureResidual(next, n) > measureResidual(view, n))) {
      [moves, damping] = [[], damping / 2];
      continue;
    }
    const change = view.direction.slice();
    addMultiple(change, -1, next.direction);
    if (dot(step, change) > 0) moves = [...moves, { step, change }].slice(-MEMORY);
    [view, damping] = [next, 1];
  }
  const residual = measureResidual(view, n);
  const converged = residual <= TOLERANCE;
  const factor = converged ? advance(view, chooseStep(view, moves, n), n) : view.factor;
  const whitener = matrixPower(packTriangle(multiplyTransposed(factor, factor, n), n), n, 0.5);
  return whitener && { project: (packed) => matrixLogarithm(packed, n, whitener), converged, passes, residual };
}

/** The arithmetic mean, with each matrix scaled to the same trace so that none outweighs the others. */
async function startingMean(matrices: Matrices, n: number): Promise<Float64Array> {
  const sum = new Float64Array((n * (n + 1)) / 2);
  let [count, logTraces] = [0, 0];
  for await (const packed of matrices()) {
    const { trace } = sumDiagonal(packed, n);
    addMultiple(sum, 1 / trace, packed);
    logTraces += Math.log(trace);
    count++;
  }
  return scaled(sum, Math.exp(logTraces / count) / count);
}

function matrixPower(packed: Float64Array, n: number, power: number): Float64Array | undefined {
  const logarithm = matrixLogarithm(packed, n);
  return logarithm && matrixExponential(unpackTriangle(scaled(logarithm, power), n), n);
}

function sumDiagonal(packed: Float64Array, n: number): { trace: number; squares: number } {
  let [trace, squares] = [0, 0];
  for (let i = 0, at = 0; i < n; at += ++i + 1) {
    trace += packed[at];
    squares += packed[at] ** 2;
  }
  return { trace, squares };
}

async function viewFrom(factor: Float64Array, matrices: Matrices, n: number): Promise<View | undefined> {
  const whitener = factor.map((_, at) => factor[(at % n) * n + Math.floor(at / n)]);
  const sum = new Float64Array((n * (n + 1)) / 2);
  let [count, spread] = [0, 0];
  for await (const packed of matrices()) {
    const logarithm = matrixLogarithm(packed, n, whitener);
    if (!logarithm) return undefined;
    const { trace, squares } = sumDiagonal(logarithm, n);
    addMultiple(sum, 1, logarithm);
    spread += 2 * dot(logarithm, logarithm) - squares - trace ** 2 / n;
    count++;
  }
  const level = sumDiagonal(sum, n).trace / (n * count);
  const direction = addToDiagonal(unpackTriangle(scaled(sum, 1 / count), n), n, -level);
  return { factor, direction, level, spread: spread / count };
}

const measureResidual = ({ direction, level }: View, n: number): number =>
  Math.sqrt(dot(direction, direction) + n * level ** 2) / n;

const advance = ({ factor, level }: View, step: Float64Array, n: number): Float64Array =>
  multiplyTransposed(matrixExponential(scaled(addToDiagonal(step.slice(), n, level), -0.5), n), factor, n);

/** L-BFGS's two loops. */
function chooseStep({ direction, spread }: View, moves: readonly Move[], n: number): Float64Array {
  const rest = direction.slice();
  const shares = moves.toReversed().map(({ step, change }) => {
    const share = dot(step, rest) / dot(step, change);
    addMultiple(rest, -share, change);
    return share;
  });
  // The curvature between two eigenvectors of a logarithm is x coth x, where x is half the gap of their eigenvalues.
  const halfGap = Math.sqrt(Math.max(spread / (2 * n), Number.EPSILON));
  const last = moves.at(-1);
  const length = last ? dot(last.step, last.change) / dot(last.change, last.change) : Math.tanh(halfGap) / halfGap;
  const result = scaled(rest, length);
  for (const [i, { step, change }] of moves.entries())
    addMultiple(result, shares[moves.length - 1 - i] - dot(change, result) / dot(step, change), step);
  return result;
}
