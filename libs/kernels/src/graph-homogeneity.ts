/**
 * Regional homogeneity (ReHo) where neighbours are listed, as on a mesh. They may lie far apart in the stream, so it is
 * cut where no neighbourhood crosses, such as between hemispheres, and the ranks of one such part are held at a time.
 */
import { checkBlock } from "./check-block.js";
import type { HomogeneityPlan } from "./homogeneity.js";
import { concordance, keyBytes, rankBlock, type RecordFormat, recordFormat } from "./rank-records.js";
import { withScratch } from "./runtime.js";

/** The neighbours of centre c, without itself, are `neighbours` from `starts[c]` up to `starts[c + 1]`. */
export interface Neighbourhoods {
  readonly starts: Uint32Array;
  readonly neighbours: Uint32Array;
}

/** Positions in the stream from `from` up to `to`, which hold the centres up to `centresEnd` and their neighbours. */
interface Part {
  from: number;
  to: number;
  centresEnd: number;
}

/** The centres that are measured together. Their records should stay in the processor's cache. */
const BATCH = 64;

/** As `planHomogeneity`. `centres` ascend, and they and their neighbours are indices below `gridSize`. */
export function planGraphHomogeneity(
  gridSize: number,
  centres: Uint32Array,
  graph: Neighbourhoods,
  volumes: number,
): HomogeneityPlan {
  const format = recordFormat(volumes);
  const { recordBytes } = format;
  const { voxels, lists, listLength } = listPositions(gridSize, centres, graph);
  const parts = cutIntoParts(lists, listLength);
  const heldBytes = parts.reduce((most, { from, to }) => Math.max(most, to - from), 0) * recordBytes;
  const results = new Float64Array(centres.length);

  let held: Uint8Array | undefined;
  let [received, nextPart, nextCentre] = [0, 0, 0];

  function measurePart(records: Uint8Array, { from, centresEnd }: Part): void {
    while (nextCentre < centresEnd) {
      const end = Math.min(nextCentre + BATCH, centresEnd);
      const batch = lists.subarray(nextCentre * listLength, end * listLength);
      results.set(measureBatch(batch, listLength, records, from, format), nextCentre);
      nextCentre = end;
    }
  }

  return {
    voxels,
    bytes:
      heldBytes +
      BATCH * listLength * recordBytes +
      keyBytes(volumes) +
      results.byteLength +
      voxels.byteLength +
      lists.byteLength,
    add(block) {
      checkBlock(block, volumes);
      const [first, end] = [received, received + block.voxels];
      if (end > voxels.length) throw new RangeError(`ReHo was given ${end} voxels, but planned ${voxels.length}.`);
      withScratch((scratch) => {
        const records = rankBlock(scratch, block, format);
        held ??= new Uint8Array(heldBytes);
        for (; nextPart < parts.length; nextPart++) {
          const { from, to } = parts[nextPart];
          const count = Math.min(to, end) - received;
          const arrived = scratch.view(Uint8Array, records + (received - first) * recordBytes, count * recordBytes);
          held.set(arrived, (received - from) * recordBytes);
          received += count;
          if (received < to) break;
          measurePart(held, parts[nextPart]);
        }
      });
    },
    finish() {
      if (received < voxels.length) throw new RangeError(`ReHo was given ${received} of its ${voxels.length} voxels.`);
      held = undefined;
      return results;
    },
  };
}

/** The voxels to stream, and for each centre a list of positions among them: its own, its neighbours', then -1. */
function listPositions(
  gridSize: number,
  centres: Uint32Array,
  { starts, neighbours }: Neighbourhoods,
): { voxels: Uint32Array; lists: Int32Array; listLength: number } {
  const wanted = new Uint8Array(gridSize);
  for (const indices of [centres, neighbours]) for (let i = 0; i < indices.length; i++) wanted[indices[i]] = 1;
  const voxels = new Uint32Array(gridSize).map((_, voxel) => voxel).filter((voxel) => wanted[voxel]);
  const positions = new Int32Array(gridSize);
  voxels.forEach((voxel, position) => (positions[voxel] = position));
  const listLength = 1 + centres.reduce((most, _, c) => Math.max(most, starts[c + 1] - starts[c]), 0);
  const lists = new Int32Array(centres.length * listLength).fill(-1);
  for (let c = 0; c < centres.length; c++) {
    let entry = c * listLength;
    lists[entry++] = positions[centres[c]];
    for (let n = starts[c]; n < starts[c + 1]; n++) lists[entry++] = positions[neighbours[n]];
  }
  return { voxels, lists, listLength };
}

/** Merges the spans of the neighbourhoods wherever they overlap. */
function cutIntoParts(lists: Int32Array, listLength: number): Part[] {
  const parts: Part[] = [];
  for (let start = 0; start < lists.length; start += listLength) {
    const part = { from: lists[start], to: 0, centresEnd: start / listLength + 1 };
    for (let entry = start; entry < start + listLength && lists[entry] >= 0; entry++) {
      part.from = Math.min(part.from, lists[entry]);
      part.to = Math.max(part.to, lists[entry] + 1);
    }
    for (let last = parts.at(-1); last && last.to > part.from; last = parts.at(-1)) {
      part.from = Math.min(part.from, last.from);
      part.to = Math.max(part.to, last.to);
      parts.pop();
    }
    parts.push(part);
  }
  return parts;
}

/** W for some centres. `records` starts with that of position `from`. */
function measureBatch(
  lists: Int32Array,
  listLength: number,
  records: Uint8Array,
  from: number,
  format: RecordFormat,
): Float64Array {
  const { recordBytes } = format;
  return withScratch((scratch) => {
    const copied = new Map<number, number>();
    const addresses = Uint32Array.from(lists, (position) => {
      if (position < 0) return 0;
      const start = (position - from) * recordBytes;
      const address = copied.get(position) ?? scratch.put(records.subarray(start, start + recordBytes));
      copied.set(position, address);
      return address;
    });
    return concordance(scratch, scratch.put(addresses), lists.length / listLength, listLength, format);
  });
}
