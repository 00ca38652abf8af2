import type { Frame } from "@fornix/images";
import type { Resampling } from "./resample.js";

/** Enough to share out the cost of each voxel's weights. More would crowd the processor's cache. */
const MAX_BATCH_VOLUMES = 4;

export const batchVolumes = ({ bytesPerVolume }: Resampling, availableBytes: number): number =>
  Math.max(1, Math.min(MAX_BATCH_VOLUMES, Math.floor(availableBytes / bytesPerVolume)));

/** Resamples frames of the needed voxels, which must come by volumes, in batches of no more than `availableBytes`. */
export async function* resampleFrames(
  resampling: Resampling,
  frames: AsyncIterable<Frame>,
  availableBytes: number,
): AsyncGenerator<Frame> {
  const size = batchVolumes(resampling, availableBytes);
  const batch: Float32Array[] = [];
  let done = 0;
  const flush = (): Frame[] =>
    resampling
      .apply(batch.splice(0))
      .map((values) => ({ firstVolume: done++, volumes: 1, firstVoxel: 0, voxels: values.length, values }));
  for await (const { volumes, voxels, values } of frames) {
    for (let t = 0; t < volumes; t++) {
      if (batch.push(values.subarray(t * voxels, (t + 1) * voxels)) === size) yield* flush();
    }
  }
  if (batch.length > 0) yield* flush();
}
