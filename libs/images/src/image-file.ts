/** What the readers of NIfTI, MGH, CIFTI and surface files share. */
import { tooLarge } from "@fornix/errors";
import type { ByteSource } from "@fornix/io/files";
import type { Frame } from "./frames.js";
import { type Grid, MAX_VOXELS, type Point } from "./grid.js";
import { readContent } from "./inflate.js";
import type { Selection } from "./selection.js";
import { cutShort, type Encoding } from "./stored-values.js";

/** An image whose header is known, and whose voxels are read on demand. */
export interface StoredImage {
  readonly grid: Grid;
  readonly volumes: number;
  /** In seconds. */
  readonly repetitionTime: number | undefined;
  /** Whether that is exactly 1 with no unit, as programs write it when they are told none. */
  readonly placeholderTime?: boolean;
  /** Whether the file holds unscaled integers. */
  readonly integers?: boolean;
  /** The voxel sizes as a NIfTI file states them. */
  readonly pixdim?: Point;
  /** The names that a CIFTI label file gives to the values of its first map. */
  readonly labels?: ReadonlyMap<number, string>;
  /** The names of a CIFTI scalar file's maps. */
  readonly mapNames?: readonly string[];
  /** Whether it came from a file for each hemisphere. */
  readonly hemispheres?: boolean;
  readonly warnings: readonly string[];
  /** One pass over the file, keeping only these voxels. Frames come in the order that the file has. */
  frames(voxels: Selection, frameValues?: number): AsyncGenerator<Frame>;
  /** Each volume in turn, in double precision, as labels need. */
  wholeVolumes(): AsyncGenerator<Float64Array>;
}

export type VoxelReader = Pick<StoredImage, "integers" | "frames" | "wholeVolumes">;

const MAX_VOLUMES = 100_000;
const HEAD_CHUNK_BYTES = 2 ** 12;
const PASS_CHUNK_BYTES = 2 ** 17;
/** No deflate stream expands further than this. */
const MAX_COMPRESSION_RATIO = 1032;

/** The first `count` bytes of a file's content, or all if there are fewer. `toEnd` reads on, for the file's digest. */
export async function leadingBytes(file: ByteSource, count: number, toEnd = false): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of readContent(file, HEAD_CHUNK_BYTES)) {
    if (length < count) chunks.push(Buffer.from(chunk));
    length += chunk.length;
    if (length >= count && !toEnd) break;
  }
  return Buffer.concat(chunks, Math.min(length, count));
}

/** The `count` bytes of a file's content from byte `from` on, or those of them that it has. */
export async function contentRange(file: ByteSource, from: number, count: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let at = 0;
  for await (const chunk of readContent(file, PASS_CHUNK_BYTES)) {
    if (at + chunk.length > from) chunks.push(Buffer.from(chunk.subarray(Math.max(0, from - at), from + count - at)));
    at += chunk.length;
    if (at >= from + count) break;
  }
  return Buffer.concat(chunks);
}

function isGzip(file: ByteSource): boolean {
  const [start] = file.chunks(2) as Iterable<Uint8Array | undefined>;
  return start?.[0] === 0x1f && start[1] === 0x8b;
}

/** In bytes. A gzipped file is inflated to learn it. */
export async function contentLength(file: ByteSource): Promise<number> {
  if (!isGzip(file)) return file.size;
  let length = 0;
  for await (const chunk of readContent(file, PASS_CHUNK_BYTES)) length += chunk.length;
  return length;
}

export function checkLimits(voxels: number, volumes: number, lengths: readonly number[], file: string): void {
  if (voxels <= MAX_VOXELS && volumes <= MAX_VOLUMES) return;
  throw tooLarge(
    `${file} claims the dimensions ${lengths.join("x")}; ` +
      `the limits are ${MAX_VOXELS} voxels and ${MAX_VOLUMES} volumes. It may be damaged.`,
  );
}

/** Refuses a file that cannot hold what its header claims, before memory is set aside for that. */
export function checkSize(file: ByteSource, encoding: Encoding): void {
  const ratio = isGzip(file) ? MAX_COMPRESSION_RATIO : 1;
  if (encoding.offset + encoding.count * encoding.width > file.size * ratio) throw cutShort(file, encoding);
}
