/** Both ends of WarpImage and WarpPoints, by which a service that lacks the programs has another run them. */
import {
  encodeNumbers,
  type Grid as GridMessage,
  decodeNumbers,
  type ProgramTransform,
  type RegisteredImage,
  type WarpImageRequest,
  type WarpPointsRequest,
} from "@fornix/contracts";
import { badRequest, formatBytes, required, tooLarge } from "@fornix/errors";
import {
  checkSelection,
  copyOverlap,
  emptyFrame,
  type Grid,
  MAX_VOXELS,
  type Point,
  type Selection,
  voxelCount,
} from "@fornix/images";
import type { Geometry, Warper } from "@fornix/images/transforms";
import type { ImageWarp, WarpFile } from "./warp.js";

/** What one message can hold. */
const MAX_REQUEST_BYTES = 2 ** 30;

const gridToWire = ({ shape, affine }: Grid): GridMessage => ({
  shape: [...shape],
  affine: [...affine],
  structures: [],
  volume: undefined,
});

function gridFromWire(message: GridMessage | undefined): Grid {
  const { shape, affine } = required(message, "The grid");
  const grid = { shape: pointsFromWire(shape)[0], affine };
  if (shape.length === 3 && affine.length === 12 && voxelCount(grid) <= MAX_VOXELS) return grid;
  throw badRequest("The grid is malformed.");
}

export function pointsFromWire(numbers: readonly number[]): Point[] {
  if (numbers.length % 3 !== 0) throw badRequest("A point has three numbers.");
  return Array.from({ length: numbers.length / 3 }, (_, p) => [numbers[3 * p], numbers[3 * p + 1], numbers[3 * p + 2]]);
}

function fileToWire({ name, content, fsl }: WarpFile): ProgramTransform {
  const image = ({ grid, pixdim }: Geometry): RegisteredImage => ({ grid: gridToWire(grid), pixdim: [...pixdim] });
  return { name, content, src: fsl && image(fsl.src), dst: fsl && image(fsl.dst) };
}

function fileFromWire({ name, content, src, dst }: ProgramTransform): WarpFile {
  const image = ({ grid, pixdim }: RegisteredImage): Geometry => ({
    grid: gridFromWire(grid),
    pixdim: required(pointsFromWire(pixdim).at(0), "The voxel size"),
  });
  return { name, content, fsl: src && dst && { src: image(src), dst: image(dst) } };
}

function createWarper(using: string): Warper {
  if (using === "ants" || using === "fsl") return using;
  throw badRequest(`"${using}" cannot warp. Write ants or fsl.`);
}

export async function imageRequest(using: Warper, warp: ImageWarp, wanted: Selection): Promise<WarpImageRequest> {
  const { from, to, volumes, frames, interpolation, files } = warp;
  const bytes = files.reduce(
    (sum, { content }) => sum + content.length,
    4 * (volumes * voxelCount(from) + wanted.length),
  );
  if (bytes > MAX_REQUEST_BYTES) {
    throw tooLarge(
      `These regions and their transforms take ${formatBytes(bytes)}, but at most ${formatBytes(MAX_REQUEST_BYTES)} ` +
        "can be handed to another program. Write `using: builtin` in SpaceWarper.",
    );
  }
  const whole = emptyFrame({ firstVolume: 0, volumes, firstVoxel: 0, voxels: voxelCount(from) });
  for await (const frame of frames) copyOverlap(frame, whole);
  return {
    using,
    from: gridToWire(from),
    to: gridToWire(to),
    values: encodeNumbers(whole.values),
    nearest: interpolation === "nearest",
    files: files.map(fileToWire),
    selection: { voxels: encodeNumbers(wanted) },
  };
}

/** The arguments of `warpImage`. */
export function imageOrder(request: WarpImageRequest): [Warper, ImageWarp, Selection] {
  const [from, to] = [gridFromWire(request.from), gridFromWire(request.to)];
  const values = decodeNumbers(Float32Array, request.values);
  const [voxels, volumes] = [voxelCount(from), values.length / voxelCount(from)];
  if (!Number.isInteger(volumes) || volumes === 0) throw badRequest("The values do not fill whole volumes.");
  const frames = [{ firstVolume: 0, volumes, firstVoxel: 0, voxels, values }];
  const files = request.files.map(fileFromWire);
  const wanted = decodeNumbers(Uint32Array, required(request.selection, "The selection").voxels);
  return [
    createWarper(request.using),
    { from, to, volumes, frames, files, interpolation: request.nearest ? "nearest" : "smooth" },
    checkSelection(wanted, voxelCount(to)),
  ];
}

export function pointsRequest(using: Warper, file: WarpFile, points: readonly Point[]): WarpPointsRequest {
  return { using, file: fileToWire(file), points: points.flat() };
}

/** The arguments of `warpPoints`. */
export function pointsOrder({ using, file, points }: WarpPointsRequest): [Warper, WarpFile, Point[]] {
  return [createWarper(using), fileFromWire(required(file, "The transform")), pointsFromWire(points)];
}
