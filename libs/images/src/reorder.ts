/** The one buffer between spatial and temporal work: it takes frames in one order and gives them in the other. */
import { randomBytes } from "node:crypto";
import { closeSync, mkdirSync, openSync, readSync, unlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { badInput } from "@fornix/errors";
import { fileError } from "@fornix/io/files";
import {
  copyOverlap,
  emptyFrame,
  type Extent,
  type Frame,
  type Order,
  overlapOf,
  type Tile,
  splitIntoTiles,
} from "./frames.js";

/** What a buffer may use. */
export interface BufferLimits {
  /** An image larger than this goes to disk. */
  readonly bytes: number;
  readonly scratchFolder: string;
  readonly frameValues?: number;
}

export interface Reorderer {
  add(frame: Frame): void;
  /** Gives the frames once, letting go of each. */
  drain(): Generator<Frame>;
  /** Gives them and keeps them. */
  replay(): Iterable<Frame>;
  close(): void;
}

/** More would not make the writes any faster. */
const MAX_BATCH_BYTES = 64 * 2 ** 20;

const bytesIn = ({ volumes, voxels }: Extent): number => volumes * voxels * Float32Array.BYTES_PER_ELEMENT;

/** The memory that reordering takes. */
export function reorderBytes(extent: Extent, bufferLimits: BufferLimits): number {
  return bytesIn(extent) <= bufferLimits.bytes ? bytesIn(extent) : Math.min(bufferLimits.bytes / 2, MAX_BATCH_BYTES);
}

export function createReorderer(extent: Extent, order: Order, bufferLimits: BufferLimits): Reorderer {
  const tiles = splitIntoTiles(extent, order, bufferLimits.frameValues);
  return bytesIn(extent) <= bufferLimits.bytes
    ? inMemory(tiles)
    : onDisk(tiles, reorderBytes(extent, bufferLimits), bufferLimits.scratchFolder);
}

/** Passes frames through if they are in the wanted order already. */
export async function* inOrder(
  frames: AsyncIterable<Frame>,
  extent: Extent,
  order: Order,
  bufferLimits: BufferLimits,
): AsyncGenerator<Frame> {
  let buffer: Reorderer | undefined;
  try {
    for await (const frame of frames) {
      const fits = order === "series" ? frame.volumes === extent.volumes : frame.voxels === extent.voxels;
      if (fits) yield frame;
      else (buffer ??= createReorderer(extent, order, bufferLimits)).add(frame);
    }
    if (buffer) yield* buffer.drain();
  } finally {
    buffer?.close();
  }
}

function inMemory(tiles: readonly Tile[]): Reorderer {
  let targets: Frame[] | undefined;
  return {
    add(frame) {
      for (const target of (targets ??= tiles.map(emptyFrame))) copyOverlap(frame, target);
    },
    *drain() {
      for (let next; (next = targets?.shift());) yield next;
    },
    replay: () => targets ?? [],
    close: () => void (targets = undefined),
  };
}

/** Each batch of incoming frames is written cut into the outgoing tiles, so that reads and writes are both long. */
function onDisk(tiles: readonly Tile[], batchBytes: number, folder: string): Reorderer {
  const pieces = tiles.map((): { tile: Tile; offset: number }[] => []);
  let file: number | undefined;
  let fileBytes = 0;
  let batch: Frame[] = [];
  let held = 0;

  function flush(): void {
    const [first, last] = [batch.at(0), batch.at(-1)];
    if (!first || !last) return;
    const band: Tile = {
      firstVolume: first.firstVolume,
      volumes: last.firstVolume + last.volumes - first.firstVolume,
      firstVoxel: first.firstVoxel,
      voxels: last.firstVoxel + last.voxels - first.firstVoxel,
    };
    try {
      file ??= openNameless(folder);
      for (const [i, target] of tiles.entries()) {
        const tile = overlapOf(band, target);
        const piece = emptyFrame(tile);
        for (const frame of batch) copyOverlap(frame, piece);
        writeFileSync(file, piece.values);
        pieces[i].push({ tile, offset: fileBytes });
        fileBytes += piece.values.byteLength;
      }
    } catch (error) {
      throw spillError(folder, error);
    }
    batch = [];
    held = 0;
  }

  function* replay(): Generator<Frame> {
    flush();
    for (const [i, target] of tiles.entries()) {
      const frame = emptyFrame(target);
      for (const { tile, offset } of pieces[i]) {
        const piece = emptyFrame(tile);
        const size = piece.values.byteLength;
        if (file === undefined || readSync(file, piece.values, 0, size, offset) !== size) {
          throw badInput(`A temporary file in ${folder} could not be read back.`);
        }
        copyOverlap(piece, frame);
      }
      yield frame;
    }
  }

  return {
    add(frame) {
      batch.push(frame);
      held += frame.values.byteLength;
      if (held >= batchBytes) flush();
    },
    drain: replay,
    replay,
    close() {
      if (file !== undefined) closeSync(file);
      file = undefined;
    },
  };
}

export const spillError = (folder: string, error: unknown): Error =>
  fileError("write", `a temporary file in ${folder} (choose another \`workdir\`, or raise --memory)`, error);

/** A file that has no name, so that it vanishes even if the process is killed. */
export function openNameless(folder: string): number {
  mkdirSync(folder, { recursive: true });
  const path = join(folder, `fornix-${randomBytes(8).toString("hex")}.spill`);
  const file = openSync(path, "wx+", 0o600);
  unlinkSync(path);
  return file;
}
