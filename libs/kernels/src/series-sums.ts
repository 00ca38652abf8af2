/** All that a linear model needs of each series, in one pass and in float64. */
import type { Block } from "./block.js";
import { checkBlock } from "./check-block.js";
import code from "./generated/series-sums.js";
import { lazyKernel, type Scratch, withScratch } from "./runtime.js";

interface SumsKernel {
  widenTile(source: number, stride: number, volumes: number, tile: number): void;
  centreTile(tile: number, volumes: number, totals: number): void;
  multiplyTile(tile: number, volumes: number, vectors: number, pairs: number, result: number): void;
}

/** Voxels, or the series of regions. */
export type SeriesBatch = Block | readonly Float64Array[];

/** All but the mean are of the series less its mean. They are not finite unless the series is. */
export interface SeriesSums {
  readonly mean: number;
  readonly squares: number;
  /** The sum of each value times the one before. */
  readonly lagged: number;
  readonly last: number;
  /** The dot product with each vector. */
  readonly products: Float64Array;
}

/** Calls `visit` for each series in order. Its sums are valid during that call, in which no other kernel may run. */
export type SumSeries = (batch: SeriesBatch, visit: (sums: SeriesSums, index: number) => void) => void;

const kernel = lazyKernel<SumsKernel>(code);
const LANES = 8;
const ROW_BYTES = LANES * Float64Array.BYTES_PER_ELEMENT;
/** The rows that `centreTile` writes. */
const TOTALS = 4;

export const countSeries = (batch: SeriesBatch): number => ("voxels" in batch ? batch.voxels : batch.length);

export function planSeriesSums(vectors: readonly Float64Array[], volumes: number): SumSeries {
  checkLengths(vectors, volumes);
  const pairs = Math.ceil(vectors.length / 2);
  const interleaved = new Float64Array(2 * pairs * volumes);
  vectors.forEach((vector, k) => {
    for (let t = 0; t < volumes; t++) interleaved[(k - (k % 2)) * volumes + 2 * t + (k % 2)] = vector[t];
  });

  return (batch, visit) =>
    withScratch((scratch) => {
      const count = countSeries(batch);
      const tile = scratch.zeros(volumes * ROW_BYTES);
      const weights = scratch.put(interleaved);
      const [totals, lists] = [scratch.reserve(TOTALS * ROW_BYTES), scratch.reserve(2 * pairs * ROW_BYTES)];
      const load = createLoader(batch, volumes, tile, scratch);
      const rows = scratch.view(Float64Array, totals, TOTALS * LANES);
      const products = Array.from({ length: LANES }, (_, lane) =>
        scratch.view(Float64Array, lists + lane * 2 * pairs * Float64Array.BYTES_PER_ELEMENT, vectors.length),
      );
      for (let first = 0; first < count; first += LANES) {
        load(first);
        kernel().centreTile(tile, volumes, totals);
        kernel().multiplyTile(tile, volumes, weights, pairs, lists);
        for (let lane = 0; lane < LANES && first + lane < count; lane++) {
          const sums = {
            mean: rows[lane],
            squares: rows[LANES + lane],
            lagged: rows[2 * LANES + lane],
            last: rows[3 * LANES + lane],
            products: products[lane],
          };
          visit(sums, first + lane);
        }
      }
    });
}

/** Gives a function that fills the tile with the series from `first` on. Lanes past the last series hold anything. */
function createLoader(batch: SeriesBatch, volumes: number, tile: number, scratch: Scratch): (first: number) => void {
  if ("voxels" in batch) {
    checkBlock(batch, volumes);
    const [source, bytes] = [scratch.put(batch.values), Float32Array.BYTES_PER_ELEMENT];
    return (first) => kernel().widenTile(source + first * bytes, batch.voxels * bytes, volumes, tile);
  }
  checkLengths(batch, volumes);
  const values = scratch.view(Float64Array, tile, volumes * LANES);
  return (first) =>
    batch.slice(first, first + LANES).forEach((series, lane) => {
      for (let t = 0; t < volumes; t++) values[t * LANES + lane] = series[t];
    });
}

function checkLengths(series: readonly Float64Array[], volumes: number): void {
  const odd = series.find(({ length }) => length !== volumes);
  if (odd) throw new RangeError(`A series has ${odd.length} volumes, not ${volumes}.`);
}
