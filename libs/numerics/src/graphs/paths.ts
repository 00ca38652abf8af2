/**
 * Measures of shortest paths, as the Brain Connectivity Toolbox defines them. A link leads from its row to its column,
 * and its length is 1/weight. Weights must be finite and not negative; the diagonal plays no part.
 */
import { shortestDistances } from "@fornix/kernels";
import { createHeap } from "./heap.js";
import type { Weights } from "./weights.js";

/** A link that is longer than the distance it spans by this factor is on no shortest path, however sums are rounded. */
const DETOUR = 1 + 1e-9;

function invertWeights({ rows: n, values }: Weights): Float64Array {
  const lengths = new Float64Array(n * n);
  for (let at = 0; at < lengths.length; at++) lengths[at] = values[at] > 0 ? 1 / values[at] : Infinity;
  for (let i = 0; i < n; i++) lengths[i * n + i] = 0;
  return lengths;
}

/** The mean of 1/distance to the other nodes; one that cannot be reached counts as 0. */
export function efficiency(weights: Weights): Float64Array {
  const n = weights.rows;
  const distances = shortestDistances(invertWeights(weights), n);
  return new Float64Array(n).map((_, from) => {
    let sum = 0;
    for (let to = 0; to < n; to++) if (to !== from) sum += 1 / distances[from * n + to];
    return sum / (n - 1);
  });
}

/** Node i's links are those from `starts[i]` up to `starts[i + 1]`. */
interface Links {
  readonly starts: Int32Array;
  readonly targets: Int32Array;
  readonly lengths: Float64Array;
}

/** Most links of a dense connectome are detours, and the searches are quicker without them. */
function findUsefulLinks(weights: Weights): Links {
  const n = weights.rows;
  const lengths = invertWeights(weights);
  const distances = shortestDistances(lengths, n);
  const [starts, targets] = [new Int32Array(n + 1), new Int32Array(n * n)];
  for (let from = 0, count = 0; from < n; from++) {
    for (let to = 0; to < n; to++) {
      const length = lengths[from * n + to];
      if (to === from || length === Infinity || length > DETOUR * distances[from * n + to]) continue;
      targets[count] = to;
      lengths[count++] = length;
    }
    starts[from + 1] = count;
  }
  return { starts, targets, lengths };
}

/** Over all ordered pairs of other nodes, the share of their shortest paths that pass the node (Brandes, 2001). */
export function betweenness(weights: Weights): Float64Array {
  const links = findUsefulLinks(weights);
  const sums = new Float64Array(weights.rows);
  for (let source = 0; source < sums.length; source++) addShares(sums, links, searchFrom(source, links));
  return sums;
}

interface Search {
  /** The nodes that were reached, nearest first. */
  readonly order: Int32Array;
  readonly distances: Float64Array;
  /** The number of shortest paths to each node. */
  readonly counts: Float64Array;
}

/** Dijkstra's search. Paths tie if their lengths add up to the same number, as in the Toolbox and NetworkX. */
function searchFrom(source: number, { starts, targets, lengths }: Links): Search {
  const n = starts.length - 1;
  const distances = new Float64Array(n).fill(Infinity);
  const counts = new Float64Array(n);
  const order = new Int32Array(n);
  const isSettled = new Uint8Array(n);
  const heap = createHeap(distances);
  distances[source] = 0;
  counts[source] = 1;
  let settled = 0;
  for (let node = source; node >= 0; node = heap.pop()) {
    const distance = distances[node];
    order[settled++] = node;
    isSettled[node] = 1;
    for (let link = starts[node], end = starts[node + 1]; link < end; link++) {
      const target = targets[link];
      const through = distance + lengths[link];
      if (through > distances[target] || isSettled[target]) continue;
      if (through === distances[target]) counts[target] += counts[node];
      else {
        counts[target] = counts[node];
        distances[target] = through;
        heap.update(target);
      }
    }
  }
  return { order: order.subarray(0, settled), distances, counts };
}

/** From the farthest node back, each gathers the shares of those that it leads to. */
function addShares(
  sums: Float64Array,
  { starts, targets, lengths }: Links,
  { order, distances, counts }: Search,
): void {
  const perPath = new Float64Array(sums.length);
  for (let i = order.length - 1; i > 0; i--) {
    const node = order[i];
    const distance = distances[node];
    let onward = 0;
    for (let link = starts[node], end = starts[node + 1]; link < end; link++)
      if (distance + lengths[link] === distances[targets[link]]) onward += perPath[targets[link]];
    sums[node] += counts[node] * onward;
    perPath[node] = 1 / counts[node] + onward;
  }
}
