/** Reads two hemispheres' files side by side. */
import { emptyFrame, type Frame, FRAME_VALUES, splitIntoTiles } from "../frames.js";
import type { VoxelReader } from "../image-file.js";
import type { Selection } from "../selection.js";
import type { Hemisphere } from "./hemisphere.js";

type Values = Float32Array | Float64Array;

/** Even with few vertices wanted, the reader is heard from often enough to be stopped. */
const MAX_FRAME_VOLUMES = 16;
/** The values that one pass keeps of a file that must be read against its order: 64 MiB. */
const MAX_PASS_VALUES = 2 ** 23;

/** Cuts a file's values into rows. A row is valid only until the next is asked for. */
async function* readRows(pieces: AsyncIterable<Values>, length: number): AsyncGenerator<Values, void> {
  const row = new Float64Array(length);
  let filled = 0;
  for await (const piece of pieces) {
    for (let used = 0; used < piece.length;) {
      const part = piece.subarray(used, used + length - filled);
      used += part.length;
      if (part.length < length) row.set(part, filled);
      filled = (filled + part.length) % length;
      if (filled === 0) yield part.length < length ? row : part;
    }
  }
}

/** Each volume in turn. A file that keeps series takes a pass for each batch of them. */
async function* readVolumes(file: Hemisphere): AsyncGenerator<Values, void> {
  const { vertices, volumes } = file;
  if (file.order === "volumes") return yield* readRows(file.values(), vertices);
  const step = Math.min(volumes, Math.floor(MAX_PASS_VALUES / vertices));
  const batch = new Float64Array(step * vertices);
  for (let first = 0; first < volumes; first += step) {
    const count = Math.min(step, volumes - first);
    let vertex = 0;
    for await (const series of readRows(file.values(), volumes)) {
      for (let t = 0; t < count; t++) batch[t * vertices + vertex] = series[first + t];
      vertex++;
    }
    for (let t = 0; t < count; t++) yield batch.subarray(t * vertices, (t + 1) * vertices);
  }
}

/** Both files are read to their ends, so that their checks and digests are complete. */
async function* readBothVolumes(left: Hemisphere, right: Hemisphere): AsyncGenerator<Float64Array> {
  const volume = new Float64Array(left.vertices + right.vertices);
  const others = readVolumes(right);
  try {
    for await (const own of readVolumes(left)) {
      const other = await others.next();
      if (other.done) throw new Error(`${right.name} gave fewer volumes than ${left.name}.`);
      volume.set(own);
      volume.set(other.value, left.vertices);
      yield volume;
    }
    await others.next();
  } finally {
    await others.return();
  }
}

async function* framesByVolumes(
  left: Hemisphere,
  right: Hemisphere,
  voxels: Selection,
  frameValues = Math.min(FRAME_VALUES, MAX_FRAME_VOLUMES * voxels.length),
): AsyncGenerator<Frame> {
  const tiles = splitIntoTiles({ volumes: left.volumes, voxels: voxels.length }, "volumes", frameValues);
  let [done, row, frame] = [0, 0, emptyFrame(tiles[0])];
  for await (const volume of readBothVolumes(left, right)) {
    pick(volume, voxels, frame.values.subarray(row * voxels.length));
    if (++row < frame.volumes) continue;
    yield frame;
    row = 0;
    if (++done < tiles.length) frame = emptyFrame(tiles[done]);
  }
}

function pick(volume: Float64Array, voxels: Selection, target: Float32Array): void {
  for (let v = 0; v < voxels.length; v++) target[v] = volume[voxels[v]];
}

async function* framesBySeries(
  left: Hemisphere,
  right: Hemisphere,
  voxels: Selection,
  frameValues?: number,
): AsyncGenerator<Frame> {
  const { volumes } = left;
  const tiles = splitIntoTiles({ volumes, voxels: voxels.length }, "series", frameValues);
  let [done, vertex, next, frame] = [0, 0, 0, emptyFrame(tiles[0])];
  for (const file of [left, right]) {
    for await (const series of readRows(file.values(), volumes)) {
      if (vertex++ !== voxels[next]) continue;
      for (let t = 0; t < volumes; t++) frame.values[t * frame.voxels + next - frame.firstVoxel] = series[t];
      if (++next < frame.firstVoxel + frame.voxels) continue;
      yield frame;
      if (++done < tiles.length) frame = emptyFrame(tiles[done]);
    }
  }
}

export function pairReader(left: Hemisphere, right: Hemisphere): VoxelReader {
  const readFrames = left.order === "series" && right.order === "series" ? framesBySeries : framesByVolumes;
  return {
    frames: (voxels, frameValues) => readFrames(left, right, voxels, frameValues),
    async *wholeVolumes() {
      for await (const volume of readBothVolumes(left, right)) yield volume.slice();
    },
  };
}
