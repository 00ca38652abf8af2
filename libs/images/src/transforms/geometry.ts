/** How ANTs and FSL lay out the grids of images. */
import { type Affine, composeAffines, type Grid, invertAffine, type Point, voxelSizes } from "@fornix/images";
import { affinePull, chain, type Pull } from "./pull.js";
import type { Geometry, Transform, Warper } from "./transform.js";

export const geometryOf = ({ grid, pixdim }: { grid: Grid; pixdim?: Point }): Geometry => ({
  grid,
  pixdim: pixdim ?? voxelSizes(grid),
});

/** Whether FSL reverses the grid's first axis, as it does if the determinant is positive. */
export function isFlipped({ affine: m }: Grid): boolean {
  const determinant =
    m[0] * (m[5] * m[10] - m[6] * m[9]) - m[1] * (m[4] * m[10] - m[6] * m[8]) + m[2] * (m[4] * m[9] - m[5] * m[8]);
  return determinant > 0;
}

/** From voxel indices to FSL's scaled voxels. */
export function scaledVoxels({ grid, pixdim: [hx, hy, hz] }: Geometry): Affine {
  const [step, start] = isFlipped(grid) ? [-hx, (grid.shape[0] - 1) * hx] : [hx, 0];
  return [step, 0, 0, start, 0, hy, 0, 0, 0, 0, hz, 0];
}

/** From world millimetres to FSL's scaled voxels. */
export function scaledVoxelFrame(geometry: Geometry): Affine {
  return composeAffines(scaledVoxels(geometry), invertAffine(geometry.grid.affine));
}

/** The two images that an FSL file was registered between. */
export interface Registered {
  readonly src: Geometry;
  readonly dst: Geometry;
}

/** A transform in world millimetres. FSL's files need the images that were registered, since they record no position. */
export function buildPull(transform: Transform, images?: Registered): Pull {
  if (transform.warper === "ants") return transform.pull;
  if (!images) throw new Error("An FSL transform was used without its images.");
  const fromSrc = invertAffine(scaledVoxelFrame(images.src));
  return chain([affinePull(fromSrc), transform.pull, affinePull(scaledVoxelFrame(transform.dst ?? images.dst))]);
}

/** The grid with cubic voxels that ANTs' ResampleImage or FSL's `flirt -applyisoxfm` makes of an image. */
export function isotropicGrid({ grid, pixdim }: Geometry, voxelSize: number, warper: Warper): Grid {
  const { fround, floor } = Math;
  const [nx, ny, nz] = grid.shape.map((length, axis) => {
    const byAnts = (length * pixdim[axis]) / voxelSize + 0.5;
    const byFsl = fround(length / fround(fround(voxelSize) / fround(pixdim[axis])));
    return Math.max(1, floor(warper === "ants" ? byAnts : byFsl));
  });
  const [sx, sy, sz] = pixdim.map((size) => voxelSize / size);
  const start = warper === "fsl" && isFlipped(grid) ? grid.shape[0] - 1 - (nx - 1) * sx : 0;
  return { shape: [nx, ny, nz], affine: composeAffines(grid.affine, [sx, 0, 0, start, 0, sy, 0, 0, 0, 0, sz, 0]) };
}
