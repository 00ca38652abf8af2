/** Shrinks the values that lie far from a smooth curve through each voxel's running median. */
import type { Block } from "./block.js";
import { checkBlock } from "./check-block.js";
import { cleanKernel, projectionStep, ROW_BYTES, TILE_VOXELS } from "./clean-tile.js";
import code from "./generated/despike.js";
import { lazyKernel, withScratch } from "./runtime.js";

interface DespikeKernel {
  loadSeries(source: number, stride: number, volumes: number, count: number, series: number, largest: number): number;
  runningMedians(series: number, count: number, medians: number): void;
  foldMedians(medians: number, count: number, even: number, odd: number): void;
  unfoldResiduals(
    series: number,
    medians: number,
    count: number,
    even: number,
    odd: number,
    residuals: number,
    sizes: number,
  ): void;
  shrinkSpikes(
    target: number,
    stride: number,
    voxels: number,
    count: number,
    residuals: number,
    sizes: number,
    largest: number,
    spreads: number,
    minSpread: number,
    lowCut: number,
    highCut: number,
  ): void;
}

const despikeKernel = lazyKernel<DespikeKernel>(code);

/**
 * Orthonormal vectors that span the curves, split by their symmetry about the middle of the series. Each kind is fitted
 * to half the rows, which halves the work.
 */
export interface CurveBasis {
  readonly even: readonly Float64Array[];
  readonly odd: readonly Float64Array[];
}

/** The volumes on each side that the running median takes in. */
const REACH = 4;

/** A spread below this share of a voxel's largest magnitude is rounding error. */
const MIN_SPREAD = 1e-9;

const FLOAT32_ROW_BYTES = TILE_VOXELS * Float32Array.BYTES_PER_ELEMENT;

/** The volume at time `t` of a series that is mirrored at its ends, the end value repeated. */
function mirrored(t: number, volumes: number): number {
  const phase = (t + 2 * REACH * volumes) % (2 * volumes);
  return Math.min(phase, 2 * volumes - 1 - phase);
}

/** A function that despikes blocks of `volumes` volumes. A voxel that is not finite throughout stays as it is. */
export function blockDespiker(
  volumes: number,
  basis: CurveBasis,
  [lowCut, highCut]: readonly [number, number],
): (block: Block) => Block {
  const padded = Int32Array.from({ length: volumes + 2 * REACH }, (_, i) => mirrored(i - REACH, volumes));
  const half = Math.ceil(volumes / 2);
  // A folded row stands for two volumes, but the middle row of an odd number for one, so it is weighted for the fit.
  const middleWeight = volumes % 2 === 1 ? Math.SQRT1_2 : 1;
  const fold = (vector: Float64Array): Float64Array =>
    vector.slice(0, half).map((value, t) => Math.SQRT2 * value * (t === half - 1 ? middleWeight : 1));
  const [fitEven, fitOdd] = [basis.even, basis.odd].map((vectors) => projectionStep(vectors.map(fold), half));

  return (block) => {
    checkBlock(block, volumes);
    const { voxels, values } = block;
    return withScratch((scratch) => {
      const kernel = despikeKernel();
      const stride = voxels * Float32Array.BYTES_PER_ELEMENT;
      const [target, paddedAt] = [scratch.put(values), scratch.put(padded)];
      const [series, medians, sizes, largest, spreads] = [padded.length, volumes, volumes + 3, 1, 1].map((rows) =>
        scratch.zeros(rows * FLOAT32_ROW_BYTES),
      );
      const [even, odd, residuals] = [half + 1, half + 1, volumes].map((rows) => scratch.zeros(rows * ROW_BYTES));
      const fits = [fitEven(scratch, even), fitOdd(scratch, odd)];
      const middle = even + (half - 1) * ROW_BYTES;
      for (let first = 0; first < voxels; first += TILE_VOXELS) {
        const tile = target + first * Float32Array.BYTES_PER_ELEMENT;
        if (!kernel.loadSeries(tile, stride, paddedAt, padded.length, series, largest)) continue;
        kernel.runningMedians(series, volumes, medians);
        kernel.foldMedians(medians, volumes, even, odd);
        cleanKernel().scaleRows(middle, 1, middleWeight);
        for (const fit of fits) fit();
        cleanKernel().scaleRows(middle, 1, 1 / middleWeight);
        kernel.unfoldResiduals(series + REACH * FLOAT32_ROW_BYTES, medians, volumes, even, odd, residuals, sizes);
        kernel.shrinkSpikes(
          tile,
          stride,
          voxels - first,
          volumes,
          residuals,
          sizes,
          largest,
          spreads,
          MIN_SPREAD,
          lowCut,
          highCut,
        );
      }
      return { volumes, voxels, values: scratch.view(Float32Array, target, values.length).slice() };
    });
  };
}
