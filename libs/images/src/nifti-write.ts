/** The headers of NIfTI files. */
import { requireVolume } from "./grayordinates.js";
import { type Affine, type Grid, voxelSizes } from "./grid.js";

const FLOAT_CODES = { 32: 16, 64: 64 };
const [MILLIMETRES, SECONDS] = [2, 8];
const MAX_NIFTI1_LENGTH = 2 ** 15 - 1;

/** What the coordinates of an sform or qform refer to. */
const XFORM = { unknown: 0, scanner: 1, aligned: 2, talairach: 3, mni152: 4, otherTemplate: 5 };

type Bits = keyof typeof FLOAT_CODES;

/** A rotation as a unit quaternion without its first part, and -1 if the third axis is mirrored first. */
interface Qform {
  readonly quaternion: readonly number[];
  readonly handedness: number;
}

interface Fields {
  readonly dim: readonly number[];
  readonly pixdim: readonly number[];
  readonly bits: Bits;
  readonly units: number;
  readonly affine: Affine;
  readonly code: number;
  readonly qform?: Qform;
}

/**
 * The start of a NIfTI file of floating-point voxels. They follow it directly, volume by volume. It is NIfTI-1, which every
 * program reads, unless an axis is too long for that.
 */
export function niftiHeaderBytes(grid: Grid, volumes: number, repetitionTime = 0, bits: Bits = 32): Buffer {
  requireVolume({ file: "the image", grid }, "Writing NIfTI");
  return smallestVersion({
    dim: [volumes > 1 ? 4 : 3, ...grid.shape, volumes, 1, 1, 1],
    pixdim: [1, ...voxelSizes(grid), repetitionTime],
    bits,
    units: MILLIMETRES | SECONDS,
    affine: grid.affine,
    code: XFORM.aligned,
  });
}

export interface PublishedNifti {
  readonly grid: Grid;
  readonly space: string;
  readonly volumes: number;
  /** Has a fourth axis even if there is one volume. */
  readonly fourAxes: boolean;
  /** In seconds. Without it the fourth axis has no unit. */
  readonly repetitionTime?: number;
}

/** Like `niftiHeaderBytes`, for a float32 file that users keep: it also names its space, and has a qform. */
export function publishedHeaderBytes({ grid, space, volumes, fourAxes, repetitionTime }: PublishedNifti): Buffer {
  const qform = toQform(grid);
  return smallestVersion({
    dim: [volumes > 1 || fourAxes ? 4 : 3, ...grid.shape, volumes, 1, 1, 1],
    pixdim: [qform?.handedness ?? 1, ...voxelSizes(grid), repetitionTime ?? 1, 1, 1, 1],
    bits: 32,
    units: MILLIMETRES | (repetitionTime === undefined ? 0 : SECONDS),
    affine: grid.affine,
    code: spaceCode(space),
    qform,
  });
}

/** The NIfTI-2 header of a float32 matrix, with one extension. */
export function matrixHeaderBytes(
  lengths: readonly [number, number],
  intent: { readonly code: number; readonly name: string },
  extension: { readonly code: number; readonly content: Buffer },
): Buffer {
  const header = version2({
    dim: [6, 1, 1, 1, 1, ...lengths, 1],
    pixdim: new Array<number>(8).fill(1),
    bits: 32,
    units: MILLIMETRES | SECONDS,
    affine: [],
    code: XFORM.unknown,
  });
  // An extension's size counts its own 8 bytes, and is a multiple of 16.
  const block = Buffer.alloc(16 * Math.ceil((8 + extension.content.length) / 16));
  block.writeInt32LE(block.length, 0);
  block.writeInt32LE(extension.code, 4);
  extension.content.copy(block, 8);
  header.writeUInt32LE(header.length + block.length, 168);
  header.writeInt32LE(intent.code, 504);
  header.write(intent.name, 508, "latin1");
  header.writeUInt8(1, 540);
  return Buffer.concat([header, block]);
}

function spaceCode(space: string): number {
  if (/^(MNI152|MNI$|ICBM152)/i.test(space)) return XFORM.mni152;
  if (/^Talairach/i.test(space)) return XFORM.talairach;
  if (/^(native|scanner|orig|func|boldref)$/i.test(space)) return XFORM.scanner;
  // BIDS's names for a subject's own anatomy.
  return /^(T1w|T2w|anat|fsnative|individual|ACPC|unknown|)$/i.test(space) ? XFORM.aligned : XFORM.otherTemplate;
}

/** Undefined for a sheared grid, which no qform describes: one that is only close would contradict the sform. */
function toQform(grid: Grid): Qform | undefined {
  const sizes = voxelSizes(grid);
  const [x, y, third] = sizes.map((size, axis) => [0, 4, 8].map((row) => grid.affine[row + axis] / size));
  const dot = (a: number[], b: number[]): number => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  if (![dot(x, y), dot(x, third), dot(y, third)].every((cosine) => Math.abs(cosine) < 1e-4)) return undefined;
  const z = [x[1] * y[2] - x[2] * y[1], x[2] * y[0] - x[0] * y[2], x[0] * y[1] - x[1] * y[0]];
  // Row i is the quaternion times four times its part i. The row with the largest such part is the most exact.
  const products = [
    [1 + x[0] + y[1] + z[2], y[2] - z[1], z[0] - x[2], x[1] - y[0]],
    [y[2] - z[1], 1 + x[0] - y[1] - z[2], x[1] + y[0], z[0] + x[2]],
    [z[0] - x[2], x[1] + y[0], 1 - x[0] + y[1] - z[2], y[2] + z[1]],
    [x[1] - y[0], z[0] + x[2], y[2] + z[1], 1 - x[0] - y[1] + z[2]],
  ];
  const diagonal = products.map((row, i) => row[i]);
  const best = products[diagonal.indexOf(Math.max(...diagonal))];
  const length = Math.hypot(...best) * (best[0] < 0 ? -1 : 1);
  return { quaternion: best.slice(1).map((part) => part / length), handedness: Math.sign(dot(z, third)) };
}

const smallestVersion = (fields: Fields): Buffer =>
  (Math.max(...fields.dim) > MAX_NIFTI1_LENGTH ? version2 : version1)(fields);

const qformNumbers = ({ qform, affine }: Fields): number[] =>
  qform ? [...qform.quaternion, affine[3], affine[7], affine[11]] : [];

function version1(fields: Fields): Buffer {
  const { dim, pixdim, bits, units, affine, code, qform } = fields;
  const bytes = Buffer.alloc(352);
  bytes.writeInt32LE(348, 0);
  dim.forEach((length, i) => bytes.writeInt16LE(length, 40 + 2 * i));
  bytes.writeInt16LE(FLOAT_CODES[bits], 70);
  bytes.writeInt16LE(bits, 72);
  pixdim.forEach((size, i) => bytes.writeFloatLE(size, 76 + 4 * i));
  bytes.writeFloatLE(bytes.length, 108);
  bytes.writeUInt8(units, 123);
  bytes.writeInt16LE(qform ? code : XFORM.unknown, 252);
  bytes.writeInt16LE(code, 254);
  qformNumbers(fields).forEach((entry, i) => bytes.writeFloatLE(entry, 256 + 4 * i));
  affine.forEach((entry, i) => bytes.writeFloatLE(entry, 280 + 4 * i));
  bytes.write("n+1", 344, "latin1");
  return bytes;
}

function version2(fields: Fields): Buffer {
  const { dim, pixdim, bits, units, affine, code, qform } = fields;
  const bytes = Buffer.alloc(544);
  bytes.writeInt32LE(540, 0);
  bytes.write("n+2\0\r\n\x1a\n", 4, "latin1");
  bytes.writeInt16LE(FLOAT_CODES[bits], 12);
  bytes.writeInt16LE(bits, 14);
  dim.forEach((length, i) => bytes.writeUInt32LE(length, 16 + 8 * i));
  pixdim.forEach((size, i) => bytes.writeDoubleLE(size, 104 + 8 * i));
  bytes.writeUInt32LE(bytes.length, 168);
  bytes.writeInt32LE(qform ? code : XFORM.unknown, 344);
  bytes.writeInt32LE(code, 348);
  qformNumbers(fields).forEach((entry, i) => bytes.writeDoubleLE(entry, 352 + 8 * i));
  affine.forEach((entry, i) => bytes.writeDoubleLE(entry, 400 + 8 * i));
  bytes.writeInt32LE(units, 500);
  return bytes;
}
