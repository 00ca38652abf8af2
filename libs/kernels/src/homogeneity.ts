/**
 * Regional homogeneity (ReHo) over a stream of voxels. Each voxel is ranked once into a record, which waits in a ring.
 * A line of centres is measured as soon as its last neighbour has arrived, so the ring spans about two slices (four for
 * 125 neighbours). A position is an index into the stream.
 */
import type { Block, Shape } from "./block.js";
import { checkBlock } from "./check-block.js";
import { lineSpan, lineStarts, nearLines, withNeighbours, type Neighbours } from "./neighbourhood.js";
import { concordance, keyBytes, rankBlock, type RecordFormat, recordFormat } from "./rank-records.js";
import { withScratch, type Scratch } from "./runtime.js";

export interface HomogeneityPlan {
  /** The centres and all their neighbours inside the grid, ascending. Exactly these must pass through `add`, in order. */
  readonly voxels: Uint32Array;
  /** The peak memory, apart from two working copies of the block in hand. Most is only taken by the first `add`. */
  readonly bytes: number;
  add(block: Block): void;
  /** W for each centre. */
  finish(): Float64Array;
}

/** What is known before any data arrives. */
interface Layout extends RecordFormat {
  readonly shape: Shape;
  readonly neighbours: Neighbours;
  readonly centres: Uint32Array;
  readonly centreStarts: Uint32Array;
  readonly voxels: Uint32Array;
  readonly voxelStarts: Uint32Array;
}

/** A line that has centres. All their neighbours are at the positions from `from` up to `to`. */
interface Step {
  readonly line: number;
  readonly from: number;
  readonly to: number;
}

/**
 * Kendall's W, corrected for ties, between each centre and its neighbours. Only voxels with a finite series that is
 * not constant take part: W is NaN at a centre without one, and 1 at a centre that is left alone.
 * `centres` are ascending grid indices; with `amongCentres`, no other voxel is a neighbour. A plan serves one stream.
 */
export function planHomogeneity(
  shape: Shape,
  centres: Uint32Array,
  neighbours: Neighbours,
  volumes: number,
  { amongCentres = false } = {},
): HomogeneityPlan {
  const layout = layOut(shape, centres, neighbours, volumes, amongCentres);
  const { voxels, centreStarts, recordBytes } = layout;
  const steps = planSteps(layout);
  const ringBytes = steps.reduce((most, { from, to }) => Math.max(most, to - from), 0) * recordBytes;
  const stepBytes = steps.reduce((most, { line }) => Math.max(most, bytesToMeasure(layout, line)), 0);
  const results = new Float64Array(centres.length);

  let ring: Uint8Array | undefined;
  let received = 0;
  let nextStep = 0;

  return {
    voxels,
    bytes:
      ringBytes + stepBytes + keyBytes(volumes) + results.byteLength + voxels.byteLength + 2 * centreStarts.byteLength,
    add(block) {
      checkBlock(block, volumes);
      const [first, end] = [received, received + block.voxels];
      if (end > voxels.length) throw new RangeError(`ReHo was given ${end} voxels, but planned ${voxels.length}.`);
      withScratch((scratch) => {
        const records = rankBlock(scratch, block, layout);
        ring ??= new Uint8Array(ringBytes);
        for (; nextStep < steps.length; nextStep++) {
          // Going past this step's last neighbour could overwrite its first.
          const { line, to } = steps[nextStep];
          const count = Math.min(to, end) - received;
          const arrived = scratch.view(Uint8Array, records + (received - first) * recordBytes, count * recordBytes);
          writeRing(ring, received * recordBytes, arrived);
          received += count;
          if (received < to) break;
          results.set(measureLine(layout, ring, line), centreStarts[line]);
        }
      });
    },
    finish() {
      if (received < voxels.length) throw new RangeError(`ReHo was given ${received} of its ${voxels.length} voxels.`);
      ring = undefined;
      return results;
    },
  };
}

function layOut(
  shape: Shape,
  centres: Uint32Array,
  neighbours: Neighbours,
  volumes: number,
  amongCentres: boolean,
): Layout {
  const gridSize = shape[0] * shape[1] * shape[2];
  const wrong = centres.findIndex((centre, index) => centre >= gridSize || (index > 0 && centre <= centres[index - 1]));
  if (wrong >= 0) {
    throw new RangeError(`Centres must ascend within the grid's ${gridSize} voxels, but one is ${centres[wrong]}.`);
  }
  const voxels = amongCentres ? centres : withNeighbours(shape, neighbours, centres);
  return {
    shape,
    neighbours,
    centres,
    centreStarts: lineStarts(shape, centres),
    voxels,
    voxelStarts: lineStarts(shape, voxels),
    ...recordFormat(volumes),
  };
}

function planSteps({ shape, neighbours, centreStarts, voxelStarts }: Layout): Step[] {
  const span = lineSpan(shape, neighbours);
  const lines = shape[1] * shape[2];
  const steps: Step[] = [];
  for (let line = 0; line < lines; line++) {
    if (centreStarts[line] === centreStarts[line + 1]) continue;
    steps.push({
      line,
      from: voxelStarts[Math.max(line - span, 0)],
      to: voxelStarts[Math.min(line + span + 1, lines)],
    });
  }
  return steps;
}

function bytesToMeasure({ shape, neighbours, centreStarts, voxelStarts, recordBytes }: Layout, own: number): number {
  return nearLines(shape, neighbours, own).reduce(
    (bytes, { line }) => bytes + (voxelStarts[line + 1] - voxelStarts[line]) * recordBytes,
    (centreStarts[own + 1] - centreStarts[own]) * (neighbours * 4 + 8),
  );
}

/** W for the centres of one line. */
function measureLine(layout: Layout, ring: Uint8Array, own: number): Float64Array {
  const { shape, neighbours, centreStarts, voxels, voxelStarts, recordBytes } = layout;
  const centres = layout.centres.subarray(centreStarts[own], centreStarts[own + 1]);
  return withScratch((scratch) => {
    const listsAddress = scratch.zeros(centres.length * neighbours * 4);
    // The first place in each list is kept for the centre itself.
    const lengths = new Uint8Array(centres.length).fill(1);
    for (const { line, reach } of nearLines(shape, neighbours, own)) {
      const [from, to] = [voxelStarts[line], voxelStarts[line + 1]];
      const records = putFromRing(scratch, ring, from * recordBytes, (to - from) * recordBytes);
      const lists = scratch.view(Uint32Array, listsAddress, centres.length * neighbours);
      for (let index = 0, nearest = from; index < centres.length; index++) {
        const across = centres[index] + (line - own) * shape[0];
        while (voxels[nearest] < across - reach) nearest++;
        for (let position = nearest; position < to && voxels[position] <= across + reach; position++) {
          const place = voxels[position] === centres[index] ? 0 : lengths[index]++;
          lists[index * neighbours + place] = records + (position - from) * recordBytes;
        }
      }
    }
    return concordance(scratch, listsAddress, centres.length, neighbours, layout);
  });
}

function writeRing(ring: Uint8Array, offset: number, bytes: Uint8Array): void {
  const start = offset % ring.length;
  ring.set(bytes.subarray(0, ring.length - start), start);
  ring.set(bytes.subarray(ring.length - start));
}

function putFromRing(scratch: Scratch, ring: Uint8Array, offset: number, length: number): number {
  const address = scratch.reserve(length);
  const copy = scratch.view(Uint8Array, address, length);
  const start = offset % ring.length;
  const head = ring.subarray(start, start + length);
  copy.set(head);
  if (head.length < length) copy.set(ring.subarray(0, length - head.length), head.length);
  return address;
}
