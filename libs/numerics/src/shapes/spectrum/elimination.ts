/** Prepares a pencil for factorisation: a good order, and the pattern of the factor in that order. */
import { factorisationEntries, type Fronts, type Pencil } from "@fornix/kernels";
import { AnalysisFailure } from "../analysis-failure.js";
import { dissect, type Dissection } from "./dissection.js";

/** A brain surface needs about 70 entries a vertex. A tangle that fills space needs thousands, and hours. */
const maxEntries = (size: number): number => 300 * size + 4e6;

export function planElimination(original: Pencil): { pencil: Pencil; fronts: Fronts } {
  const dissection = dissect(original);
  const pencil = reordered(original, dissection.order);
  const fronts = frontsOf(pencil, dissection);
  if (fronts === undefined || factorisationEntries(fronts) > maxEntries(pencil.size)) {
    throw new AnalysisFailure(`its ${pencil.size} vertices are too tangled to factorise, as noise would be`);
  }
  return { pencil, fronts };
}

/** The same pencil with vertex `order[i]` renamed to i. */
function reordered(pencil: Pencil, order: Int32Array): Pencil {
  const { size } = pencil;
  const position = new Int32Array(size);
  for (let i = 0; i < size; i++) position[order[i]] = i;
  const start = new Int32Array(size + 1);
  const neighbours = new Int32Array(pencil.neighbours.length);
  const stiffness = new Float64Array(neighbours.length);
  const mass = new Float64Array(neighbours.length);
  for (let i = 0, to = 0; i < size; i++) {
    for (let from = pencil.start[order[i]]; from < pencil.start[order[i] + 1]; from++, to++) {
      neighbours[to] = position[pencil.neighbours[from]];
      stiffness[to] = pencil.stiffness[from];
      mass[to] = pencil.mass[from];
    }
    start[i + 1] = to;
  }
  return { size, start, neighbours, stiffness, mass };
}

/** A block's rows are the later vertices that it or any block below it touches. Undefined if they are far too many. */
function frontsOf({ size, start, neighbours }: Pencil, { blockStart, childCounts }: Dissection): Fronts | undefined {
  const rowStart = new Int32Array(blockStart.length);
  let rows = new Int32Array(5 * size);
  const found = new Int32Array(size);
  const foundBy = new Int32Array(size).fill(-1);
  const waiting: number[] = [];
  let entries = 0;

  /** Adds the new rows in a stretch of `list` to the `count` that are in `found`, and gives the new count. */
  function collect(block: number, count: number, list: Int32Array, from: number, to: number): number {
    for (let at = from; at < to; at++) {
      const vertex = list[at];
      if (vertex < blockStart[block + 1] || foundBy[vertex] === block) continue;
      foundBy[vertex] = block;
      found[count++] = vertex;
    }
    return count;
  }

  for (let block = 0; block < childCounts.length; block++) {
    let count = collect(block, 0, neighbours, start[blockStart[block]], start[blockStart[block + 1]]);
    for (const child of waiting.splice(waiting.length - childCounts[block])) {
      count = collect(block, count, rows, rowStart[child], rowStart[child + 1]);
    }
    waiting.push(block);
    entries += count * (blockStart[block + 1] - blockStart[block]);
    if (entries > maxEntries(size)) return undefined;
    rowStart[block + 1] = rowStart[block] + count;
    if (rowStart[block + 1] > rows.length) {
      const larger = new Int32Array(2 * rows.length);
      larger.set(rows);
      rows = larger;
    }
    rows.set(found.subarray(0, count).sort(), rowStart[block]);
  }
  return { blockStart, childCounts, rowStart, rows: rows.subarray(0, rowStart[childCounts.length]) };
}
