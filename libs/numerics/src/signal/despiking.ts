/**
 * Despiking by the rule of AFNI's 3dDespike, with a quicker fit: least squares to the running median, where AFNI
 * minimises absolute deviations from the series.
 */
import { type Block, blockDespiker } from "@fornix/kernels";
import { spanOf } from "./basis.js";

const VOLUMES_PER_CYCLE = 30;
const MAX_CYCLES = 50;

/** What is left of a curve of size 1 that the others span, as in a series of two volumes. */
const RESIDUE = 1e-10;

/** `cuts` are in units of a voxel's spread: residuals beyond the first are squeezed to stay within the second. */
export function planDespiking(volumes: number, cuts: readonly [number, number]): (block: Block) => Block {
  const cycles = Math.min(MAX_CYCLES, Math.floor(volumes / VOLUMES_PER_CYCLE + 0.5));
  // Time counted from the middle spans the same curves, and makes each of them even or odd.
  const time = Float64Array.from({ length: volumes }, (_, t) => (t - (volumes - 1) / 2) / volumes);
  const waves = (wave: (angle: number) => number): Float64Array[] =>
    Array.from({ length: cycles }, (_, k) => time.map((t) => wave(2 * Math.PI * (k + 1) * t)));
  const even = spanOf([time.map((t) => t * t), ...waves(Math.cos)], volumes, RESIDUE).basis;
  const [, ...odd] = spanOf([time, ...waves(Math.sin)], volumes, RESIDUE).basis;
  return blockDespiker(volumes, { even, odd }, cuts);
}
