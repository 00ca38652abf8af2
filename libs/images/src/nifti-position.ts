/** Where a NIfTI file's voxels lie, in millimetres. */
import { badInput } from "@fornix/errors";
import type { Shape } from "@fornix/kernels";
import { type NIFTI1, NIFTI2 } from "nifti-reader-js";
import { type Affine, type Grid, invertAffine, type Point, voxelSizes } from "./grid.js";

export type RawHeader = NIFTI1 | NIFTI2;

export interface Position {
  readonly grid: Grid;
  /** The voxel sizes as the file states them, which FSL uses in place of the affine's. */
  readonly pixdim: Point;
  readonly warnings: readonly string[];
}

/**
 * The units of length besides the millimetre, by their code. Many programs never look at it, so some files name one of
 * these and mean millimetres. `fits` tells by a voxel's longest side: none is 5 cm long, or shorter than 10 µm.
 */
const UNITS: Readonly<Partial<Record<number, { name: string; mm: number; fits: (side: number) => boolean }>>> = {
  1: { name: "metres", mm: 1000, fits: (side) => side < 0.05 },
  3: { name: "micrometres", mm: 0.001, fits: (side) => side >= 10 },
};

export function parsePosition({ raw, view }: { raw: RawHeader; view: DataView }, shape: Shape, file: string): Position {
  const stated = { shape, affine: withThickness(chooseAffine(raw, view, shape), shape) };
  if (!invertAffine(stated.affine).every(Number.isFinite)) {
    throw badInput(`${file} has no usable position: its affine is singular or not finite. Mend its sform or qform.`);
  }
  const warnings = [];
  if (raw.sform_code <= 0 && raw.qform_code <= 0) {
    warnings.push(`${file} has neither an sform nor a qform, so its middle is taken to be the origin.`);
  }
  const unit = UNITS[raw.xyzt_units & 0x07];
  const sides = voxelSizes(stated).filter((_, axis) => shape[axis] > 1);
  const believed = unit?.fits(Math.max(...(sides.length > 0 ? sides : voxelSizes(stated))));
  if (unit && !believed) {
    warnings.push(`${file} gives its lengths in ${unit.name}, which fits no scan, so they are taken as millimetres.`);
  }
  const mm = unit && believed ? unit.mm : 1;
  const [dx, dy, dz] = pixdimOf(raw);
  return {
    grid: { shape, affine: stated.affine.map((entry) => entry * mm) },
    pixdim: [dx * mm, dy * mm, dz * mm],
    warnings,
  };
}

/** The sform of a single slice need not say how thick it is. It then gets a third axis of length 1, across the slice. */
function withThickness(affine: Affine, shape: Shape): Affine {
  const [[ax, ay, az], [bx, by, bz], third] = [0, 1, 2].map((axis) => [0, 4, 8].map((row) => affine[row + axis]));
  if (shape[2] > 1 || third.some((entry) => entry !== 0)) return affine;
  const normal = [ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx];
  return affine.map((entry, i) => (i % 4 === 2 ? normal[(i - 2) / 4] / Math.hypot(...normal) : entry));
}

function pixdimOf({ pixDims }: RawHeader): Point {
  const side = (axis: number): number => Math.abs(pixDims[axis]) || 1;
  return [side(1), side(2), side(3)];
}

/** The sform, else the qform, else nibabel's guess. The library's own affine prefers the higher code instead. */
function chooseAffine(raw: RawHeader, view: DataView, [nx, ny, nz]: Shape): Affine {
  if (raw.sform_code > 0) {
    return Array.from({ length: 12 }, (_, i) =>
      raw instanceof NIFTI2
        ? view.getFloat64(400 + 8 * i, raw.littleEndian)
        : view.getFloat32(280 + 4 * i, raw.littleEndian),
    );
  }
  const [dx, dy, dz] = pixdimOf(raw);
  if (raw.qform_code <= 0) {
    return [-dx, 0, 0, (dx * (nx - 1)) / 2, 0, dy, 0, (-dy * (ny - 1)) / 2, 0, 0, dz, (-dz * (nz - 1)) / 2];
  }
  const sides = [dx, dy, raw.pixDims[0] < 0 ? -dz : dz];
  const offsets = [raw.qoffset_x, raw.qoffset_y, raw.qoffset_z];
  return rotationOf(raw.quatern_b, raw.quatern_c, raw.quatern_d).flatMap((row, i) => [
    ...row.map((entry, axis) => entry * sides[axis]),
    offsets[i],
  ]);
}

function rotationOf(b: number, c: number, d: number): number[][] {
  const vector = b * b + c * c + d * d;
  const a = 1 - vector < 1e-7 ? 0 : Math.sqrt(1 - vector);
  const s = 2 / (a * a + vector);
  return [
    [1 - s * (c * c + d * d), s * (b * c - a * d), s * (b * d + a * c)],
    [s * (b * c + a * d), 1 - s * (b * b + d * d), s * (c * d - a * b)],
    [s * (b * d - a * c), s * (c * d + a * b), 1 - s * (b * b + c * c)],
  ];
}
