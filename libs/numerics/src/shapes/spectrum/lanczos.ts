/**
 * Thick-restart Lanczos on (A - σB)⁻¹B, whose largest eigenvalues 1 / (λ - σ) belong to the smallest λ.
 * Every vector is kept orthonormal to all earlier ones in the inner product of B.
 */
import type { PencilSpace } from "@fornix/kernels";
import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { AnalysisFailure } from "../analysis-failure.js";

/** A residual this small, relative to its eigenvalue, has converged. */
const TOLERANCE = 1e-9;
/** A new direction this short, relative to what it came from, is rounding error. */
const BREAKDOWN = 1e-13;
const MAX_RESTARTS = 100;
const MAX_ORTHOGONALISATIONS = 4;

/** Beyond the basis, the space must hold the next direction, and B times the latest vector. */
export const SPARE_VECTORS = 2;

export interface Lanczos {
  /** Its pencil has been factorised. */
  readonly space: PencilSpace;
  /** The most vectors in the basis, known eigenvectors included. */
  readonly capacity: number;
  readonly random: () => number;
}

interface RitzPair {
  readonly value: number;
  /** The vector, as weights of the basis. */
  readonly weights: number[];
  /** The part of the next direction in the operator's image of the vector. Its size is the residual. */
  readonly coupling: number;
}

/**
 * Given eigenvectors in the first `known` vectors of the space, puts `wanted` more after them, from the low end of the
 * spectrum. Copies of a repeated eigenvalue may be passed over.
 */
export function findEigenvectors(lanczos: Lanczos, known: number, wanted: number): void {
  const { space, capacity } = lanczos;
  const room = capacity - known;
  // Checks are not free, and little converges before the basis is twice the number wanted.
  const firstCheck = 2 * wanted + 10;
  const checkEvery = Math.max(6, Math.ceil(wanted / 8));
  let projected = Matrix.zeros(room + 1, room + 1);
  const couple = (i: number, j: number, value: number): unknown => projected.set(i, j, value).set(j, i, value);

  startAfresh(lanczos, known);
  for (let length = 1, restarts = 0; restarts <= MAX_RESTARTS; length++) {
    const last = length - 1;
    const { alpha, beta } = step(lanczos, known + last, last > 0 ? projected.get(last - 1, last) : 0);
    couple(last, last, alpha);
    couple(last, length, beta);
    if (length < room && (length < firstCheck || (length - firstCheck) % checkEvery !== 0)) continue;

    const pairs = ritzPairs(projected.subMatrix(0, last, 0, last), beta);
    const converged = pairs.slice(0, wanted).every(({ value, coupling }) => Math.abs(coupling) <= TOLERANCE * value);
    if (!converged && length < room) continue;
    const kept = pairs.slice(0, converged ? wanted : wanted + Math.floor((room - wanted) / 3));
    space.recombine(
      known,
      kept.map(({ weights }) => weights),
    );
    if (converged) return;

    space.copy(known + length, known + kept.length);
    projected = Matrix.zeros(room + 1, room + 1);
    kept.forEach(({ value, coupling }, i) => {
      couple(i, i, value);
      couple(i, kept.length, coupling);
    });
    length = kept.length;
    restarts++;
  }
  throw new AnalysisFailure(`its eigenvalues did not converge in ${MAX_RESTARTS} restarts`);
}

/** Largest value first. */
function ritzPairs(projected: Matrix, beta: number): RitzPair[] {
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(projected, { assumeSymmetric: true });
  return realEigenvalues
    .map((value, i) => {
      const weights = eigenvectorMatrix.getColumn(i);
      return { value, weights, coupling: beta * weights[weights.length - 1] };
    })
    .sort((a, b) => b.value - a.value);
}

const massProduct = ({ capacity }: Lanczos): number => capacity + 1;

/** Makes the vector after `current`, and gives the new diagonal and off-diagonal entries of the projected matrix. */
function step(lanczos: Lanczos, current: number, previousBeta: number): { alpha: number; beta: number } {
  const { space } = lanczos;
  const next = current + 1;
  space.copy(massProduct(lanczos), next);
  space.solve(next);
  const [alpha] = space.dots(next, massProduct(lanczos), 1);
  if (!Number.isFinite(alpha)) throw new AnalysisFailure("its matrices are beyond double precision");
  if (next === space.size) return { alpha, beta: 0 };

  // With the two large components gone, one pass over the whole basis is nearly always enough.
  space.add(next, current - 1, [-previousBeta, -alpha]);
  const beta = orthonormalise(lanczos, next);
  if (beta > BREAKDOWN * alpha) return { alpha, beta };
  startAfresh(lanczos, next);
  return { alpha, beta: 0 };
}

/** Fills a vector with a random direction that the earlier ones lack. */
function startAfresh(lanczos: Lanczos, vector: number): void {
  const { space, random } = lanczos;
  const values = space.view(vector);
  for (let i = 0; i < values.length; i++) values[i] = random();
  // One application of the operator damps the roughness that sliver triangles would magnify in the residuals.
  orthonormalise(lanczos, vector);
  space.copy(massProduct(lanczos), vector);
  space.solve(vector);
  if (orthonormalise(lanczos, vector) === 0) throw new AnalysisFailure("its matrices are beyond double precision");
}

/**
 * Makes a vector orthonormal to all before it, and leaves B times it in its place in the space.
 * Gives its length before scaling, or 0 if nothing is left of it.
 */
function orthonormalise(lanczos: Lanczos, vector: number): number {
  const { space } = lanczos;
  const product = massProduct(lanczos);
  const measure = (): number => {
    space.timesMass(vector, product);
    return Math.sqrt(space.dots(vector, product, 1)[0]);
  };
  let length = measure();
  for (let pass = 0; pass < MAX_ORTHOGONALISATIONS; pass++) {
    const before = length;
    space.add(
      vector,
      0,
      space.dots(product, 0, vector).map((overlap) => -overlap),
    );
    length = measure();
    // If much cancelled, what is left holds rounding error along the basis.
    if (length > Math.SQRT1_2 * before) {
      space.scale(vector, 1 / length);
      space.scale(product, 1 / length);
      return length;
    }
  }
  return 0;
}
