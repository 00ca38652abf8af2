/** What the readers of NIfTI and CIFTI files share. */
import type { ByteSource } from "@fornix/files";
import type { Frame } from "./frames.js";
import type { Grid, Point } from "./grid.js";
import { contentOf } from "./inflate.js";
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
  /** The voxel sizes as a NIfTI file states them. */
  readonly pixdim?: Point;
  /** The names that a CIFTI label file gives to the values of its first map. */
  readonly labels?: ReadonlyMap<number, string>;
  readonly warnings: readonly string[];
  /** One pass over the file, keeping only these voxels. Frames come in the order that the file has. */
  frames(voxels: Selection, frameValues?: number): AsyncGenerator<Frame>;
  /** Each volume in turn, in double precision, as labels need. */
  wholeVolumes(): AsyncGenerator<Float64Array>;
}

const HEAD_CHUNK_BYTES = 2 ** 12;
/** No deflate stream expands further than this. */
const MAX_COMPRESSION_RATIO = 1032;

/** The first `count` bytes of a file's content, or all if there are fewer. `toEnd` reads on, for the file's digest. */
export async function leadingBytes(file: ByteSource, count: number, toEnd = false): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of contentOf(file, HEAD_CHUNK_BYTES)) {
    if (length < count) chunks.push(Buffer.from(chunk));
    length += chunk.length;
    if (length >= count && !toEnd) break;
  }
  return Buffer.concat(chunks, Math.min(length, count));
}

/** Refuses a file that cannot hold what its header claims, before memory is set aside for that. */
export function checkSize(file: ByteSource, encoding: Encoding): void {
  const [start] = file.chunks(2) as Iterable<Uint8Array | undefined>;
  const ratio = start?.[0] === 0x1f && start[1] === 0x8b ? MAX_COMPRESSION_RATIO : 1;
  if (encoding.offset + encoding.count * encoding.width > file.size * ratio) throw cutShort(file, encoding);
}
