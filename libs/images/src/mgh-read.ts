/** FreeSurfer's volumes (.mgh, .mgz) as images. */
import { inContext } from "@fornix/errors";
import type { ByteSource } from "@fornix/io/files";
import { MGH_HEADER_BYTES, type MghHeader, type MghType, parseMghHeader } from "@fornix/numerics/mgh";
import { voxelCount, voxelSizes } from "./grid.js";
import { checkLimits, checkSize, contentRange } from "./image-file.js";
import type { NiftiImage } from "./nifti-header.js";
import { surfaceOverlay } from "./other-formats.js";
import type { Encoding } from "./stored-values.js";
import { volumeReader } from "./volume-reader.js";

/** With NIfTI's code of each type. */
const TYPES: Readonly<Record<MghType, Pick<Encoding, "type" | "width">>> = {
  uint8: { type: 2, width: 1 },
  int16: { type: 4, width: 2 },
  uint16: { type: 512, width: 2 },
  int32: { type: 8, width: 4 },
  float32: { type: 16, width: 4 },
};

/** The vertices of fsaverage3, the coarsest mesh in use. A row of as many voxels is a surface's values. */
export const MIN_MESH_VERTICES = 642;

/** nibabel copies a NIfTI file's seconds into the field for milliseconds, so a time up to this is not believed. */
const MAX_DOUBTFUL_MS = 30;

/** An `overlay` has a voxel for each vertex of a surface. */
export async function openMgh(file: ByteSource, head: Uint8Array, { overlay = false } = {}): Promise<NiftiImage> {
  const { shape, frames: volumes, type, hasGeometry, affine } = parseHeader(head, file.name, overlay);
  const grid = { shape, affine: [...affine] };
  checkLimits(voxelCount(grid), volumes, [...shape, volumes], file.name);
  if (!overlay && shape[0] >= MIN_MESH_VERTICES && shape[0] === voxelCount(grid)) throw surfaceOverlay(file.name);
  const encoding: Encoding = {
    ...TYPES[type],
    littleEndian: false,
    offset: MGH_HEADER_BYTES,
    count: voxelCount(grid) * volumes,
    slope: 1,
    intercept: 0,
  };
  checkSize(file, encoding);
  return {
    grid,
    volumes,
    repetitionTime: volumes > 1 ? await readRepetitionTime(file, encoding) : undefined,
    placeholderTime: false,
    pixdim: voxelSizes(grid),
    intent: { code: 0, parameters: [0, 0, 0], qoffset: [0, 0, 0] },
    vectors: false,
    warnings: hasGeometry
      ? []
      : [`${file.name} states no position, so it is taken to be coronal slices of 1 mm voxels around the origin.`],
    ...volumeReader(file, encoding, volumes),
  };
}

function parseHeader(head: Uint8Array, file: string, overlay: boolean): MghHeader {
  try {
    return parseMghHeader(head, { overlay });
  } catch (error) {
    throw inContext(file, error);
  }
}

/** In seconds. It follows the voxels, if it is there at all, so finding it takes a pass over the file. */
async function readRepetitionTime(file: ByteSource, { offset, count, width }: Encoding): Promise<number | undefined> {
  const bytes = await contentRange(file, offset + count * width, Float32Array.BYTES_PER_ELEMENT);
  const milliseconds = bytes.length === Float32Array.BYTES_PER_ELEMENT ? bytes.readFloatBE() : 0;
  return milliseconds > MAX_DOUBTFUL_MS ? milliseconds / 1000 : undefined;
}
