import { badRequest } from "@fornix/errors";
import type { Shape } from "@fornix/kernels";

/** Indices into a grid, strictly ascending. */
export type Selection = Uint32Array;

/** One byte per voxel of a grid: 1 inside, 0 outside. */
export type Mask = Uint8Array;

export function allVoxels(count: number): Selection {
  const voxels = new Uint32Array(count);
  for (let i = 0; i < count; i++) voxels[i] = i;
  return voxels;
}

export function selectionOf(mask: Mask): Selection {
  let count = 0;
  for (let i = 0; i < mask.length; i++) count += mask[i];
  const voxels = new Uint32Array(count);
  for (let i = 0, next = 0; next < count; i++) if (mask[i]) voxels[next++] = i;
  return voxels;
}

function maskOf(selections: readonly Selection[], count: number): Mask {
  const mask = new Uint8Array(count);
  for (const voxels of selections) for (let i = 0; i < voxels.length; i++) mask[voxels[i]] = 1;
  return mask;
}

/** The mask of the values that pass a test. */
export function maskWhere(values: ArrayLike<number>, inside: (value: number) => boolean): Mask {
  const mask = new Uint8Array(values.length);
  for (let i = 0; i < mask.length; i++) if (inside(values[i])) mask[i] = 1;
  return mask;
}

export function unionOf(selections: readonly Selection[], count: number): Selection {
  return new Set(selections).size === 1 ? selections[0] : selectionOf(maskOf(selections, count));
}

/** The index of each voxel of `part` in `whole`, which must hold them all. */
export function positionsIn(whole: Selection, part: Selection): Uint32Array {
  const positions = new Uint32Array(part.length);
  for (let i = 0, at = 0; i < part.length; i++) {
    while (whole[at] < part[i]) at++;
    positions[i] = at;
  }
  return positions;
}

/** How many of some ascending numbers are below a value. */
export function countBelow(ascending: Uint32Array, value: number): number {
  let low = 0;
  for (let high = ascending.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (ascending[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Ascending positions as runs of neighbours: the first position and the length of each in turn. */
export function runsOf(positions: Uint32Array): Uint32Array {
  const runs: number[] = [];
  for (let start = 0, i = 1; i <= positions.length; i++) {
    if (i < positions.length && positions[i] === positions[i - 1] + 1) continue;
    runs.push(positions[start], i - start);
    start = i;
  }
  return Uint32Array.from(runs);
}

/** The selection with every voxel that is within `radius` of it on each axis. */
export function grow(voxels: Selection, shape: Shape, radius: Shape): Selection {
  let mask = maskOf([voxels], shape[0] * shape[1] * shape[2]);
  let stride = 1;
  for (const [axis, length] of shape.entries()) {
    const grown = new Uint8Array(mask.length);
    for (let i = 0; i < mask.length; i++) {
      if (!mask[i]) continue;
      const at = Math.floor(i / stride) % length;
      const last = Math.min(radius[axis], length - 1 - at);
      for (let step = -Math.min(radius[axis], at); step <= last; step++) grown[i + step * stride] = 1;
    }
    mask = grown;
    stride *= length;
  }
  return selectionOf(mask);
}

/** Refuses what a caller sent as a selection, unless it is one. */
export function checkSelection(voxels: Uint32Array, count: number): Selection {
  if (voxels.length > 0 && voxels[voxels.length - 1] < count && ascends(voxels)) return voxels;
  throw badRequest(`A selection must be one or more strictly ascending indices below ${count}.`);
}

/** The part of a buffer that was last found to ascend. Within a thread, a cohort's elements all ask for the same. */
const ascending = new WeakMap<object, string>();

function ascends(voxels: Uint32Array): boolean {
  const part = `${voxels.byteOffset} ${voxels.length}`;
  if (ascending.get(voxels.buffer) === part) return true;
  for (let i = 1; i < voxels.length; i++) if (voxels[i - 1] >= voxels[i]) return false;
  ascending.set(voxels.buffer, part);
  return true;
}
