/** The values of a stack: each element's maps in turn with 0 for what is missing, and the mask that they leave. */
import { emptyFrame, type Frame, voxelCount } from "@fornix/images";
import type { StoredImage } from "./read.js";

export interface Stacker {
  /** The next element's frames, on the whole grid. Returns whether one of its maps has no value at all. */
  add(stored: StoredImage): AsyncGenerator<Frame, boolean>;
  /** 1 where every map so far has a value. */
  readonly mask: Float32Array;
}

export function createStacker(count: number): Stacker {
  const mask = new Float32Array(count).fill(1);
  let firstVolume = 0;
  return {
    mask,
    async *add({ image, frames }) {
      const { voxels, header, maps } = image;
      // A series marks a missing voxel by 0 throughout, while in a map 0 is a value.
      const hasValue = new Uint8Array(voxelCount(header.grid));
      if (maps !== "series") for (const voxel of voxels) hasValue[voxel] = 1;
      let hasEmptyMap = false;
      for await (const { volumes, values } of frames) {
        const whole = emptyFrame({ firstVolume, volumes, firstVoxel: 0, voxels: count });
        for (let t = 0; t < volumes; t++) {
          const from = values.subarray(t * voxels.length);
          const copied = copyFinite(from, voxels, whole.values.subarray(t * count), mask, hasValue);
          hasEmptyMap ||= copied === 0;
        }
        firstVolume += volumes;
        yield whole;
      }
      for (let voxel = 0; voxel < count; voxel++) mask[voxel] *= hasValue[voxel];
      return hasEmptyMap;
    },
  };
}

/** Copies a map's finite values, and counts them. Others leave `mask`; those that are not 0 are noted in `nonZero`. */
function copyFinite(
  from: Float32Array,
  voxels: Uint32Array,
  to: Float32Array,
  mask: Float32Array,
  nonZero: Uint8Array,
): number {
  let copied = 0;
  for (let i = 0; i < voxels.length; i++) {
    const [value, voxel] = [from[i], voxels[i]];
    if (Number.isFinite(value)) {
      to[voxel] = value;
      if (value !== 0) nonZero[voxel] = 1;
      copied++;
    } else mask[voxel] = 0;
  }
  return copied;
}
