/** A user's image as the stream that the services' code reads. */
import { tmpdir } from "node:os";
import { badInput } from "@fornix/errors";
import {
  type ArrayView,
  emptyFrame,
  type Frame,
  type Grid,
  type Header,
  openImageFiles,
  openSurfacePair,
  type BufferLimits,
  type Selection,
  splitIntoTiles,
} from "@fornix/images";
import type { Image as Stream } from "@fornix/images/sources";
import { fileSource } from "@fornix/io/files";
import { checkGeometry, imageFiles } from "../images.js";
import { isPair, type MaskerSource } from "./sources.js";
import type { Settings } from "./settings.js";

/** Past this, the voxels that a masker needs wait on disk. */
export const BUFFER_LIMITS: BufferLimits = { bytes: 2 ** 28, scratchFolder: tmpdir() };

export function headerOf(file: string, grid: Grid, volumes: number, space: string): Header {
  const keptVolumes = Array.from({ length: volumes }, (_, t) => t);
  return { file, grid, space, volumes, acquiredVolumes: volumes, keptVolumes };
}

const mask = (): never => {
  throw badInput("`inherit` has no meaning outside a pipeline. Give the mask's path.");
};

/** As in nilearn, a masker takes zeros for data. */
const missing = (): undefined => undefined;

export async function openStream(source: MaskerSource, { space, onWarning }: Settings): Promise<Stream> {
  if (typeof source !== "string" && !isPair(source)) {
    const { grid, volumes } = checkGeometry(source);
    const header = headerOf("the image", grid, volumes, space);
    return { header, mask, missing, read: (voxels) => readFrames(source.data, header, voxels) };
  }
  const name = typeof source === "string" ? source : source.left;
  const file = await (typeof source === "string"
    ? openImageFiles(imageFiles(source))
    : openSurfacePair(fileSource(source.left), fileSource(source.right), { space, openBeside: fileSource }));
  if (file.labels) throw badInput(`${name} is a CIFTI label file, not a series. Give a .dtseries.nii file.`);
  for (const warning of file.warnings) onWarning(warning);
  return {
    header: headerOf(name, file.grid, file.volumes, space),
    mask,
    missing,
    read: (voxels) => file.frames(voxels),
  };
}

// eslint-disable-next-line @typescript-eslint/require-await -- a stream is asked for, and all of it is at hand
async function* readFrames(data: ArrayView, { grid, volumes }: Header, voxels: Selection): AsyncGenerator<Frame> {
  const [nx, ny] = grid.shape;
  for (const tile of splitIntoTiles({ volumes, voxels: voxels.length }, "series")) {
    const frame = emptyFrame(tile);
    const own = voxels.subarray(tile.firstVoxel, tile.firstVoxel + tile.voxels);
    const [i, j, k] = [own.map((v) => v % nx), own.map((v) => (v / nx) % ny), own.map((v) => v / (nx * ny))];
    for (let t = 0, at = 0; t < volumes; t++) {
      for (let v = 0; v < own.length; v++) frame.values[at++] = data.get(i[v], j[v], k[v], t);
    }
    yield frame;
  }
}
