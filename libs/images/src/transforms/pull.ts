import type { Affine, Point } from "@fornix/images";

/**
 * What a file that moves images from `src` to `dst` holds: a function from points of `dst` to points of `src`. It works
 * in place on x, y, z triples. A point that has no answer becomes NaN.
 */
export type Pull = (points: Float64Array) => void;

export function affinePull(affine: Affine): Pull {
  const m = Float64Array.from(affine);
  return (points) => {
    for (let p = 0; p < points.length; p += 3) {
      const x = points[p];
      const y = points[p + 1];
      const z = points[p + 2];
      points[p] = m[0] * x + m[1] * y + m[2] * z + m[3];
      points[p + 1] = m[4] * x + m[5] * y + m[6] * z + m[7];
      points[p + 2] = m[8] * x + m[9] * y + m[10] * z + m[11];
    }
  };
}

/** Several pulls as one, listed in the order that an image takes them. A point takes the last first. */
export function chain(pulls: readonly Pull[]): Pull {
  const forPoints = pulls.toReversed();
  return (points) => forPoints.forEach((pull) => pull(points));
}

export function movePoints(pull: Pull, points: readonly Point[]): Point[] {
  const moved = Float64Array.from(points.flat());
  pull(moved);
  return points.map((_, p) => [moved[3 * p], moved[3 * p + 1], moved[3 * p + 2]]);
}
