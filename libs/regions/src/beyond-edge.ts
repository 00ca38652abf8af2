/** Finds the part of a region image that lies beyond the edges of the data's grid. It counts against coverage. */
import {
  applyAffine,
  composeAffines,
  type Grid,
  invertAffine,
  maskWhere,
  type Point,
  resampleNearest,
  sameGrid,
  selectionOf,
  voxelSizes,
} from "@fornix/images";
import { boundingBox } from "@fornix/kernels";
import { largestComponent } from "./morphology.js";
import type { Volume } from "./volume.js";
import { warpForCoverage, type TransformChain } from "./spaces/transform-chain.js";

/** The data's grid, continued far enough to hold a region image. */
export interface ContinuedGrid {
  readonly grid: Grid;
  /** Its voxels that the data does not have. */
  readonly beyond: Uint32Array;
}

/** The lowest and the highest indices on each axis. */
type Bounds = readonly [Point, Point];

/** How far from the data a warped region is sought: the length of a head. */
const SEARCH_MM = 200;
/** The step of that search. */
const STEP_MM = 8;
/** The side, in voxels, of the solid block that stands for the region image in that search. */
const BLOCK_SIDE = 16;

const eachAxis = (value: (axis: number) => number): Point => [value(0), value(1), value(2)];

/** Some voxels of a grid, or of its continuation: `shape` of them, from `first` in steps of `step`. */
function lattice({ affine }: Grid, first: Point, step: Point, shape: Point): Grid {
  const [[x, y, z], [dx, dy, dz]] = [first, step];
  return { shape, affine: composeAffines(affine, [dx, 0, 0, x, 0, dy, 0, y, 0, 0, dz, z]) };
}

function occupiedBounds({ grid, values }: Volume<ArrayLike<number>>): Bounds | undefined {
  const voxels = selectionOf(maskWhere(values, Boolean));
  if (voxels.length === 0) return undefined;
  const { corner, shape } = boundingBox(voxels, grid.shape);
  return [corner, eachAxis((axis) => corner[axis] + shape[axis] - 1)];
}

/** Where a box of one grid lies on another of the same space. */
function boundsOnGrid(bounds: Bounds, from: Grid, to: Grid): Bounds {
  const affine = composeAffines(invertAffine(to.affine), from.affine);
  const corners = [0, 1, 2, 3, 4, 5, 6, 7].map((bits) =>
    applyAffine(
      affine,
      eachAxis((axis) => ((bits >> axis) & 1 ? bounds[1][axis] + 0.5 : bounds[0][axis] - 0.5)),
    ),
  );
  return [
    eachAxis((axis) => Math.ceil(Math.min(...corners.map((corner) => corner[axis])) - 1e-6)),
    eachAxis((axis) => Math.floor(Math.max(...corners.map((corner) => corner[axis])) + 1e-6)),
  ];
}

/** The same through a warp, which has no inverse at hand. So the box is pulled onto a wide, coarse grid. */
async function warpedBounds(
  [low, high]: Bounds,
  from: Grid,
  to: Grid,
  transformChain: TransformChain,
): Promise<Bounds | undefined> {
  const side = eachAxis((axis) => (high[axis] - low[axis] + 1) / (BLOCK_SIDE - 1));
  const start = eachAxis((axis) => low[axis] - 0.5);
  const block = lattice(from, start, side, [BLOCK_SIDE, BLOCK_SIDE, BLOCK_SIDE]);
  const step = eachAxis((axis) => Math.max(1, Math.round(STEP_MM / voxelSizes(to)[axis])));
  const reach = eachAxis((axis) => Math.ceil(SEARCH_MM / (step[axis] * voxelSizes(to)[axis])));
  const first = eachAxis((axis) => -reach[axis] * step[axis]);
  const shape = eachAxis((axis) => Math.ceil(to.shape[axis] / step[axis]) + 2 * reach[axis]);
  const solid = { grid: block, values: new Uint8Array(BLOCK_SIDE ** 3).fill(1) };
  const coarse = lattice(to, first, step, shape);
  const hits = await warpForCoverage(transformChain, solid, coarse, true);
  // Outside its own domain a field means nothing, and may show a second, stray piece of the box.
  const found = occupiedBounds({ grid: coarse, values: largestComponent(maskWhere(hits, Boolean), shape) });
  return (
    found && [
      eachAxis((axis) => first[axis] + (found[0][axis] - 1) * step[axis]),
      eachAxis((axis) => first[axis] + (found[1][axis] + 1) * step[axis]),
    ]
  );
}

/** A region image, with its way to the data if it has to be warped. Where it is 0 there is no region. */
export interface RegionVolume extends Volume<ArrayLike<number>> {
  readonly transformChain?: TransformChain;
}

/** Undefined if all the images lie within the data's grid. */
export async function continueGrid(images: readonly RegionVolume[], data: Grid): Promise<ContinuedGrid | undefined> {
  const all: Bounds[] = [[[0, 0, 0], eachAxis((axis) => data.shape[axis] - 1)]];
  for (const { transformChain, ...image } of images) {
    const own = transformChain || !sameGrid(image.grid, data) ? occupiedBounds(image) : undefined;
    const placed =
      own &&
      (transformChain
        ? await warpedBounds(own, image.grid, data, transformChain)
        : boundsOnGrid(own, image.grid, data));
    if (placed) all.push(placed);
  }
  // An image with a wrong header may lie anywhere, and must not take the memory with it.
  const farthest = eachAxis((axis) => Math.ceil(SEARCH_MM / voxelSizes(data)[axis]));
  const first = eachAxis((axis) => Math.max(-farthest[axis], Math.min(...all.map(([low]) => low[axis]))));
  const last = eachAxis((axis) =>
    Math.min(data.shape[axis] + farthest[axis], Math.max(...all.map(([, high]) => high[axis]))),
  );
  const shape = eachAxis((axis) => last[axis] - first[axis] + 1);
  if (shape.every((length, axis) => length === data.shape[axis])) return undefined;
  const outside = new Uint8Array(shape[0] * shape[1] * shape[2]).fill(1);
  for (let k = -first[2]; k < data.shape[2] - first[2]; k++) {
    for (let j = -first[1]; j < data.shape[1] - first[1]; j++) {
      const row = shape[0] * (j + shape[1] * k) - first[0];
      outside.fill(0, row, row + data.shape[0]);
    }
  }
  return { grid: lattice(data, first, [1, 1, 1], shape), beyond: selectionOf(outside) };
}

/** An image of whole numbers at each of the voxels `beyond`, by nearest neighbour. */
export async function sampleBeyond(
  image: Volume<Int32Array>,
  transformChain: TransformChain | undefined,
  { grid, beyond }: ContinuedGrid,
): Promise<Uint32Array> {
  const values = transformChain
    ? await warpForCoverage(transformChain, image, grid, true)
    : resampleNearest(image.values, image.grid, grid);
  return beyond.map((voxel) => values[voxel]);
}
