import { badInput, tooLarge } from "@fornix/errors";
import type { Shape } from "@fornix/kernels";
import { NIFTI1, NIFTI2 } from "nifti-reader-js";
import { type Affine, type Grid, invertAffine, MAX_VOXELS, type Point } from "./grid.js";
import { type Encoding, STORED_WIDTHS } from "./stored-values.js";

export interface NiftiHeader {
  readonly grid: Grid;
  readonly volumes: number;
  /** In seconds. */
  readonly repetitionTime: number | undefined;
  /** Whether that is exactly 1 with no unit, as programs write it when they are told none. */
  readonly placeholderTime: boolean;
  /** The voxel sizes as the file states them, which FSL uses in place of the affine's. */
  readonly pixdim: Point;
  /** What the voxels mean. FNIRT keeps numbers of its own in these fields. */
  readonly intent: { readonly code: number; readonly parameters: Point; readonly qoffset: Point };
  /** Whether the volumes are the components of a vector field, shaped X, Y, Z, 1, N. */
  readonly vectors: boolean;
  readonly encoding: Encoding;
  readonly warnings: readonly string[];
}

type RawHeader = NIFTI1 | NIFTI2;

/** A header's fixed fields, as they are written. */
export interface Fields {
  readonly raw: RawHeader;
  readonly view: DataView;
}

const NIFTI1_BYTES = 348;
export const NIFTI2_BYTES = 540;

const MAX_VOLUMES = 100_000;

const UNITS_PER_SECOND: Readonly<Record<number, number>> = { 0: 1, 8: 1, 16: 1e3, 24: 1e6 };

/** The header of a volume or a series of them. `paired` says that the voxels are in a second file. */
export function niftiHeaderOf(fields: Fields, file: string, paired: boolean, allowVectors: boolean): NiftiHeader {
  const { raw, view } = fields;
  const lengths = lengthsOf(fields, file);
  const vectors = allowVectors && lengths[3] === 1 && lengths[4] > 1;
  const [nx, ny = 1, nz = 1, volumes = 1, ...further] = vectors ? lengths.toSpliced(3, 1) : lengths;
  if (further.some((length) => length > 1)) {
    throw badInput(`${file} is shaped ${lengths.join("x")}; only 3D images and series of them are read.`);
  }
  checkLimits(nx * ny * nz, volumes, lengths, file);
  const shape: Shape = [nx, ny, nz];
  const affine = affineOf(raw, view, shape);
  if (!invertAffine(affine).every(Number.isFinite)) {
    throw badInput(`${file} has no usable position: its affine is singular or not finite. Mend its sform or qform.`);
  }
  const seconds = raw.pixDims[4] / UNITS_PER_SECOND[raw.xyzt_units & 0x38];
  const placed = raw.sform_code > 0 || raw.qform_code > 0;
  return {
    grid: { shape, affine },
    volumes,
    repetitionTime: raw.dims[0] >= 4 && seconds > 0 ? seconds : undefined,
    placeholderTime: volumes > 1 && seconds === 1 && (raw.xyzt_units & 0x38) === 0,
    pixdim: pixdimOf(raw),
    intent: {
      code: raw.intent_code,
      parameters: [raw.intent_p1, raw.intent_p2, raw.intent_p3],
      qoffset: [raw.qoffset_x, raw.qoffset_y, raw.qoffset_z],
    },
    vectors,
    encoding: encodingOf(fields, nx * ny * nz * volumes, file, paired),
    warnings: placed ? [] : [`${file} has neither an sform nor a qform, so its middle is taken to be the origin.`],
  };
}

export function encodingOf({ raw, view }: Fields, count: number, file: string, paired: boolean): Encoding {
  const { datatypeCode: type, vox_offset: offset, littleEndian } = raw;
  const width = STORED_WIDTHS[type];
  if (!width) throw badInput(`${file} has the NIfTI data type ${type}; only integers, float32 and float64 are read.`);
  if (!Number.isSafeInteger(offset) || offset < (paired ? 0 : view.byteLength)) {
    throw badInput(`${file} is damaged: its voxels cannot start at byte ${offset}.`);
  }
  const scaled = Number.isFinite(raw.scl_slope) && raw.scl_slope !== 0;
  if (scaled && !Number.isFinite(raw.scl_inter)) throw badInput(`${file} is damaged: its scl_inter is not finite.`);
  const [slope, intercept] = scaled ? [raw.scl_slope, raw.scl_inter] : [1, 0];
  return { type, width, littleEndian, offset, count, slope, intercept };
}

/** Reads a header from a file's first bytes. */
export function readFields(head: Uint8Array, file: string): Fields {
  const bytes = Buffer.from(head);
  const declared = bytes.length >= 4 ? [bytes.readInt32LE(), bytes.readInt32BE()] : [];
  const size = [NIFTI1_BYTES, NIFTI2_BYTES].find((each) => declared.includes(each));
  if (size === undefined) {
    const text = bytes.toString("latin1", 0, 60);
    const pointer = /^(\/annex\/objects|version https:\/\/git-lfs)/.test(text);
    const remedy = pointer ? "It is a git-annex or Git LFS pointer: fetch its content." : "Copy or download it again.";
    throw badInput(`${file} is ${bytes.length === 0 ? "empty" : "not a NIfTI image"}. ${remedy}`);
  }
  if (bytes.length < size) throw badInput(`${file} is cut short inside its header. Copy or download it again.`);
  const [magicAt, magic] = size === NIFTI1_BYTES ? [344, /n[+i]1/] : [4, /n[+i]2/];
  if (!magic.test(bytes.toString("latin1", magicAt, magicAt + 3))) {
    throw badInput(
      `${file} is not a NIfTI image: it is damaged, or in the older Analyze format, which does not tell left from ` +
        "right. Convert it to NIfTI, and check its orientation.",
    );
  }
  // Without what follows the fixed fields, the library leaves the extensions alone.
  const { buffer } = new Uint8Array(bytes.subarray(0, size));
  const raw = size === NIFTI1_BYTES ? new NIFTI1() : new NIFTI2();
  raw.readHeader(buffer);
  const view = new DataView(buffer);
  if (raw instanceof NIFTI2) {
    // The library misreads 64-bit integers that need more than 31 bits.
    const int64 = (at: number): number => Number(view.getBigInt64(at, raw.littleEndian));
    raw.dims = raw.dims.map((_, axis) => int64(16 + 8 * axis));
    raw.vox_offset = int64(168);
  }
  return { raw, view };
}

/** The length of each axis. */
export function lengthsOf({ raw: { dims } }: Fields, file: string): number[] {
  const lengths = dims.slice(1, Math.max(dims[0], 0) + 1);
  if (dims[0] < 1 || dims[0] > 7 || lengths.some((length) => length < 1)) {
    throw badInput(`${file} is damaged: it has impossible dimensions (${dims[0]} axes, ${lengths.join("x")}).`);
  }
  return lengths;
}

export function checkLimits(voxels: number, volumes: number, lengths: readonly number[], file: string): void {
  if (voxels <= MAX_VOXELS && volumes <= MAX_VOLUMES) return;
  throw tooLarge(
    `${file} claims the dimensions ${lengths.join("x")}; ` +
      `the limits are ${MAX_VOXELS} voxels and ${MAX_VOLUMES} volumes. It may be damaged.`,
  );
}

function pixdimOf({ pixDims }: RawHeader): Point {
  const side = (axis: number): number => Math.abs(pixDims[axis]) || 1;
  return [side(1), side(2), side(3)];
}

/** The sform, else the qform, else nibabel's guess. The library's own affine prefers the higher code instead. */
function affineOf(raw: RawHeader, view: DataView, [nx, ny, nz]: Shape): Affine {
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
