import { listSome } from "@fornix/errors";
import { sha256 } from "@fornix/io/files";
import type { Shape } from "@fornix/kernels";

export type Point = readonly [number, number, number];

/** Three rows of four numbers; the fourth row, 0 0 0 1, is implied. */
export type Affine = readonly number[];

export interface Grid {
  readonly shape: Shape;
  /** From voxel indices to millimetres (RAS). */
  readonly affine: Affine;
  /** Only in CIFTI data. Its grayordinates lie in one row, as if they were voxels, and the affine means nothing. */
  readonly grayordinates?: {
    /** In the order of the row. */
    readonly structures: readonly Structure[];
    /** Where the voxels lie, if there are any. */
    readonly volume?: Grid;
  };
}

/** Consecutive grayordinates of one part of the brain. */
export interface Structure {
  /** Such as CORTEX_LEFT. */
  readonly name: string;
  /** How many vertices its whole mesh has; 0 if it is made of voxels. */
  readonly meshVertices: number;
  /** For each grayordinate, its vertex or its voxel's index in the volume. */
  readonly indices: Uint32Array;
}

/** 645 voxels a side: a head at 0.4 mm. */
export const MAX_VOXELS = 2 ** 28;

export const voxelCount = ({ shape }: Grid): number => shape[0] * shape[1] * shape[2];

export function applyAffine(m: Affine, [x, y, z]: Point): Point {
  return [
    m[0] * x + m[1] * y + m[2] * z + m[3],
    m[4] * x + m[5] * y + m[6] * z + m[7],
    m[8] * x + m[9] * y + m[10] * z + m[11],
  ];
}

/** First `b`, then `a`. */
export function composeAffines(a: Affine, b: Affine): Affine {
  return Array.from({ length: 12 }, (_, i) => {
    const row = i - (i % 4);
    const column = i % 4;
    return a[row] * b[column] + a[row + 1] * b[4 + column] + a[row + 2] * b[8 + column] + (column === 3 ? a[i] : 0);
  });
}

/** Has entries that are not finite if `m` is singular. */
export function invertAffine(m: Affine): Affine {
  const at = (row: number, column: number): number => m[(row % 3) * 4 + (column % 3)];
  const cofactor = (r: number, c: number): number =>
    at(r + 1, c + 1) * at(r + 2, c + 2) - at(r + 1, c + 2) * at(r + 2, c + 1);
  const determinant = m[0] * cofactor(0, 0) + m[1] * cofactor(0, 1) + m[2] * cofactor(0, 2);
  return [0, 1, 2].flatMap((row) => {
    const [a, b, c] = [0, 1, 2].map((column) => cofactor(column, row) / determinant);
    return [a, b, c, -(a * m[3] + b * m[7] + c * m[11])];
  });
}

/** The length of a voxel's sides, in millimetres. */
export function voxelSizes({ affine }: Grid): Point {
  const side = (axis: number): number => Math.sqrt(affine[axis] ** 2 + affine[4 + axis] ** 2 + affine[8 + axis] ** 2);
  return [side(0), side(1), side(2)];
}

/** Whether two grids are the same but for the rounding of their headers, by NumPy's `allclose`. */
export function sameGrid(source: Grid, target: Grid): boolean {
  if (source.grayordinates ?? target.grayordinates) return gridKey(source) === gridKey(target);
  return (
    source.shape.every((length, axis) => length === target.shape[axis]) &&
    source.affine.every((entry, i) => Math.abs(entry - target.affine[i]) <= 1e-8 + 1e-5 * Math.abs(entry))
  );
}

/** Equal for exactly equal grids. */
export function gridKey({ shape, affine, grayordinates }: Grid): string {
  if (!grayordinates) return [...shape, ...affine].join();
  const { structures, volume } = grayordinates;
  const parts = structures.map(({ name, meshVertices, indices }) => [name, meshVertices, sha256(bytesOf(indices))]);
  return JSON.stringify([parts, volume && gridKey(volume)]);
}

const bytesOf = ({ buffer, byteOffset, byteLength }: Uint32Array): Uint8Array =>
  new Uint8Array(buffer, byteOffset, byteLength);

/** "91x109x91 voxels of 2x2x2 mm, centred at (0, -18, 18)". */
export function describeGrid(grid: Grid): string {
  const [nx, ny, nz] = grid.shape;
  if (grid.grayordinates) {
    return `${nx} CIFTI grayordinates (${listSome(
      grid.grayordinates.structures.map(({ name }) => name),
      4,
    )})`;
  }
  const rounded = (point: Point): number[] => point.map((value) => Number(value.toFixed(2)));
  const centre = rounded(applyAffine(grid.affine, [(nx - 1) / 2, (ny - 1) / 2, (nz - 1) / 2]));
  return `${grid.shape.join("x")} voxels of ${rounded(voxelSizes(grid)).join("x")} mm, centred at (${centre.join(", ")})`;
}
