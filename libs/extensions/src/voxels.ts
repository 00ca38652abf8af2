/** Grids and voxels in the terms that users get them in. */
import { type Grid, type Header, type NdArray, type Selection, tableView } from "@fornix/images";
import type { Block } from "@fornix/kernels";

/** A new array with one voxel's series. */
export function seriesOf({ values, volumes, voxels }: Block, voxel: number): Float64Array {
  const series = new Float64Array(volumes);
  for (let t = 0; t < volumes; t++) series[t] = values[t * voxels + voxel];
  return series;
}

export const indicesOf = (voxel: number, { shape: [nx, ny] }: Grid): [number, number, number] => [
  voxel % nx,
  Math.floor(voxel / nx) % ny,
  Math.floor(voxel / (nx * ny)),
];

/** By (voxel, axis). */
export function listIndices(voxels: Selection, grid: Grid): NdArray<Float64Array> {
  const indices = new Float64Array(3 * voxels.length);
  voxels.forEach((voxel, v) => indices.set(indicesOf(voxel, grid), 3 * v));
  return tableView(indices, [voxels.length, 3]);
}

export const shapeOf = ({ grid, volumes }: Header): number[] =>
  volumes > 1 ? [...grid.shape, volumes] : [...grid.shape];

export function affineOf({ affine }: Grid): number[][] {
  return [affine.slice(0, 4), affine.slice(4, 8), affine.slice(8), [0, 0, 0, 1]];
}
