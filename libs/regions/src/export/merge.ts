/** Several parcellations as the one that a marker makes of them. */
import { gzipSync } from "node:zlib";
import { encodeNumbers, type Region, RegionKind, type Registry } from "@fornix/contracts";
import { badRequest, listSome, tooLarge } from "@fornix/errors";
import {
  applyAffine,
  composeAffines,
  type Grid,
  invertAffine,
  MAX_VOXELS,
  niftiHeaderBytes,
  type Point,
  voxelCount,
  voxelSizes,
} from "@fornix/images";
import { type Defined, makeRegion } from "../define.js";
import { placeOnGrid } from "../modules.js";
import { layParcels, parcelNumbers } from "../parcels.js";

/** Keeps the rounding of a header from adding a slice, in voxels. */
const GRID_TOLERANCE = 1e-3;

/** In the space of the first. A parcel's value is its place among a result's columns, from 1. */
export async function mergeParcellations(parcellations: readonly Region[], registry: Registry): Promise<Defined> {
  const [{ space }] = parcellations;
  const grids: Grid[] = [];
  for (const region of parcellations) {
    const { grid } = await parcelNumbers(region);
    if (grid.grayordinates)
      throw badRequest(`"${region.name}" lies on a surface, and only volumes can be exported merged.`);
    if (region.space === space) grids.push(grid);
  }
  const grid = enclosingGrid(grids);
  if (voxelCount(grid) > MAX_VOXELS) throw tooLarge("The parcellations lie too far apart. Check their spaces.");
  const placed = await Promise.all(parcellations.map((region) => placeOnGrid(region, grid, space, registry)));
  const { source: name, names, voxels, membership, sizes, warnings } = await layParcels(placed, grid);
  const values = new Float32Array(voxelCount(grid));
  for (const [i, voxel] of voxels.entries()) values[voxel] = membership.regions[membership.starts[i]] + 1;
  const content = gzipSync(Buffer.concat([niftiHeaderBytes(grid, 1), encodeNumbers(values)]));
  const labels = parcellations
    .flatMap((region) => region.labels)
    .map(({ module }, i) => ({ value: i + 1, name: names[i], module }));
  const empty = names.filter((_, i) => sizes[i] === 0);
  return {
    region: makeRegion(RegionKind.PARCELLATION, { name, space, files: [{ name: "merged.nii.gz", content }] }, labels),
    warnings: empty.length > 0 ? [...warnings, `No voxel is left of ${listSome(empty)}.`] : warnings,
  };
}

/** The finest grid, extended to hold the others, so that no parcel is coarsened or cut off. */
function enclosingGrid(grids: readonly Grid[]): Grid {
  const volume = (grid: Grid): number => voxelSizes(grid).reduce((a, b) => a * b);
  const finest = grids.reduce((best, grid) => (volume(grid) < volume(best) * (1 - GRID_TOLERANCE) ? grid : best));
  const corners = grids.flatMap(({ shape: [nx, ny, nz], affine }) => {
    const toFinest = composeAffines(invertAffine(finest.affine), affine);
    const own = [0, nx - 1].flatMap((i) => [0, ny - 1].flatMap((j) => [0, nz - 1].map((k): Point => [i, j, k])));
    return own.map((corner) => applyAffine(toFinest, corner));
  });
  const along = (axis: number): number[] => corners.map((corner) => corner[axis]);
  const low = [0, 1, 2].map((axis) => Math.floor(Math.min(...along(axis)) + GRID_TOLERANCE));
  const [nx, ny, nz] = low.map((start, axis) => Math.ceil(Math.max(...along(axis)) - GRID_TOLERANCE) - start + 1);
  const shift = [1, 0, 0, low[0], 0, 1, 0, low[1], 0, 0, 1, low[2]];
  return { shape: [nx, ny, nz], affine: composeAffines(finest.affine, shift) };
}
