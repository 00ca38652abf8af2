/** Reads a file that keeps its values volume after volume, as NIfTI and MGH files do. */
import type { ByteSource } from "@fornix/io/files";
import { emptyFrame, FRAME_VALUES, splitIntoTiles } from "./frames.js";
import type { VoxelReader } from "./image-file.js";
import { decodeRange, type Encoding, gather, storedRuns } from "./stored-values.js";

/** NIfTI's codes of float32 and float64. */
const FLOAT_TYPES = [16, 64];

/** Even with few voxels wanted, the reader is heard from often enough to be stopped. */
const MAX_FRAME_VOLUMES = 16;

export function volumeReader(file: ByteSource, encoding: Encoding, volumes: number): VoxelReader {
  const count = encoding.count / volumes;
  return {
    integers: !FLOAT_TYPES.includes(encoding.type) && encoding.slope === 1 && encoding.intercept === 0,
    async *frames(voxels, frameValues = Math.min(FRAME_VALUES, MAX_FRAME_VOLUMES * voxels.length)) {
      const tiles = splitIntoTiles({ volumes, voxels: voxels.length }, "volumes", frameValues);
      let [done, volume, next, frame] = [0, 0, 0, emptyFrame(tiles[0])];
      for await (const run of storedRuns(file, encoding)) {
        while (volume < volumes && volume * count < run.end) {
          const target = frame.values.subarray((volume - frame.firstVolume) * voxels.length + next);
          next += gather(run, encoding, volume * count, voxels.subarray(next), target);
          if (next < voxels.length) break;
          next = 0;
          if (++volume < frame.firstVolume + frame.volumes) continue;
          yield frame;
          if (++done < tiles.length) frame = emptyFrame(tiles[done]);
        }
      }
    },
    async *wholeVolumes() {
      let values: Float64Array | undefined;
      let from = 0;
      for await (const run of storedRuns(file, encoding)) {
        for (; from < run.end; from += count, values = undefined) {
          decodeRange(run, encoding, from, (values ??= new Float64Array(count)));
          if (from + count > run.end) break;
          yield values;
        }
      }
    },
  };
}
