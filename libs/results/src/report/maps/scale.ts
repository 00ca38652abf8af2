/** The colour scale of a map, which the cohort and its elements share, and the place where the map is cut. */
import type { Grid } from "@fornix/images";
import { quantile, rounded, sortedFinite } from "../distribution.js";
import type { MapScale } from "../model.js";

const MAX_SAMPLED = 20_000;
/** The share of the values that may lie beyond each end. */
const TAIL = 0.002;

/** Evenly spaced values of those that are not missing, ascending. */
export function sampleValues(map: Float32Array): Float64Array {
  let present = 0;
  for (let i = 0; i < map.length; i++) if (!Number.isNaN(map[i])) present++;
  const skip = Math.max(1, Math.ceil(present / MAX_SAMPLED));
  const sample = new Float64Array(Math.ceil(present / skip));
  for (let i = 0, n = 0; i < map.length; i++)
    if (!Number.isNaN(map[i]) && n++ % skip === 0) sample[(n - 1) / skip] = map[i];
  return sample.sort();
}

export interface Spread {
  readonly low: number;
  readonly high: number;
  /** The size that a tenth of the values exceed. */
  readonly strong: number;
}

/** All NaN if the map has no value. */
export function measureSpread(map: Float32Array): Spread {
  const sample = sampleValues(map);
  return {
    low: quantile(sample, TAIL),
    high: quantile(sample, 1 - TAIL),
    strong: quantile(sample.map(Math.abs).sort(), 0.9),
  };
}

/** The median element sets the ends, so that one that went wrong stands out and leaves the others visible. */
export function chooseScale(elements: readonly Spread[], mean: Spread | undefined): MapScale {
  const [low, high, strong] = (["low", "high", "strong"] as const).map(
    (key) => quantile(sortedFinite(Float64Array.from(elements, (each) => each[key])), 0.5) || 0,
  );
  // Interpolation leaves a few small negative values in an image that has no sign.
  if (low < -0.02 * Math.abs(high)) {
    const limit = rounded(Math.max(-low, high), 2);
    return { signed: true, low: -limit, high: limit, threshold: Math.min(limit / 2, mean?.strong || strong) };
  }
  if (high > low) return { signed: false, low, high, threshold: low };
  return { signed: false, low: Math.min(0, low), high: high || 1, threshold: Math.min(0, low) };
}

/**
 * The voxel whose 3 × 3 × 3 surroundings have the largest sum in size, so that one stray voxel is no peak. With `counts`,
 * only what at least half of the elements have is looked at. -1 if there is none.
 */
export function findPeak(map: Float32Array, { shape: [nx, ny, nz] }: Grid, counts?: Uint32Array): number {
  const needed = (counts?.reduce((a, b) => Math.max(a, b), 0) ?? 0) / 2;
  const usable = counts ? map.map((value, voxel) => (counts[voxel] >= needed ? value : NaN)) : map;
  const { strong } = measureSpread(usable);
  let [peak, best] = [-1, -1];
  for (let voxel = 0; voxel < usable.length; voxel++) {
    if (!(Math.abs(usable[voxel]) >= strong)) continue;
    const [i, j, k] = [voxel % nx, Math.floor(voxel / nx) % ny, Math.floor(voxel / (nx * ny))];
    // The voxel counts twice, so that in an even patch or beside a lone spike it is still the highest.
    let sum = usable[voxel];
    for (let z = Math.max(0, k - 1); z <= Math.min(nz - 1, k + 1); z++) {
      for (let y = Math.max(0, j - 1); y <= Math.min(ny - 1, j + 1); y++)
        for (let x = Math.max(0, i - 1); x <= Math.min(nx - 1, i + 1); x++) sum += usable[x + nx * (y + ny * z)] || 0;
    }
    if (Math.abs(sum) > best) [peak, best] = [voxel, Math.abs(sum)];
  }
  return peak;
}
