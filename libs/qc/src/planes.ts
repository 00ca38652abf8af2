/** Chooses three planes of a grid, and lays them out the same way whatever the order and direction of its axes. */
import type { Plane } from "@fornix/contracts";
import { applyAffine, type Grid, type Selection, voxelSizes } from "@fornix/images";

export type Cut = Omit<Plane, "levels">;

const AXIS_ORDERS = [
  [0, 1, 2],
  [0, 2, 1],
  [1, 0, 2],
  [1, 2, 0],
  [2, 0, 1],
  [2, 1, 0],
];

/** The share of the voxels that lie left of, behind and below the planes. The midline would show little cortex. */
const SHARES = [0.7, 0.5, 0.5];
const SAMPLED_VOXELS = 4096;

/** For x, y and z: the grid's axis that runs most nearly along it. */
function nearestAxes(grid: Grid): number[] {
  const sizes = voxelSizes(grid);
  const fit = (order: number[]): number =>
    order.reduce((sum, axis, world) => sum + Math.abs(grid.affine[4 * world + axis]) / sizes[axis], 0);
  return AXIS_ORDERS.reduce((best, order) => (fit(order) > fit(best) ? order : best));
}

/** Sagittal, coronal and axial planes through some voxels. Voxels are skipped to keep within `maxSide` pixels. */
export function cutsThrough(voxels: Selection, grid: Grid, maxSide: number): Cut[] {
  const { shape, affine } = grid;
  const sizes = voxelSizes(grid);
  const axes = nearestAxes(grid).map((axis, world) => {
    const [length, stride] = [shape[axis], [1, shape[0], shape[0] * shape[1]][axis]];
    const sign = affine[4 * world + axis] < 0 ? -1 : 1;
    const places = new Uint32Array(Math.min(voxels.length, SAMPLED_VOXELS));
    for (let i = 0; i < places.length; i++)
      places[i] = Math.floor(voxels[Math.floor((i * voxels.length) / places.length)] / stride) % length;
    const rank = Math.floor(SHARES[world] * places.length);
    const at = places.sort()[sign > 0 ? rank : places.length - 1 - rank];
    const skip = Math.ceil(length / maxSide);
    const start = sign > 0 ? 0 : (length - 1) * stride;
    return {
      axis,
      at,
      stride,
      start,
      step: sign * skip * stride,
      pixels: Math.ceil(length / skip),
      mm: skip * sizes[axis],
    };
  });
  return axes.map((cut, world) => {
    const [across, up] = axes.filter((other) => other !== cut);
    const [i, j, k] = shape.map((length, axis) => (axis === cut.axis ? cut.at : (length - 1) / 2));
    return {
      positionMm: applyAffine(affine, [i, j, k])[world],
      columns: across.pixels,
      rows: up.pixels,
      columnMm: across.mm,
      rowMm: up.mm,
      firstVoxel: cut.at * cut.stride + across.start + up.start,
      columnStep: across.step,
      rowStep: up.step,
    };
  });
}

/** For each pixel, the voxel that it shows. */
export function voxelsOf({ columns, rows, firstVoxel, columnStep, rowStep }: Cut): Uint32Array {
  const voxels = new Uint32Array(columns * rows);
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++)
      voxels[row * columns + column] = firstVoxel + column * columnStep + row * rowStep;
  }
  return voxels;
}
