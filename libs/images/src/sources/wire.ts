/** Headers and frames, to and from their messages. */
import {
  encodeNumbers,
  type Frame as FrameMessage,
  type Grid as GridMessage,
  type ImageHeader,
  decodeNumbers,
} from "@fornix/contracts";
import { badRequest, required } from "@fornix/errors";
import { type Frame, grayordinateGrid, type Grid, type Header } from "@fornix/images";

export function headerToWire({ grid, keptVolumes, pixdim, ...rest }: Header): ImageHeader {
  return { ...rest, grid: gridToWire(grid), keptVolumes: [...keptVolumes], pixdim: [...(pixdim ?? [])] };
}

export function headerFromWire(message: ImageHeader | undefined): Header {
  const header = required(message, "The image header");
  const grid = gridFromWire(required(header.grid, "The grid"), header.file);
  if (header.keptVolumes.length !== header.volumes) throw malformed(header.file);
  const { pixdim } = header;
  return { ...header, grid, pixdim: pixdim.length === 3 ? [pixdim[0], pixdim[1], pixdim[2]] : undefined };
}

const malformed = (file: string): Error => badRequest(`The header received for ${file} is malformed.`);

function gridToWire({ shape, affine, grayordinates }: Grid): GridMessage {
  return {
    shape: [...shape],
    affine: [...affine],
    structures: grayordinates?.structures.map((each) => ({ ...each, indices: encodeNumbers(each.indices) })) ?? [],
    volume: grayordinates?.volume && gridToWire(grayordinates.volume),
  };
}

function gridFromWire({ shape, affine, structures, volume }: GridMessage, file: string): Grid {
  if (shape.length !== 3 || affine.length !== 12) throw malformed(file);
  if (structures.length === 0) return { shape: [shape[0], shape[1], shape[2]], affine };
  const grid = grayordinateGrid(
    structures.map((each) => ({ ...each, indices: decodeNumbers(Uint32Array, each.indices) })),
    volume && gridFromWire(volume, file),
  );
  if (grid.shape.join() !== shape.join()) throw malformed(file);
  return grid;
}

export const frameToWire = (frame: Frame): FrameMessage => ({ ...frame, values: encodeNumbers(frame.values) });

export const frameFromWire = (frame: FrameMessage): Frame => ({
  ...frame,
  values: decodeNumbers(Float32Array, frame.values),
});
