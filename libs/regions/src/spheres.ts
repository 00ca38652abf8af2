import { roundHalfToEven } from "@fornix/numerics/statistics";
import type { Region } from "@fornix/contracts";
import { type Affine, applyAffine, type Grid, invertAffine, type Point, voxelCount } from "@fornix/images";
import { arrange, type Layout, type Members } from "./layout.js";

/** Each sphere is the voxels whose centres are within `radius` mm of its seed, and the voxel that holds the seed. */
export function laySpheres({ name, labels }: Region, radius: number | null, grid: Grid): Layout {
  const members = labels.map(({ position: [x, y, z] }) => sphereVoxels([x, y, z], radius, grid));
  return {
    ...arrange(members, voxelCount(grid)),
    source: name,
    location: `its first seed is at (${labels[0].position.join(", ")})`,
    names: labels.map((label) => label.name),
    warnings: [],
  };
}

/** The names of two regions that share a voxel, if any do. */
export function firstOverlap({ membership: { starts, regions }, names }: Layout): [string, string] | undefined {
  const voxel = starts.findIndex((start, v) => starts[v + 1] - start > 1);
  return voxel < 0 ? undefined : [names[regions[starts[voxel]]], names[regions[starts[voxel] + 1]]];
}

function sphereVoxels(seed: Point, radius: number | null, { shape: [nx, ny, nz], affine }: Grid): Members {
  const inverse = invertAffine(affine);
  const centre = applyAffine(inverse, seed);
  const own = centre.map(roundHalfToEven);
  const [, [j0, j1], [k0, k1]] = centre.map((at, axis) => {
    const reach = (radius ?? 0) * Math.hypot(...inverse.slice(4 * axis, 4 * axis + 3)) + 1;
    return [Math.floor(at - reach), Math.ceil(at + reach)];
  });
  const voxels: number[] = [];
  let size = 0;
  for (let k = k0; k <= k1; k++) {
    for (let j = j0; j <= j1; j++) {
      const [first, last] = radius === null ? [0, -1] : chord(seed, radius, affine, j, k);
      const runs = [[first, last]];
      if (j === own[1] && k === own[2] && !(first <= own[0] && own[0] <= last))
        runs.splice(own[0] < first ? 0 : 1, 0, [own[0], own[0]]);
      for (const [from, to] of runs) {
        size += Math.max(0, to - from + 1);
        if (j < 0 || j >= ny || k < 0 || k >= nz) continue;
        for (let i = Math.max(0, from); i <= Math.min(nx - 1, to); i++) voxels.push(i + nx * (j + ny * k));
      }
    }
  }
  return { voxels: Uint32Array.from(voxels), beyond: size - voxels.length };
}

/** The first and last index of the row (j, k) within the radius, on a grid without edges. */
function chord(seed: Point, radius: number, affine: Affine, j: number, k: number): [number, number] {
  function squaredDistance(i: number): number {
    const [x, y, z] = applyAffine(affine, [i, j, k]);
    return (x - seed[0]) ** 2 + (y - seed[1]) ** 2 + (z - seed[2]) ** 2;
  }
  const squaredStep = affine[0] ** 2 + affine[4] ** 2 + affine[8] ** 2;
  const closest = (squaredDistance(-1) - squaredDistance(1)) / (4 * squaredStep);
  const half = Math.sqrt(Math.max(0, radius ** 2 - squaredDistance(closest)) / squaredStep);
  let [first, last] = [Math.floor(closest - half), Math.ceil(closest + half)];
  while (first <= last && squaredDistance(first) > radius ** 2) first++;
  while (first <= last && squaredDistance(last) > radius ** 2) last--;
  return [first, last];
}
