import { planCleaning, type CleaningRequest } from "../cleaning.js";

export const range = (length: number) => Array.from({ length }, (_, i) => i);
export const allBut = (length: number, removed: number[]) => range(length).filter((t) => !removed.includes(t));
export const series = (length: number, value: (t: number) => number) => Float64Array.from(range(length), value);
export const dot = (a, b) => range(a.length).reduce((sum, i) => sum + a[i] * b[i], 0);
export const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** NaN if either holds NaN or their lengths differ, so that no bound is met. */
export const largestDifference = (a, b) =>
  a.length === b.length ? range(a.length).reduce((most, i) => Math.max(most, Math.abs(a[i] - b[i])), 0) : NaN;

/** Repeatable white noise between -1 and 1, in steps that float32 holds exactly. */
export function noise(length: number, seed: number) {
  return series(length, (t) => {
    let hash = Math.imul(t + 1, 0x9e3779b1) ^ Math.imul(seed + 1, 0x7feb352d);
    hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
    hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
    return (hash >> 20) / 2048;
  });
}

export function blockOf(columns: ArrayLike<number>[]) {
  const [volumes, voxels] = [columns[0].length, columns.length];
  const values = Float32Array.from(range(volumes * voxels), (i) => columns[i % voxels][Math.floor(i / voxels)]);
  return { volumes, voxels, values };
}

/** A plan that does only what `options` asks. */
export const plan = (volumes: number, options: Partial<CleaningRequest> = {}) =>
  planCleaning({ volumes, confounds: [], detrend: false, standardize: false, ...options });

/** Cleans the series as one block, and returns them one by one. */
export function clean(columns: ArrayLike<number>[], options: Partial<CleaningRequest> = {}) {
  const { volumes, voxels, values } = plan(columns[0].length, options).apply(blockOf(columns));
  return range(voxels).map((v) => range(volumes).map((t) => values[t * voxels + v]));
}

export const BAND = { repetitionTime: 2, highPass: 0.01, lowPass: 0.08 };

export const refusal = (kind: string, message: RegExp) =>
  expect.objectContaining({ kind, message: expect.stringMatching(message) });
