/** Edge time series: the products of pairs of z-scored series, in the order (1, 0), (2, 0), (2, 1), (3, 0), … */
import { badInput, counted, formatBytes, tooLarge } from "@fornix/errors";
import { isEmpty, requireVolumes, type SeriesSet, standardized, varies, volumeCount } from "./series.js";

const MAX_EDGE_BYTES = 2 ** 31;

/** One series per pair of regions. The edges of an empty or a constant region are NaN. */
export function edgeSeries(series: SeriesSet): Float64Array[] {
  const volumes = requireEdges(series);
  const bytes = ((series.length * (series.length - 1)) / 2) * volumes * Float64Array.BYTES_PER_ELEMENT;
  if (bytes > MAX_EDGE_BYTES) {
    throw tooLarge(
      `The edge series of ${series.length} regions over ${volumes} volumes take ${formatBytes(bytes)}; ` +
        `the limit is ${formatBytes(MAX_EDGE_BYTES)}. Use fewer regions.`,
    );
  }
  return mapPairs(series.map(zScores), (first, second) => {
    const edge = new Float64Array(volumes);
    for (let t = 0; t < volumes; t++) edge[t] = first[t] * second[t];
    return edge;
  });
}

export function edgeNames(names: readonly string[]): string[] {
  return mapPairs(names, (first, second) => `${first}~${second}`);
}

/** For each volume, the root of the sum of squares of all edges. Empty regions are left out; a constant one gives NaN. */
export function rootSumOfSquares(series: SeriesSet): Float64Array {
  const volumes = requireEdges(series);
  // A region's edges to all earlier ones add z² times those regions' sum of z², so no edge is ever formed.
  const earlier = new Float64Array(volumes);
  const total = new Float64Array(volumes);
  for (const x of series) {
    if (isEmpty(x)) continue;
    const z = zScores(x);
    for (let t = 0; t < volumes; t++) {
      const square = z[t] * z[t];
      total[t] += square * earlier[t];
      earlier[t] += square;
    }
  }
  return total.map(Math.sqrt);
}

/** Checks that there is at least one edge, and returns the number of volumes. */
function requireEdges(series: SeriesSet): number {
  const usable = series.filter((x) => !isEmpty(x)).length;
  if (usable < 2) {
    throw badInput(
      `Edge series need at least 2 regions with data, but there is data in ${usable} of ` +
        `${counted(series.length, "region")}. Check the regions and the mask.`,
    );
  }
  const volumes = volumeCount(series);
  requireVolumes("An edge series", 2, volumes);
  return volumes;
}

function zScores(x: Float64Array): Float64Array {
  return varies(x) ? standardized(x) : new Float64Array(x.length).fill(NaN);
}

function mapPairs<Item, Pair>(items: readonly Item[], combine: (later: Item, earlier: Item) => Pair): Pair[] {
  return items.flatMap((later, i) => items.slice(0, i).map((earlier) => combine(later, earlier)));
}
