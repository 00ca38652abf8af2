/**
 * Nested dissection: cut a graph in two along a short line of vertices, order the parts in the same way, and put the
 * line last. A surface of n vertices then has a Cholesky factor of about n log n entries.
 */
import type { Pencil } from "@fornix/kernels";

/** A part this small is treated as dense. */
const LEAF_SIZE = 8;
/** Balanced cuts never get this deep. It bounds the time spent on a graph that has none. */
const MAX_DEPTH = 200;

/** The cuts and leaves ("blocks") form a tree, and are listed with children before their parent. */
export interface Dissection {
  /** The vertices in the order of elimination. */
  readonly order: Int32Array;
  /** Block b is `order[blockStart[b]]` up to `order[blockStart[b + 1] - 1]`. */
  readonly blockStart: Int32Array;
  readonly childCounts: Int32Array;
}

interface Cut {
  readonly root: number;
  readonly level: number;
  readonly cost: number;
}

const UNSEEN = -1;
/** Marks vertices that searches must not enter. */
const REMOVED = -2;

export function dissect({ size, start, neighbours }: Pencil): Dissection {
  const order = new Int32Array(size).map((_, vertex) => vertex);
  const blockStart = [0];
  const childCounts: number[] = [];
  const level = new Int32Array(size).fill(UNSEEN);
  const queue = new Int32Array(size);
  /** Whether a vertex touches the next level. One that does not is of no use in a cut. */
  const leadsOn = new Uint8Array(size);

  /** Breadth-first search, written to `queue` from `from` on. Gives where it ends. */
  function search(root: number, from: number): number {
    let end = from;
    queue[end++] = root;
    level[root] = 0;
    for (let head = from; head < end; head++) {
      const vertex = queue[head];
      const next = level[vertex] + 1;
      let leads = 0;
      for (let at = start[vertex], stop = start[vertex + 1]; at < stop; at++) {
        const other = neighbours[at];
        if (level[other] === UNSEEN) {
          level[other] = next;
          queue[end++] = other;
        }
        if (level[other] === next) leads = 1;
      }
      leadsOn[vertex] = leads;
    }
    return end;
  }

  function forgetLevels(from: number, to: number): void {
    for (let at = from; at < to; at++) level[order[at]] = UNSEEN;
  }

  /** The level of a search that is shortest for the sizes of the parts it leaves. */
  function bestLevel(root: number, from: number, to: number): Cut {
    search(root, from);
    let best = { root, level: 0, cost: Infinity };
    for (let at = from, current = 0; at < to; current++) {
      let length = 0;
      for (; at < to && level[queue[at]] === current; at++) length += leadsOn[queue[at]];
      const cost = length / ((at - from - length) * (to - at));
      if (cost < best.cost) best = { root, level: current, cost };
    }
    forgetLevels(from, to);
    return best;
  }

  /** Searches from both ends of the part. Searching from more places gains only 2 % of the factor. */
  function bestCut(from: number, to: number): Cut {
    const first = bestLevel(order[to - 1], from, to);
    const second = bestLevel(queue[to - 1], from, to);
    return second.cost < first.cost ? second : first;
  }

  /** Moves the cut's vertices to the end of the range, and gives where they begin. */
  function remove(cut: Cut, from: number, to: number): number {
    search(cut.root, from);
    let kept = from;
    for (let at = from, removed = to; at < to; at++) {
      const vertex = queue[at];
      const inCut = level[vertex] === cut.level && leadsOn[vertex] === 1;
      level[vertex] = inCut ? REMOVED : UNSEEN;
      order[inCut ? --removed : kept++] = vertex;
    }
    return kept;
  }

  /** Orders each connected part of a range, and gives their number. */
  function orderParts(from: number, to: number, depth: number): number {
    const bounds = [from];
    for (let at = from; at < to; at++) {
      if (level[order[at]] === UNSEEN) bounds.push(search(order[at], bounds[bounds.length - 1]));
    }
    for (let at = from; at < to; at++) order[at] = queue[at];
    forgetLevels(from, to);
    for (let part = 1; part < bounds.length; part++) orderConnected(bounds[part - 1], bounds[part], depth);
    return bounds.length - 1;
  }

  function orderConnected(from: number, to: number, depth: number): void {
    const cut = to - from > LEAF_SIZE && depth < MAX_DEPTH ? bestCut(from, to) : undefined;
    const isLeaf = cut === undefined || cut.cost === Infinity;
    childCounts.push(isLeaf ? 0 : orderParts(from, remove(cut, from, to), depth + 1));
    blockStart.push(to);
  }

  orderParts(0, size, 0);
  return { order, blockStart: new Int32Array(blockStart), childCounts: new Int32Array(childCounts) };
}
