/** Analyze 7.5 by SPM's conventions. Only for files that are known to follow them: the format has no left and right. */
import { type ByteSource, memorySource, readWhole } from "@fornix/io/files";
import type { NiftiImage } from "./nifti-header.js";
import { openNifti } from "./nifti-read.js";

const HEADER_BYTES = 348;

/** Offsets in the header. The slope and intercept lie where NIfTI has its own. */
const AT = { dim: 40, pixdim: 76, slope: 112, intercept: 116, calibrated: 124, stored: 140, origin: 253, magic: 344 };

/** The same image's NIfTI header: x runs from right to left, about SPM's origin, or else about the middle. */
function convertHeader(analyze: Buffer): Buffer {
  const nifti = Buffer.from(analyze.subarray(0, HEADER_BYTES));
  const view = new DataView(nifti.buffer, nifti.byteOffset, HEADER_BYTES);
  const little = view.getInt32(0, true) === HEADER_BYTES;
  const shorts = (at: number): number[] => [0, 1, 2].map((axis) => view.getInt16(at + 2 * axis, little));
  const float = (at: number): number => view.getFloat32(at, little);

  const [shape, origin] = [shorts(AT.dim + 2), shorts(AT.origin)];
  const hasOrigin = origin.some(Boolean) && origin.every((at, axis) => at > -shape[axis] && at < 2 * shape[axis]);
  const centre = shape.map((length, axis) => (hasOrigin ? origin[axis] - 1 : (length - 1) / 2));

  let [slope, intercept] = [float(AT.slope), Number.isFinite(float(AT.intercept)) ? float(AT.intercept) : 0];
  if (!slope || !Number.isFinite(slope)) {
    // Without a factor, the range of the stored values maps onto the calibrated one, if both are given.
    const [highest, lowest] = [view.getInt32(AT.stored, little), view.getInt32(AT.stored + 4, little)];
    slope = highest === lowest ? 0 : (float(AT.calibrated) - float(AT.calibrated + 4)) / (highest - lowest);
    intercept = float(AT.calibrated + 4) - slope * lowest;
  }

  // Analyze has other things in NIfTI's fields for the intent, the units and the position.
  nifti.fill(0, 56, 70).fill(0, 120, 124).fill(0, 252);
  view.setFloat32(AT.slope, slope, little);
  view.setFloat32(AT.intercept, intercept, little);
  const [sformCode, sform] = [254, 280];
  view.setInt16(sformCode, 2, little);
  for (const axis of [0, 1, 2]) {
    const step = (axis === 0 ? -1 : 1) * (Math.abs(float(AT.pixdim + 4 + 4 * axis)) || 1);
    view.setFloat32(sform + 20 * axis, step, little);
    view.setFloat32(sform + 16 * axis + 12, -step * centre[axis], little);
  }
  nifti.write("ni1", AT.magic, "latin1");
  return nifti;
}

/** Opens a `.hdr` and `.img` pair, be it Analyze or NIfTI. */
export function openAnalyzePair(header: ByteSource, voxels: ByteSource): Promise<NiftiImage> {
  const bytes = Buffer.from(readWhole(header));
  const isAnalyze =
    bytes.length >= HEADER_BYTES &&
    [bytes.readInt32LE(), bytes.readInt32BE()].includes(HEADER_BYTES) &&
    !/^n[+i]1$/.test(bytes.toString("latin1", AT.magic, AT.magic + 3));
  return openNifti([isAnalyze ? memorySource(header.name, convertHeader(bytes)) : header, voxels]);
}
