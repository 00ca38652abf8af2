/** Writes an image as NIfTI, CIFTI or GIFTI, whichever its grid came from. The same image gives the same bytes. */
import { type FileHandle, open } from "node:fs/promises";
import { fileError } from "@fornix/io/files";
import type { Frame } from "../frames.js";
import { type BufferLimits, inOrder } from "../reorder.js";
import { encodeCifti } from "./cifti.js";
import { encodeGifti } from "./gifti.js";
import { encodeNifti } from "./nifti.js";
import { checkFrames, type FileChunk, type OutputImage, volumeCount } from "./output-image.js";

export type { FileChunk, OutputImage };

export interface ImageFile {
  /** Such as ".nii.gz", ".dscalar.nii" or ".func.gii". */
  readonly extension: string;
  /** Of a GIFTI file: the value of BIDS's `hemi` entity. */
  readonly hemisphere?: "L" | "R";
}

/** The files that an image is written as: one, or a GIFTI file for each hemisphere. */
export function imageFiles({ header, maps, gzip }: Pick<OutputImage, "header" | "maps" | "gzip">): ImageFile[] {
  const { grayordinates } = header.grid;
  if (!grayordinates) return [{ extension: gzip === false ? ".nii" : ".nii.gz" }];
  if (!header.hemispheres) return [{ extension: maps === "series" ? ".dtseries.nii" : ".dscalar.nii" }];
  return grayordinates.structures.map(({ name }) => ({
    extension: ".func.gii",
    hemisphere: name.endsWith("LEFT") ? "L" : "R",
  }));
}

/**
 * The bytes of those files, each file's in order. The frames may come in either order; if it is not the format's, they
 * pass through a buffer within `bufferLimits`. It fails unless they cover the image.
 */
export function encodeImage(
  image: OutputImage,
  frames: AsyncIterable<Frame> | Iterable<Frame>,
  bufferLimits: BufferLimits,
): AsyncGenerator<FileChunk> {
  const { grid, hemispheres } = image.header;
  const encode = !grid.grayordinates ? encodeNifti : hemispheres ? encodeGifti : encodeCifti;
  const extent = { volumes: volumeCount(image), voxels: image.voxels.length };
  const order = encode === encodeCifti ? "series" : "volumes";
  return encode(image, inOrder(checkFrames(image, frames), extent, order, bufferLimits));
}

/**
 * Writes chunks to `paths`, one for each of `imageFiles`, which errors call `names`. After a failure the caller removes
 * what is there.
 */
export async function writeChunks(
  chunks: AsyncIterable<FileChunk>,
  paths: readonly string[],
  names = paths,
): Promise<void> {
  const files: FileHandle[] = [];
  const blame = (file: number) => (error: unknown) => {
    throw fileError("write", names[file], error);
  };
  try {
    for (const [file, path] of paths.entries()) files.push(await open(path, "w").catch(blame(file)));
    for await (const { file, bytes } of chunks) await files[file].writeFile(bytes).catch(blame(file));
  } finally {
    await Promise.all(files.map((handle, file) => handle.close().catch(blame(file))));
  }
}
