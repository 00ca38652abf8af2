import { emptyFrame, grow, requireVolume, type BufferLimits, voxelCount, voxelSizes } from "@fornix/images";
import { planSmoothing } from "@fornix/numerics/signal";
import { footprintInOrder } from "./footprint.js";
import type { Image } from "./image.js";
import { readInOrder } from "./workspace.js";

/** Before and after, in the kernel's memory and outside it. */
const VOLUMES_HELD = 4;

/** The image with each volume smoothed as it is read. */
export function smoothed(image: Image, fwhm: Parameters<typeof planSmoothing>[2], bufferLimits: BufferLimits): Image {
  requireVolume(image.header, "Smoothing");
  const { grid } = image.header;
  const plan = planSmoothing(grid.shape, voxelSizes(grid), fwhm);
  return {
    ...image,
    footprint(voxels) {
      const heldBytes = VOLUMES_HELD * voxelCount(grid) * Float32Array.BYTES_PER_ELEMENT;
      return footprintInOrder(image, grow(voxels, grid.shape, plan.radius), "volumes", bufferLimits, heldBytes);
    },
    async *read(voxels) {
      // Voxels beyond the kernel's reach are never fetched; their zeros touch no wanted voxel.
      const needed = grow(voxels, grid.shape, plan.radius);
      const volume = new Float32Array(voxelCount(grid));
      for await (const frame of readInOrder(image, needed, "volumes", bufferLimits)) {
        const result = emptyFrame({ ...frame, voxels: voxels.length });
        for (let t = 0; t < frame.volumes; t++) {
          for (let v = 0; v < needed.length; v++) volume[needed[v]] = frame.values[t * needed.length + v];
          const smooth = plan.apply(volume);
          for (let v = 0; v < voxels.length; v++) result.values[t * voxels.length + v] = smooth[voxels[v]];
        }
        yield result;
      }
    },
  };
}
