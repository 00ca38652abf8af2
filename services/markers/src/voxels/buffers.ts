/** Where an element's images wait until they are sent: in a share of its memory, and beyond that on disk. */
import { type BufferLimits, createSpool, type Frame, type Header, type Selection, type Spool } from "@fornix/images";
import type { Block } from "@fornix/kernels";
import type { SparseImage } from "./sparse-image.js";

export interface ImageBuffer {
  /** Takes all volumes of some voxels, which must come after those before. The block is kept: do not change it. */
  readonly add: (block: Block, voxels: Selection) => void;
  /** The image of the voxels that were added. It can be read until the call ends. */
  readonly finish: () => SparseImage;
}

/** A buffer for `volumes` maps or volumes of at most `maxVoxels` voxels. Its memory is reserved at once. */
export type CreateBuffer = (header: Header, volumes: number, maxVoxels: number) => ImageBuffer;

/** The buffers of one call, which outlive the run that filled them. */
export interface BufferPool {
  /** Makes buffers that announce their memory to `reserve`. */
  readonly reserving: (reserve: (bytes: number, what: string) => void) => CreateBuffer;
  /** The memory for the values of all buffers so far. */
  readonly heldBytes: () => number;
  /** Frees every buffer's memory and file. */
  readonly close: () => void;
}

/** A buffer is written and read in order, so the disk costs little, and more memory than this gains next to nothing. */
const MAX_POOL_BYTES = 128 * 2 ** 20;

/** It takes at most a quarter of the element's memory. */
export function createBufferPool(
  memoryBytes: number,
  { scratchFolder }: Pick<BufferLimits, "scratchFolder">,
): BufferPool {
  const spools: Spool[] = [];
  let freeBytes = Math.min(memoryBytes / 4, MAX_POOL_BYTES);
  let heldBytes = 0;
  let closed = false;
  return {
    heldBytes: () => heldBytes,
    close() {
      closed = true;
      for (const spool of spools) spool.close();
    },
    reserving: (reserve) => (header, volumes, maxVoxels) => {
      // After one marker has failed, another may still be on its way here.
      if (closed) throw new Error("A buffer was asked for after the call had ended.");
      const bytes = Math.min(volumes * maxVoxels * Float32Array.BYTES_PER_ELEMENT, freeBytes);
      reserve(bytes + maxVoxels * Uint32Array.BYTES_PER_ELEMENT, "the buffer of an image");
      freeBytes -= bytes;
      heldBytes += bytes;
      const spool = createSpool({ bytes, scratchFolder });
      spools.push(spool);
      return bufferIn(spool, header, volumes, maxVoxels);
    },
  };
}

function bufferIn(spool: Spool, header: Header, volumes: number, maxVoxels: number): ImageBuffer {
  const getters: (() => Frame)[] = [];
  let added = new Uint32Array(maxVoxels);
  let count = 0;
  return {
    add({ values }, voxels) {
      if (values.length !== volumes * voxels.length)
        throw new RangeError(`${values.length} values are not ${volumes} for each of ${voxels.length} voxels.`);
      if (voxels.length === 0) return;
      added.set(voxels, count);
      getters.push(spool.add({ firstVolume: 0, volumes, firstVoxel: count, voxels: voxels.length, values }));
      count += voxels.length;
    },
    finish() {
      if (count < added.length) added = added.slice(0, count);
      return {
        header,
        voxels: added,
        volumes,
        *frames() {
          for (const get of getters) yield get();
        },
      };
    },
  };
}
