import type { Block } from "@fornix/kernels";
import { countBelow, positionsIn, type Selection } from "./selection.js";

/** The size of a stream: how many volumes of how many selected voxels. */
export interface Extent {
  readonly volumes: number;
  readonly voxels: number;
}

/** A rectangle within a stream's extent. `firstVoxel` is a position in the selection. */
export interface Tile extends Extent {
  readonly firstVolume: number;
  readonly firstVoxel: number;
}

/** A tile with its values. Nobody changes a frame once it has been passed on. */
export interface Frame extends Tile, Block {}

/** By `volumes`, a frame has all voxels of some volumes; by `series`, all volumes of some voxels. */
export type Order = "volumes" | "series";

/** About 1 MiB: large enough to hide the cost of a message, small enough for the processor's cache. */
export const FRAME_VALUES = 2 ** 18;

/** Cuts an extent into tiles of about `frameValues` values. */
export function splitIntoTiles({ volumes, voxels }: Extent, order: Order, frameValues = FRAME_VALUES): Tile[] {
  const [along, across] = order === "volumes" ? [volumes, voxels] : [voxels, volumes];
  const step = Math.max(1, Math.floor(frameValues / across));
  return Array.from({ length: Math.ceil(along / step) }, (_, i) => {
    const [first, length] = [i * step, Math.min(step, along - i * step)];
    return order === "volumes"
      ? { firstVolume: first, volumes: length, firstVoxel: 0, voxels }
      : { firstVolume: 0, volumes, firstVoxel: first, voxels: length };
  });
}

export const emptyFrame = (tile: Tile): Frame => ({ ...tile, values: new Float32Array(tile.volumes * tile.voxels) });

/** What two tiles share. Its sides are 0 if that is nothing. */
export function overlapOf(a: Tile, b: Tile): Tile {
  const firstVolume = Math.max(a.firstVolume, b.firstVolume);
  const firstVoxel = Math.max(a.firstVoxel, b.firstVoxel);
  return {
    firstVolume,
    firstVoxel,
    volumes: Math.max(0, Math.min(a.firstVolume + a.volumes, b.firstVolume + b.volumes) - firstVolume),
    voxels: Math.max(0, Math.min(a.firstVoxel + a.voxels, b.firstVoxel + b.voxels) - firstVoxel),
  };
}

/** Copies the values that two frames share. */
export function copyOverlap(from: Frame, to: Frame): void {
  const { firstVolume, volumes, firstVoxel, voxels } = overlapOf(from, to);
  const offset = (frame: Frame, volume: number): number =>
    (volume - frame.firstVolume) * frame.voxels + firstVoxel - frame.firstVoxel;
  for (let volume = firstVolume; volume < firstVolume + volumes && voxels > 0; volume++) {
    const start = offset(from, volume);
    to.values.set(from.values.subarray(start, start + voxels), offset(to, volume));
  }
}

/** Some voxels of a frame, given by their positions in the stream's selection. */
export function pickVoxels(frame: Frame, positions: Uint32Array): Block {
  const { volumes } = frame;
  const voxels = positions.length;
  if (voxels === frame.voxels) return frame;
  const values = new Float32Array(volumes * voxels);
  for (let t = 0; t < volumes; t++) {
    const from = t * frame.voxels - frame.firstVoxel;
    for (let v = 0; v < voxels; v++) values[t * voxels + v] = frame.values[from + positions[v]];
  }
  return { volumes, voxels, values };
}

/** Turns the frames of a read of `whole` into those of a read of `part`. Undefined for one that has none of it. */
export function pickFrames(whole: Selection, part: Selection): (frame: Frame) => Frame | undefined {
  if (part.length === whole.length) return (frame) => frame;
  const positions = positionsIn(whole, part);
  return (frame) => {
    const [first, end] = [frame.firstVoxel, frame.firstVoxel + frame.voxels].map((at) => countBelow(positions, at));
    if (end === first) return undefined;
    return { ...frame, ...pickVoxels(frame, positions.subarray(first, end)), firstVoxel: first };
  };
}
