/** What seed maps and dual regression do to every voxel. Series are centred in float64 first, so their mean costs no digits. */
import type { Block } from "./block.js";
import { checkBlock } from "./check-block.js";
import code from "./generated/project.js";
import { voxelMoments } from "./moments.js";
import { lazyKernel, withScratch } from "./runtime.js";

const kernel = lazyKernel<{
  project(
    block: number,
    volumes: number,
    voxels: number,
    weights: number,
    groups: number,
    centred: number,
    products: number,
    rowBytes: number,
    squares: number,
  ): void;
  rescale(block: number, volumes: number, voxels: number, means: number, scales: number, result: number): void;
}>(code);

/** The kernel takes this many voxels, and this many series, at a time. */
const GROUP = 4;
const BYTES = Float64Array.BYTES_PER_ELEMENT;

export interface Projection {
  /** Of each given series with each centred voxel, the voxel running fastest. */
  readonly products: Float64Array;
  /** Each voxel's sum of squares about its mean: exactly 0 if it is constant. */
  readonly squares: Float64Array;
}

/** Gives the function that multiplies the voxels of a block with these series, which are at least one. */
export function projectSeries(series: readonly Float64Array[]): (block: Block) => Projection {
  const volumes = series[0].length;
  if (series.some(({ length }) => length !== volumes)) throw new RangeError("The series differ in length.");
  const groups = Math.ceil(series.length / GROUP);
  const weights = new Float64Array(groups * volumes * GROUP);
  series.forEach((values, i) =>
    values.forEach((value, t) => (weights[(Math.floor(i / GROUP) * volumes + t) * GROUP + (i % GROUP)] = value)),
  );
  return (block) => {
    checkBlock(block, volumes);
    const { voxels } = block;
    const rowBytes = Math.ceil(voxels / GROUP) * GROUP * BYTES;
    return withScratch((scratch) => {
      const [rows, squares] = [scratch.reserve(groups * GROUP * rowBytes), scratch.reserve(rowBytes)];
      const [values, centred] = [scratch.put(block.values), scratch.reserve(volumes * GROUP * BYTES)];
      kernel().project(values, volumes, voxels, scratch.put(weights), groups, centred, rows, rowBytes, squares);
      const products = new Float64Array(series.length * voxels);
      for (let i = 0; i < series.length; i++)
        products.set(scratch.view(Float64Array, rows + i * rowBytes, voxels), i * voxels);
      return { products, squares: scratch.view(Float64Array, squares, voxels).slice() };
    });
  };
}

/** A block's values with mean 0 and population SD 1 in each voxel. A constant one gives zeros. */
export function standardizeBlock(block: Block): Float32Array {
  const { mean, sd } = voxelMoments(block);
  const scales = sd.map((each) => (each === 0 ? 0 : 1 / each));
  const { volumes, voxels, values } = block;
  return withScratch((scratch) => {
    const result = scratch.reserve(values.byteLength);
    kernel().rescale(scratch.put(values), volumes, voxels, scratch.put(mean), scratch.put(scales), result);
    return scratch.view(Float32Array, result, values.length).slice();
  });
}
