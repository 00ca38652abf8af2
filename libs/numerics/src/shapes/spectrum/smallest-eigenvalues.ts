/**
 * The smallest eigenvalues of a connected surface of unit area. Lanczos proposes them, and two checks that do not rely
 * on it decide: each pair has a small residual, and a count by inertia shows that none is missing.
 */
import { type Pencil, type PencilSpace, withPencil } from "@fornix/kernels";
import { AnalysisFailure } from "../analysis-failure.js";
import { planElimination } from "./elimination.js";
import { findEigenvectors, type Lanczos, SPARE_VECTORS } from "./lanczos.js";

/** σ. At unit area, the first positive eigenvalue is 8π for a sphere and about 1 for a long thin structure. */
const SHIFT = -1;
/** The most that a residual may allow an eigenvalue to be off, relatively. The true error is nearer its square. */
const MAX_RELATIVE_ERROR = 1e-6;
/** Eigenvalues are counted below a point this far, relatively, from any that was found. */
const COUNT_MARGIN = 5e-7;

/** The room that Lanczos has beyond the eigenvectors. */
const headroom = (count: number): number => Math.min(count, 300) + 30;

/** The number of vectors that finding `count` eigenvalues holds in memory. */
export const vectorsNeeded = (size: number, count: number): number =>
  Math.min(size, count + headroom(count)) + SPARE_VECTORS;

/** Ascending, with repeats, and starting with exactly 0. `count` is at most the size of the pencil. */
export function smallestEigenvalues(original: Pencil, count: number): number[] {
  if (count === 1) return [0];
  const { pencil, fronts } = planElimination(original);
  const vectors = vectorsNeeded(pencil.size, count);
  return withPencil(pencil, fronts, vectors, (space) => {
    if (!space.factorise(SHIFT)) throw new AnalysisFailure("its triangles are too thin for double precision");
    return search({ space, capacity: vectors - SPARE_VECTORS, random: seededRandom() }, count);
  });
}

function search(lanczos: Lanczos, count: number): number[] {
  const { space, capacity } = lanczos;
  // values[i] belongs to vector i. The first is the constant function.
  const values = [0];
  space.view(0).fill(1);
  space.timesMass(0, capacity);
  space.scale(0, 1 / Math.sqrt(space.dots(0, capacity, 1)[0]));

  // Each round finds at least one of the wanted values.
  for (let round = 0, wanted = count - 1; round < count && wanted > 0; round++) {
    findEigenvectors(lanczos, values.length, wanted);
    for (let i = 0; i < wanted; i++) values.push(verifiedEigenvalue(space, values.length, capacity));
    while (values.length > count) {
      const largest = values.indexOf(Math.max(...values));
      space.copy(values.length - 1, largest);
      values[largest] = values[values.length - 1];
      values.pop();
    }
    const missing = countMissing(space, values);
    if (missing === 0) return values.sort((a, b) => a - b);
    wanted = Math.min(missing, Math.floor(headroom(count) / 2), capacity - count);
  }
  throw new AnalysisFailure("the eigenvalues that were found do not match a count of them");
}

/** The Rayleigh quotient of a vector, if its residual is small. Overwrites two vectors from `spare` on. */
function verifiedEigenvalue(space: PencilSpace, vector: number, spare: number): number {
  const [residual, other] = [spare, spare + 1];
  space.timesStiffness(vector, residual);
  space.timesMass(vector, other);
  const [energy, mass] = space.dots(vector, residual, 2);
  const value = energy / mass;
  space.add(residual, other, [-value]);
  // In the norm of (A - σB)⁻¹, the residual bounds the distance to a true eigenvalue however thin the triangles are.
  space.copy(residual, other);
  space.solve(other);
  const error = Math.sqrt((Math.abs(space.dots(residual, other, 1)[0]) * (value - SHIFT)) / mass);
  if (error < MAX_RELATIVE_ERROR * value) return value;
  throw new AnalysisFailure("its eigenvalues did not converge to 6 digits");
}

/** How many eigenvalues below the largest of `values` are not among them. Negative if the count makes no sense. */
function countMissing(space: PencilSpace, values: readonly number[]): number {
  let bound = Math.max(...values);
  while (values.some((value) => Math.abs(value - bound) < COUNT_MARGIN * bound)) bound *= 1 - COUNT_MARGIN;
  return (space.countBelow(bound) ?? 0) - values.filter((value) => value < bound).length;
}

/** Xorshift, between -1 and 1. The same surface always gives the same bits. */
function seededRandom(): () => number {
  let state = 0x2545f491;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return state / 2 ** 31;
  };
}
