import { badInput } from "@fornix/errors";
import { NIFTI1, NIFTI2 } from "nifti-reader-js";
import type { Point } from "./grid.js";
import { checkLimits, type VoxelReader } from "./image-file.js";
import { type Position, parsePosition, type RawHeader } from "./nifti-position.js";
import { notAnImage, otherFormat, surfaceOverlay } from "./other-formats.js";
import { type Encoding, STORED_WIDTHS } from "./stored-values.js";

export interface NiftiHeader extends Position {
  readonly volumes: number;
  /** In seconds. */
  readonly repetitionTime: number | undefined;
  /** Whether that is exactly 1 with no unit, as programs write it when they are told none. */
  readonly placeholderTime: boolean;
  /** What the voxels mean. FNIRT keeps numbers of its own in these fields. */
  readonly intent: { readonly code: number; readonly parameters: Point; readonly qoffset: Point };
  /** Whether the volumes are the components of a vector field, shaped X, Y, Z, 1, N. */
  readonly vectors: boolean;
  readonly encoding: Encoding;
}

/** The image of `openNifti`: a box of voxels, whose frames come by volumes. */
export type NiftiImage = Omit<NiftiHeader, "encoding"> & VoxelReader;

/** A header's fixed fields, as they are written. */
export interface Fields {
  readonly raw: RawHeader;
  readonly view: DataView;
  /** Whether the flag after them announces extensions. */
  readonly extended: boolean;
  /** Whether the signature is that of a header whose voxels are in a second file. */
  readonly namesPair: boolean;
}

const NIFTI1_BYTES = 348;
export const NIFTI2_BYTES = 540;
export const EXTENSION_FLAG_BYTES = 4;

/** The intent codes of displacements and of vectors. */
const FIELD_INTENTS = [1006, 1007];

/** The data types of the standard that are not read, each with its remedy. */
const UNREAD_TYPES: readonly (readonly [codes: readonly number[], what: string])[] = [
  [[1], "single bits, whose order the standard leaves open. Save it as uint8"],
  [[32, 1792, 2048], "complex numbers. Save their magnitude or their phase"],
  [[128, 2304], "RGB colours. Save one number for each voxel"],
  [[1536], "128-bit numbers, whose layout differs between machines. Save it as float64"],
];

const UNITS_PER_SECOND: Readonly<Record<number, number>> = { 0: 1, 8: 1, 16: 1e3, 24: 1e6 };

/** The header of a volume or a series of them. `paired` says that the voxels are in a second file. */
export function parseNiftiHeader(fields: Fields, file: string, paired: boolean, allowVectors: boolean): NiftiHeader {
  const { raw } = fields;
  const lengths = parseAxisLengths(fields, file);
  const [nx, ny = 1, nz = 1, ...further] = lengths;
  // AFNI puts volumes that are not a time series on the fifth axis. Axes of length 1 do not change the voxels' order.
  const [volumes = 1, ...others] = further.filter((length) => length > 1);
  const onFifth = further[0] === 1 && further[1] > 1;
  if (others.length > 0 || (allowVectors && volumes > 1 && !onFifth && further[0] === 1)) {
    throw badInput(
      `${file} is shaped ${lengths.join("x")}; only 3D images and series of them are read. Split it along its last axis.`,
    );
  }
  checkLimits(nx * ny * nz, volumes, lengths, file);
  const seconds = raw.pixDims[4] / UNITS_PER_SECOND[raw.xyzt_units & 0x38];
  const { warnings, ...position } = parsePosition(fields, [nx, ny, nz], file);
  const fieldAsSeries = !allowVectors && onFifth && FIELD_INTENTS.includes(raw.intent_code);
  return {
    ...position,
    warnings: fieldAsSeries
      ? [
          ...warnings,
          `${file} is marked as a vector field, as a warp is. Its components are read as ${volumes} volumes.`,
        ]
      : warnings,
    volumes,
    repetitionTime: raw.dims[0] >= 4 && seconds > 0 ? seconds : undefined,
    placeholderTime: volumes > 1 && seconds === 1 && (raw.xyzt_units & 0x38) === 0,
    intent: {
      code: raw.intent_code,
      parameters: [raw.intent_p1, raw.intent_p2, raw.intent_p3],
      qoffset: [raw.qoffset_x, raw.qoffset_y, raw.qoffset_z],
    },
    vectors: allowVectors && onFifth,
    encoding: parseEncoding(fields, nx * ny * nz * volumes, file, paired),
  };
}

/** The offset is as stated, and may lie inside the header. */
export function parseEncoding({ raw }: Fields, count: number, file: string, paired: boolean): Encoding {
  const { datatypeCode: type, littleEndian } = raw;
  const width = STORED_WIDTHS[type];
  if (!width) {
    const unread = UNREAD_TYPES.find(([codes]) => codes.includes(type));
    if (unread) throw badInput(`${file} has the NIfTI data type ${type}: ${unread[1]}.`);
    throw badInput(`${file} is damaged: NIfTI has no data type ${type}. Copy or make it again.`);
  }
  const offset = Math.trunc(raw.vox_offset);
  if (!Number.isSafeInteger(offset) || (paired && offset < 0)) {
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
  if (size === undefined) throw notAnImage(bytes, file);
  const [magicAt, magic] = size === NIFTI1_BYTES ? [344, /n[+i]1/] : [4, /n[+i]2/];
  const signature = bytes.toString("latin1", magicAt, magicAt + 3);
  // Raw voxels, as in a BRIK file, may start with the same number.
  const other = magic.test(signature) ? undefined : otherFormat(bytes, file);
  if (other) throw other;
  if (bytes.length < size) throw badInput(`${file} is cut short inside its header. Copy or download it again.`);
  if (!magic.test(signature)) {
    if (size === NIFTI2_BYTES) throw notAnImage(bytes, file);
    throw badInput(
      `${file} has a header of the older Analyze format, which does not tell left from right. ` +
        "Convert it to NIfTI, as with `fslchfiletype`, and check its orientation.",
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
  return { raw, view, extended: bytes[size] > 0, namesPair: signature[1] === "i" };
}

/** The length of each axis. */
export function parseAxisLengths({ raw: { dims } }: Fields, file: string): number[] {
  const lengths = dims.slice(1, Math.max(dims[0], 0) + 1);
  // FreeSurfer's way to fit more vertices than NIfTI-1 can count.
  if (lengths.slice(0, 3).join() === "-1,1,1") throw surfaceOverlay(file);
  if (dims[0] < 1 || dims[0] > 7 || lengths.some((length) => length < 1)) {
    throw badInput(`${file} is damaged: it has impossible dimensions (${dims[0]} axes, ${lengths.join("x")}).`);
  }
  return lengths;
}
