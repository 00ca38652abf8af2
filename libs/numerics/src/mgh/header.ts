/** The header of FreeSurfer's volume format: MGH, or MGZ when gzipped. All its numbers are big-endian. */
import { badInput } from "@fornix/errors";

export type MghType = "uint8" | "int16" | "uint16" | "int32" | "float32";

export interface MghHeader {
  readonly shape: readonly [number, number, number];
  readonly frames: number;
  readonly type: MghType;
  /** False if the header gives no position or voxel size, and FreeSurfer's default stands in. */
  readonly hasGeometry: boolean;
  /** Voxel indices to the scanner's mm (RAS): three rows of four. */
  readonly affine: Float64Array;
}

/** The voxels follow directly: the first index fastest, frames slowest. */
export const MGH_HEADER_BYTES = 284;

const VERSION = 1;
const GEOMETRY_FLAG_OFFSET = 28;
const GEOMETRY_OFFSET = 30;
/** Voxel sizes, axis directions and centre: 1 mm, coronal slices. */
const DEFAULT_GEOMETRY = [1, 1, 1, -1, 0, 0, 0, 0, -1, 0, 1, 0, 0, 0, 0];
/** Three unit directions that span less volume than this lie in one plane. */
const MIN_AXES_VOLUME = 1e-3;
const TYPES: Readonly<Partial<Record<number, MghType>>> = {
  0: "uint8",
  1: "int32",
  3: "float32",
  4: "int16",
  10: "uint16",
};

const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** Whether a file's first bytes, inflated, start as such a header does. The format has no better signature. */
export const isMgh = (bytes: Uint8Array): boolean => bytes.length >= 4 && viewOf(bytes).getInt32(0) === VERSION;

/**
 * Takes bytes that `isMgh` accepts. Its errors leave it to the caller to name the file. The geometry of an `overlay`,
 * which holds values on a surface, means nothing and is not read.
 */
export function parseMghHeader(bytes: Uint8Array, { overlay = false } = {}): MghHeader {
  if (bytes.length < MGH_HEADER_BYTES) throw badInput("cut short inside its header. Copy the file again.");
  const view = viewOf(bytes);
  const [nx, ny, nz, frames, typeCode] = [1, 2, 3, 4, 5].map((field) => view.getInt32(4 * field));
  const shape = [nx, ny, nz] as const;
  if (Math.min(...shape, frames) < 1) {
    throw badInput(
      `the header is damaged: it gives ${shape.join(" x ")} voxels and ${frames} frames. Make the file again.`,
    );
  }
  const type = TYPES[typeCode];
  if (type === undefined) {
    throw badInput(`voxel type ${typeCode} is unknown. Save the image as uint8, int16, uint16, int32 or float32.`);
  }
  const hasGeometry = !overlay && view.getInt16(GEOMETRY_FLAG_OFFSET) > 0;
  const geometry = DEFAULT_GEOMETRY.map((usual, i) => (hasGeometry ? view.getFloat32(GEOMETRY_OFFSET + 4 * i) : usual));
  return { shape, frames, type, hasGeometry, affine: parseAffine(geometry, shape) };
}

function parseAffine(geometry: readonly number[], shape: readonly number[]): Float64Array {
  const [sizes, directions, centre] = [geometry.slice(0, 3), geometry.slice(3, 12), geometry.slice(12)];
  const [a, b, c, d, e, f, g, h, i] = directions;
  const spansSpace = Math.abs(a * (e * i - f * h) + b * (f * g - d * i) + c * (d * h - e * g)) > MIN_AXES_VOLUME;
  if (!geometry.every(Number.isFinite) || Math.min(...sizes) <= 0 || !spansSpace) {
    throw badInput(
      `the header's geometry is damaged: voxel sizes ${sizes.join(" ")}, axes ${directions.join(" ")}, ` +
        `centre ${centre.join(" ")}. Make the file again.`,
    );
  }
  const affine = new Float64Array(12);
  for (let row = 0; row < 3; row++) {
    affine[4 * row + 3] = centre[row];
    for (let axis = 0; axis < 3; axis++) {
      affine[4 * row + axis] = sizes[axis] * directions[3 * axis + row];
      affine[4 * row + 3] -= (affine[4 * row + axis] * shape[axis]) / 2;
    }
  }
  return affine;
}
