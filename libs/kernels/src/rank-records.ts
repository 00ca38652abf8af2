/** The two halves of ReHo's kernel: ranking each voxel's series into a record, and Kendall's W between records. */
import { badRequest } from "@fornix/errors";
import type { Block } from "./block.js";
import code from "./generated/reho.js";
import { lazyKernel, type Scratch } from "./runtime.js";

const kernel = lazyKernel<{
  rank(
    block: number,
    volumes: number,
    voxels: number,
    keys: number,
    wide: boolean,
    recordBytes: number,
    records: number,
  ): void;
  concordance(
    lists: number,
    centres: number,
    listLength: number,
    wide: boolean,
    recordBytes: number,
    results: number,
  ): void;
}>(code);

/** Doubled ranks about their mean reach ±(N − 1). */
const MAX_VOLUMES_IN_16_BITS = 2 ** 15;
const KEY_ROW_BYTES = 64;

export interface RecordFormat {
  readonly volumes: number;
  /** Whether a rank takes 32 bits, and not 16. */
  readonly wide: boolean;
  readonly recordBytes: number;
}

export function recordFormat(volumes: number): RecordFormat {
  if (!(Number.isInteger(volumes) && volumes > 0)) throw badRequest(`ReHo cannot be taken over ${volumes} volumes.`);
  const wide = volumes > MAX_VOLUMES_IN_16_BITS;
  return { volumes, wide, recordBytes: Math.ceil(volumes / 8) * 8 * (wide ? 4 : 2) + 16 };
}

/** The working memory of `rankBlock`, apart from the block and its records. */
export const keyBytes = (volumes: number): number => (volumes + 1) * KEY_ROW_BYTES;

/** Returns the address of the block's records. */
export function rankBlock(scratch: Scratch, block: Block, { volumes, wide, recordBytes }: RecordFormat): number {
  const records = scratch.zeros(block.voxels * recordBytes);
  const keys = scratch.reserve(keyBytes(volumes));
  kernel().rank(scratch.put(block.values), volumes, block.voxels, keys, wide, recordBytes, records);
  return records;
}

/** W for each of the lists of record addresses at `lists`. A list starts with its centre's, and ends early at a 0. */
export function concordance(
  scratch: Scratch,
  lists: number,
  centres: number,
  listLength: number,
  { wide, recordBytes }: RecordFormat,
): Float64Array {
  const results = scratch.reserve(centres * 8);
  kernel().concordance(lists, centres, listLength, wide, recordBytes, results);
  return scratch.view(Float64Array, results, centres).slice();
}
