/** Images as users hold them: a path, or an array with its affine. */
import { createWriteStream, existsSync } from "node:fs";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { encodeNumbers } from "@fornix/contracts";
import { badInput, badRequest, formatBytes, tooLarge } from "@fornix/errors";
import { affineOf } from "@fornix/extensions";
import { type ByteSource, fileSource, replaceFile } from "@fornix/io/files";
import {
  type ArrayView,
  fileNamesOf,
  type Grid,
  invertAffine,
  type NdArray,
  niftiHeaderBytes,
  openNifti,
  voxelCount,
  voxelView,
} from "@fornix/images";
import * as z from "zod";
import { checkedOptions, checkTexts } from "./options.js";

export interface Image<Data extends ArrayView = NdArray> {
  /** Indexed by x, y, z and, in a series, the volume. */
  readonly data: Data;
  /** Four rows of four numbers, from voxel indices to millimetres (RAS). */
  readonly affine: readonly (readonly number[])[];
  /** In seconds. */
  readonly repetitionTime?: number;
}

/** A path, or an image in memory. */
export type ImageSource = string | Image<ArrayView>;

export interface ReadImageOptions {
  /** Default: float32. Whole numbers above 16,777,216 need float64. */
  readonly dtype?: "float32" | "float64";
}

/** One file, or a header and its voxels. */
export function imageFiles(path: string): ByteSource[] {
  return fileNamesOf(path).map((names) => fileSource(names.find((name) => existsSync(name)) ?? names[0]));
}

/** Zeros for whole volumes. */
export function allocate<Data>(Type: new (length: number) => Data, grid: Grid, volumes: number, what: string): Data {
  const length = voxelCount(grid) * volumes;
  try {
    return new Type(length);
  } catch {
    throw tooLarge(`${what} would take at least ${formatBytes(4 * length)}, which does not fit in one array.`);
  }
}

const readOptions = z.strictObject({ dtype: z.enum(["float32", "float64"]).default("float32") });

/** Reads a whole NIfTI image into memory, with its scaling applied. */
export async function readImage(path: string, options: ReadImageOptions = {}): Promise<Image> {
  checkTexts("readImage", { path });
  const { dtype } = checkedOptions("readImage", readOptions, options);
  const file = await openNifti(imageFiles(path));
  const { grid, volumes, repetitionTime } = file;
  const Type = dtype === "float32" ? Float32Array : Float64Array;
  const values = allocate<Float32Array | Float64Array>(Type, grid, volumes, path);
  let offset = 0;
  for await (const volume of file.wholeVolumes()) {
    values.set(volume, offset);
    offset += volume.length;
  }
  if (volumes === 1) return { data: voxelView(values, grid.shape), affine: affineOf(grid) };
  return { data: voxelView(values, [...grid.shape, volumes]), affine: affineOf(grid), repetitionTime };
}

/** Refuses what is no image. */
export function checkGeometry(image: Image<ArrayView>): { grid: Grid; volumes: number } {
  const { data, affine: rows } = (image ?? {}) as Partial<Image<ArrayView>>;
  if (typeof data?.get !== "function" || !Array.isArray(rows)) {
    throw badRequest("An image must be a path, or { data, affine } with an ndarray and four rows of four numbers.");
  }
  const [nx, ny, nz, volumes = 1] = data.shape;
  if (![3, 4].includes(data.shape.length) || data.shape.includes(0)) {
    throw badInput(`An image must have three or four axes, none empty, but its shape is [${data.shape.join(", ")}].`);
  }
  const square = rows.length === 4 && image.affine.every((row) => row?.length === 4);
  const affine = square ? image.affine.slice(0, 3).flatMap((row) => Array.from(row)) : [];
  if (!square || image.affine[3].join() !== "0,0,0,1" || ![...affine, ...invertAffine(affine)].every(Number.isFinite)) {
    throw badInput(
      `An affine must be four rows of four numbers, end in [0, 0, 0, 1] and have an inverse, but is ${JSON.stringify(rows)}.`,
    );
  }
  return { grid: { shape: [nx, ny, nz], affine }, volumes };
}

/** The types of array whose every value float32 holds exactly. */
const NARROW = ["float32", "int8", "int16", "uint8", "uint8_clamped", "uint16"];

/** An image as the content of a NIfTI file, with no value rounded. */
export function* niftiBytes(image: Image<ArrayView>): Generator<Uint8Array> {
  const { grid, volumes } = checkGeometry(image);
  const { data, repetitionTime } = image;
  const narrow = "dtype" in data && NARROW.includes(String(data.dtype));
  yield niftiHeaderBytes(grid, volumes, repetitionTime, narrow ? 32 : 64);
  const [nx, ny, nz] = grid.shape;
  for (let t = 0; t < volumes; t++) {
    const volume = new (narrow ? Float32Array : Float64Array)(nx * ny * nz);
    for (let k = 0, v = 0; k < nz; k++) {
      for (let j = 0; j < ny; j++) for (let i = 0; i < nx; i++) volume[v++] = data.get(i, j, k, t);
    }
    yield encodeNumbers(volume);
  }
}

/** Writes a `.nii` or `.nii.gz` file, whole or not at all: in float32 if that holds the array's type, else float64. */
export async function writeImage(path: string, image: Image<ArrayView>): Promise<void> {
  checkTexts("writeImage", { path });
  if (!/\.nii(\.gz)?$/i.test(path)) throw badRequest(`Cannot write ${path}. The name must end in .nii or .nii.gz.`);
  checkGeometry(image);
  await replaceFile(path, (temporary) =>
    /\.gz$/i.test(path)
      ? pipeline(niftiBytes(image), createGzip({ level: 1 }), createWriteStream(temporary))
      : pipeline(niftiBytes(image), createWriteStream(temporary)),
  );
}
