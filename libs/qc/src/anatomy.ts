/** A coarse mean image of the voxels that the markers read, over which the report shows their maps. */
import type { Anatomy } from "@fornix/contracts";
import { type Grid, type Header, type Selection, voxelCount, voxelSizes } from "@fornix/images";
import { compress, expand } from "./levels.js";

/** Of the voxels that are read, and of the whole grid. A brain at 3 mm fits, in about 50 kB. */
const [MAX_SAMPLED, MAX_GRID] = [80_000, 2 ** 19];
const WHITE = 63;

export interface AnatomyPlan {
  /** Where the sampled voxels are in the frames. */
  readonly positions: Uint32Array;
  /** For the caller to add each one's values into. */
  readonly sums: Float64Array;
  finish(): Anatomy;
}

/** How many voxels a coarse one stands for along each axis. The finest axis is thinned first. */
function chooseSkips(grid: Grid, wanted: number): number[] {
  const [sizes, skips] = [voxelSizes(grid), [1, 1, 1]];
  const isTooFine = (): boolean =>
    wanted > MAX_SAMPLED * skips[0] * skips[1] * skips[2] ||
    grid.shape.reduce((count, length, axis) => count * Math.ceil(length / skips[axis]), 1) > MAX_GRID;
  while (isTooFine()) {
    const spacings = skips.map((skip, axis) => (skip < grid.shape[axis] ? skip * sizes[axis] || 0 : Infinity));
    skips[spacings.indexOf(Math.min(...spacings))]++;
  }
  return skips;
}

/** `places` has the position in the frames of each wanted voxel. */
export function planAnatomy(wanted: Selection, places: Uint32Array, { grid, space }: Header): AnatomyPlan {
  const [nx, ny] = grid.shape;
  const skips = chooseSkips(grid, wanted.length);
  const shape = grid.shape.map((length, axis) => Math.ceil(length / skips[axis]));
  const [positions, targets]: number[][] = [[], []];
  for (let v = 0; v < wanted.length; v++) {
    const line = Math.floor(wanted[v] / nx);
    const [i, j, k] = [(wanted[v] % nx) / skips[0], (line % ny) / skips[1], Math.floor(line / ny) / skips[2]];
    if (i % 1 || j % 1 || k % 1) continue;
    positions.push(places[v]);
    targets.push(i + shape[0] * (j + shape[1] * k));
  }
  const sums = new Float64Array(positions.length);
  function finish(): Anatomy {
    const sorted = sums.filter((sum) => sum !== 0 && Number.isFinite(sum)).sort();
    const percentile = (share: number): number => sorted.at(Math.floor(share * sorted.length)) ?? 0;
    const [darkest, brightest] = [Math.min(0, percentile(0.01)), Math.max(0, percentile(0.99))];
    const levels = new Uint8Array(shape[0] * shape[1] * shape[2]);
    targets.forEach((target, n) => {
      const share = Math.max(0, Math.min(1, (sums[n] - darkest) / (brightest - darkest)));
      if (sums[n] !== 0 && share >= 0) levels[target] = 1 + Math.round((WHITE - 1) * share);
    });
    const affine = grid.affine.map((entry, n) => entry * (skips[n % 4] ?? 1));
    return { space, shape, affine, levels: compress(levels) };
  }
  return { positions: Uint32Array.from(positions), sums, finish };
}

/** The values are from 0 for black to 1 for white, and NaN where nothing was read. */
export function expandAnatomy({ shape, affine, levels }: Anatomy): { grid: Grid; values: Float32Array } {
  const grid: Grid = { shape: [shape[0], shape[1], shape[2]], affine };
  const values = new Float32Array(expand(levels, voxelCount(grid)));
  for (let i = 0; i < values.length; i++) values[i] = values[i] ? (values[i] - 1) / (WHITE - 1) : NaN;
  return { grid, values };
}
