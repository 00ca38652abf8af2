/** The labels of a FreeSurfer volume (MGH, or MGZ when gzipped), a byte for each voxel. */
import { badInput, inContext, tooLarge } from "@fornix/errors";
import { isMgh, MGH_HEADER_BYTES, parseMghHeader } from "@fornix/numerics/mgh";
import { MAX_METADATA_BYTES, MAX_VOXELS } from "../limits.js";
import type { LabelGrid } from "../meshes/voxel-surface.js";
import { inflate, inflateStart, isGzip } from "./inflate.js";
import { NUMBER_TYPES, type NumberType, viewOf } from "./numbers.js";

/** Labels outside 0 to 255 belong to no structure of BrainPrint, and are held as 0. */
export interface Segmentation extends LabelGrid {
  readonly file: string;
  /** False if the header gives no voxel size, and FreeSurfer's default stands in. */
  readonly hasGeometry: boolean;
}

type Header = Omit<Segmentation, "file" | "labels"> & { readonly type: NumberType; readonly voxels: number };

export function parseSegmentation(bytes: Uint8Array, file: string): Segmentation {
  try {
    const packed = isGzip(bytes);
    const header = parseHeader(packed ? inflateStart(bytes, MGH_HEADER_BYTES) : bytes);
    const needed = MGH_HEADER_BYTES + header.voxels * header.type.bytes;
    const plain = packed ? inflate(bytes, needed + MAX_METADATA_BYTES) : bytes;
    const { shape, affine, hasGeometry } = header;
    if (plain.length < needed) {
      throw badInput(
        `cut short: ${shape.join(" x ")} voxels need ${needed} bytes, and there are ${plain.length}. Copy the file again.`,
      );
    }
    return { file, shape, affine, hasGeometry, labels: readLabels(plain.subarray(MGH_HEADER_BYTES), header) };
  } catch (error) {
    throw inContext(file, error);
  }
}

function parseHeader(bytes: Uint8Array): Header {
  if (!isMgh(bytes)) throw badInput("not a FreeSurfer volume (.mgz or .mgh). Give the subject's aseg.mgz.");
  const { shape, frames, type, hasGeometry, affine } = parseMghHeader(bytes);
  const voxels = shape[0] * shape[1] * shape[2];
  if (voxels > MAX_VOXELS) {
    throw tooLarge(`it has ${shape.join(" x ")} voxels; the limit is ${MAX_VOXELS} in all. Crop the image.`);
  }
  if (frames !== 1) throw badInput(`it has ${frames} frames, and a segmentation has 1. Give the subject's aseg.mgz.`);
  return { shape, voxels, type: NUMBER_TYPES[type], hasGeometry, affine };
}

function readLabels(data: Uint8Array, { type, voxels, shape: [nx, ny] }: Header): Uint8Array {
  const view = viewOf(data);
  const labels = new Uint8Array(voxels);
  for (let i = 0; i < voxels; i++) {
    const value = type.read(view, i * type.bytes, false);
    if (!Number.isInteger(value)) {
      const voxel = [i % nx, Math.floor(i / nx) % ny, Math.floor(i / (nx * ny))];
      throw badInput(
        `voxel (${voxel.join(", ")}) holds ${value}, and labels are whole numbers. ` +
          "Give a segmentation; if it was resampled, do that by nearest neighbour.",
      );
    }
    if (value > 0 && value <= 255) labels[i] = value;
  }
  return labels;
}
