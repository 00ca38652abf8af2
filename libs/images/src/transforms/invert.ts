import { applyAffine, type Grid, invertAffine, type Point } from "@fornix/images";
import { movePoints, type Pull } from "./pull.js";

const TOLERANCE_MM = 1e-3;
/** Newton's method converges so fast that going on to this costs one more step. */
const AIM_MM = 1e-8;
const STEP_MM = 1e-3;
const MAX_STEPS = 50;
const MAX_HALVINGS = 20;
const LATTICE = [0.1, 0.3, 0.5, 0.7, 0.9];
const MAX_STARTS = 8;

/** Infinite if a point is NaN. */
function distance(a: Point, b: Point): number {
  const length = Math.hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
  return Number.isNaN(length) ? Infinity : length;
}

/** For each target, the point that `pull` takes to it, or NaN. The search starts from a lattice over `near`. */
export function invertPoints(pull: Pull, targets: readonly Point[], near: Grid): Point[] {
  const [nx, ny, nz] = near.shape.map((length) => length - 1);
  const starts = LATTICE.flatMap((x) =>
    LATTICE.flatMap((y) => LATTICE.map((z) => applyAffine(near.affine, [x * nx, y * ny, z * nz]))),
  );
  const ends = movePoints(pull, starts);
  return targets.map((target) => {
    const ranked = starts
      .map((start, i) => ({ start, miss: distance(ends[i], target) }))
      .filter(({ miss }) => miss < Infinity)
      .sort((a, b) => a.miss - b.miss);
    for (const { start } of ranked.slice(0, MAX_STARTS)) {
      const found = newton(pull, target, start);
      if (found) return found;
    }
    return [NaN, NaN, NaN];
  });
}

/** Each step is halved until it helps, which keeps it inside a field and out of cycles. */
function newton(pull: Pull, target: Point, start: Point): Point | undefined {
  const missOf = (point: Point): number => distance(movePoints(pull, [point])[0], target);
  let point = start;
  for (let steps = 0; steps < MAX_STEPS && missOf(point) > AIM_MM; steps++) {
    const [x, y, z] = point;
    const [dx, dy, dz] = applyAffine(invertAffine(tangentAt(pull, point)), target);
    const miss = missOf(point);
    const better = Array.from({ length: MAX_HALVINGS }, (_, n): Point => {
      return [x + dx / 2 ** n, y + dy / 2 ** n, z + dz / 2 ** n];
    }).find((candidate) => missOf(candidate) < miss);
    if (!better) break;
    point = better;
  }
  return missOf(point) <= TOLERANCE_MM ? point : undefined;
}

/** The affine from a small step away from the point to where the pull takes it. */
function tangentAt(pull: Pull, [x, y, z]: Point): number[] {
  const [centre, ...moved] = movePoints(pull, [
    [x, y, z],
    [x + STEP_MM, y, z],
    [x, y + STEP_MM, z],
    [x, y, z + STEP_MM],
  ]);
  return centre.flatMap((value, row) => [...moved.map((point) => (point[row] - value) / STEP_MM), value]);
}
