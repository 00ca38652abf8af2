/** Tells a transform's format by its content, since both tools use the same endings. */
import { closeSync, openSync, readSync } from "node:fs";
import { badInput } from "@fornix/errors";
import { fileSource, memorySource, readWhole } from "@fornix/io/files";
import { openNifti } from "@fornix/images";
import { decodeText } from "@fornix/io/tables";
import type { MemoryCheck } from "./field.js";
import { flirtTransform, fnirtTransform } from "./formats/fsl.js";
import { itkField, itkTransform } from "./formats/itk.js";
import { isMatlab, parseMatlab } from "./formats/matlab.js";
import { formatItkText, isItkText, isMatrixText, parseFlirtMatrix, parseItkText } from "./formats/text.js";
import type { Transform, Warper } from "./transform.js";

/** A file whose format is known, and whose numbers have not been read. */
export interface TransformReader {
  readonly warper: Warper;
  readonly read: (checkMemory?: MemoryCheck) => Transform | Promise<Transform>;
}

const HDF5_SIGNATURE = "\x89HDF\r\n\x1a\n";
const NIFTI_HEADER_SIZES = [348, 540];
/** Only affines are kept as text or MATLAB files. */
const MAX_AFFINE_FILE_BYTES = 4 * 2 ** 20;

const anySize: MemoryCheck = () => undefined;

function isNifti(bytes: Buffer): boolean {
  if (bytes.length < 4) return false;
  const sized = [bytes.readInt32LE(), bytes.readInt32BE()].some((size) => NIFTI_HEADER_SIZES.includes(size));
  return sized || bytes.readUInt16BE() === 0x1f8b;
}

export async function openTransform(file: string, content: Uint8Array): Promise<TransformReader> {
  const bytes = Buffer.from(content.buffer, content.byteOffset, content.length);
  if (bytes.toString("latin1", 0, HDF5_SIGNATURE.length) === HDF5_SIGNATURE) {
    return {
      warper: "ants",
      async read(checkMemory = anySize) {
        const { parseHdf5 } = await import("./formats/hdf5.js");
        return itkTransform(parseHdf5(bytes, file, checkMemory), file);
      },
    };
  }
  if (isNifti(bytes)) {
    const image = await openNifti([memorySource(file, content)], { vectors: true });
    if (image.volumes !== 3) {
      throw badInput(`${file} is an image, not a transform: a field has 3 numbers per voxel, not ${image.volumes}.`);
    }
    return image.vectors
      ? { warper: "ants", read: (checkMemory = anySize) => itkField(image, file, checkMemory) }
      : { warper: "fsl", read: (checkMemory = anySize) => fnirtTransform(image, file, checkMemory) };
  }
  if (bytes.length <= MAX_AFFINE_FILE_BYTES) {
    if (isMatlab(bytes)) return { warper: "ants", read: () => itkTransform(parseMatlab(bytes, file), file) };
    const text = textOf(bytes, file);
    if (isItkText(text)) return { warper: "ants", read: () => itkTransform(parseItkText(text, file), file) };
    if (isMatrixText(text)) return { warper: "fsl", read: () => flirtTransform(parseFlirtMatrix(text, file), file) };
    if (/^(\/annex\/objects|version https:\/\/git-lfs)/.test(bytes.toString("latin1", 0, 60))) {
      throw badInput(`${file} is a git-annex or Git LFS pointer, not the transform itself. Fetch its content.`);
    }
  }
  throw badInput(
    `${file} is ${bytes.length === 0 ? "empty" : "in no format that fornix knows"}. A transform is an ITK file ` +
      "(.h5, .mat, .txt or a NIfTI field), a FLIRT matrix, or a FNIRT field or coefficient file.",
  );
}

/** A text or MATLAB file as ITK itself would write it, since fornix reads more spellings. Undefined for all others. */
export function asItkText(file: string, content: Uint8Array): string | undefined {
  if (content.length > MAX_AFFINE_FILE_BYTES) return undefined;
  const bytes = Buffer.from(content);
  if (isMatlab(bytes)) return formatItkText(parseMatlab(bytes, file));
  const text = textOf(bytes, file);
  return isItkText(text) ? formatItkText(parseItkText(text, file)) : undefined;
}

function textOf(bytes: Uint8Array, file: string): string {
  try {
    return decodeText(bytes, file);
  } catch {
    return "";
  }
}

export async function readTransform(file: string, content: Uint8Array, checkMemory?: MemoryCheck): Promise<Transform> {
  return (await openTransform(file, content)).read(checkMemory);
}

/** The same from the disk. An HDF5 file, which is about as large as its field, is not held beside it. */
export async function readTransformFile(file: string, path: string, checkMemory: MemoryCheck): Promise<Transform> {
  const source = fileSource(path);
  const [head = new Uint8Array()] = source.chunks(HDF5_SIGNATURE.length);
  if (!Buffer.from(head).toString("latin1").startsWith(HDF5_SIGNATURE))
    return readTransform(file, readWhole(source), (bytes) => checkMemory(bytes + source.size));
  const { readHdf5 } = await import("./formats/hdf5.js");
  const handle = openSync(path, "r");
  try {
    const read = (target: Uint8Array, position: number): number => readSync(handle, target, { position });
    return itkTransform(readHdf5({ size: source.size, read }, file, checkMemory), file);
  } finally {
    closeSync(handle);
  }
}
