/** A panel is a picture of an image: for each pixel, the voxel or vertex that it shows. */
import { applyAffine, type Grid, invertAffine, type Point, voxelSizes } from "@fornix/images";
import type { PanelView } from "../model.js";
import { toRaster } from "../raster.js";

/** Values on a grid. NaN is missing. */
export interface Volume {
  readonly grid: Grid;
  readonly values: Float32Array;
}

export interface Panel extends Omit<PanelView, "values" | "backdrop"> {
  readonly width: number;
  readonly height: number;
  /** Row by row from the top left: an index into a map, or -1. */
  readonly sources: Int32Array;
  /** From 0 for black to 1 for white. Without it, what has a value is grey. */
  readonly backdrop?: Float32Array;
}

/** A box along the axes of RAS, in millimetres. */
export interface Box {
  readonly low: readonly number[];
  readonly high: readonly number[];
}

/** The planes' other axes go across and up. `sides` are the picture's left, right, top and bottom. */
const CUTS = [
  { name: "Sagittal, x", across: 1, up: 2, sides: ["P", "A", "S", "I"] },
  { name: "Coronal, y", across: 0, up: 2, sides: ["L", "R", "S", "I"] },
  { name: "Axial, z", across: 0, up: 1, sides: ["L", "R", "A", "P"] },
];

export function locateVoxel({ shape: [nx, ny], affine }: Grid, voxel: number): Point {
  return applyAffine(affine, [voxel % nx, Math.floor(voxel / nx) % ny, Math.floor(voxel / (nx * ny))]);
}

/** Gives the function that finds the voxel nearest to a point, or -1 beyond the grid. */
export function createVoxelFinder({ shape: [nx, ny, nz], affine }: Grid): (point: Point) => number {
  const inverse = invertAffine(affine);
  return (point) => {
    const at = applyAffine(inverse, point);
    const [i, j, k] = [Math.round(at[0]), Math.round(at[1]), Math.round(at[2])];
    return i >= 0 && i < nx && j >= 0 && j < ny && k >= 0 && k < nz ? i + nx * (j + ny * k) : -1;
  };
}

/** The box around the centres of the voxels that `has`. Undefined if there are none. */
export function findBox({ shape: [nx, ny, nz], affine }: Grid, has: (voxel: number) => boolean): Box | undefined {
  const [low, high] = [Infinity, -Infinity].map((start) => [start, start, start]);
  for (let line = 0; line < ny * nz; line++) {
    let [first, last] = [0, nx - 1];
    while (first < nx && !has(line * nx + first)) first++;
    if (first === nx) continue;
    while (!has(line * nx + last)) last--;
    for (const i of [first, last]) {
      applyAffine(affine, [i, line % ny, Math.floor(line / ny)]).forEach((mm, axis) => {
        low[axis] = Math.min(low[axis], mm);
        high[axis] = Math.max(high[axis], mm);
      });
    }
  }
  return low[0] <= high[0] ? { low, high } : undefined;
}

export const joinBoxes = (a: Box, b: Box = a): Box => ({
  low: a.low.map((mm, axis) => Math.min(mm, b.low[axis])),
  high: a.high.map((mm, axis) => Math.max(mm, b.high[axis])),
});

export interface PlaneRequest {
  readonly grid: Grid;
  readonly box: Box;
  readonly through: Point;
  /** For the three together. */
  readonly pixels: number;
  readonly anatomy?: Volume;
}

/** Three planes along the axes of RAS, however the grid is stored or tilted. The subject's left is on the left. */
export function cutPlanes({ grid, box, through, pixels, anatomy }: PlaneRequest): Panel[] {
  const voxelMm = Math.min(...voxelSizes(grid));
  const count = (axis: number, mm: number): number => 1 + Math.round((box.high[axis] - box.low[axis]) / mm);
  const total = (mm: number): number =>
    CUTS.reduce((sum, { across, up }) => sum + count(across, mm) * count(up, mm), 0);
  let skip = 1;
  while (total(skip * voxelMm) > Math.max(CUTS.length, pixels)) skip++;
  const mm = skip * voxelMm;
  const [findVoxel, findInAnatomy] = [grid, anatomy?.grid ?? grid].map(createVoxelFinder);
  return CUTS.map(({ name, across, up, sides }, axis) => {
    const [width, height] = [count(across, mm), count(up, mm)];
    const sources = new Int32Array(width * height);
    const backdrop = anatomy && new Float32Array(sources.length);
    const point: [number, number, number] = [...through];
    for (let n = 0; n < sources.length; n++) {
      point[across] = box.low[across] + mm * (n % width);
      point[up] = box.low[up] + mm * (height - 1 - Math.floor(n / width));
      sources[n] = findVoxel(point);
      if (backdrop) backdrop[n] = anatomy.values[findInAnatomy(point)] ?? NaN;
    }
    const title = `${name} = ${String(Math.round(through[axis])).replace("-", "−")} mm`;
    return { title, sides, width, height, sources, backdrop, pixelMm: skip > 1 ? mm : undefined };
  });
}

const PLAIN_GREY = 0.4;

export function paintPanel(panel: Panel, map: Float32Array, range: readonly number[], digits: number): PanelView {
  const { sources, backdrop, width, height, ...rest } = panel;
  const values = new Float32Array(sources.length);
  for (let n = 0; n < values.length; n++) values[n] = sources[n] < 0 ? NaN : map[sources[n]];
  const grey = backdrop ?? values.map((value) => (Number.isNaN(value) ? NaN : PLAIN_GREY));
  return {
    ...rest,
    values: toRaster({ width, height, values }, range, digits),
    backdrop: toRaster({ width, height, values: grey }, [0, 1], 1),
  };
}
