import { badInput } from "@fornix/errors";
import type { ByteSource } from "@fornix/io/files";
import { isMgh } from "@fornix/numerics/mgh";
import { isCifti, openCifti } from "./cifti-read.js";
import { checkSize, leadingBytes, type StoredImage } from "./image-file.js";
import { openMgh } from "./mgh-read.js";
import { type Fields, type NiftiImage, parseNiftiHeader, readFields } from "./nifti-header.js";
import { findFirstVoxel } from "./nifti-start.js";
import { otherFormat, SIGNATURE_BYTES } from "./other-formats.js";
import { volumeReader } from "./volume-reader.js";

/** The names that an image's files may have: one list for a single file, or one each for a header and its voxels. */
export function fileNamesOf(path: string): string[][] {
  const [, stem, ending] = /^(.*)\.(hdr|img)(?:\.gz)?$/is.exec(path) ?? [];
  if (!ending) return [[path]];
  return ["hdr", "img"].map((wanted) => {
    if (wanted === ending.toLowerCase()) return [path];
    const cases = [wanted, wanted.toUpperCase(), wanted[0].toUpperCase() + wanted.slice(1)];
    return cases.flatMap((e) => ["", ".gz", ".GZ"].map((zip) => `${stem}.${e}${zip}`));
  });
}

/** Opens a NIfTI, MGH or CIFTI image: one file, or a header file and a voxel file. */
export async function openImageFiles(files: readonly ByteSource[]): Promise<StoredImage> {
  const head = await readHead(files);
  if (holdsMgh(files, head)) return openMgh(files[0], head);
  const fields = readFields(head, files[0].name);
  return isCifti(fields) ? openCifti(files[0], fields) : openVolumes(files, fields, false);
}

/**
 * The same, for where CIFTI makes no sense. `vectors` is for a transform: it accepts a vector field, with a volume per
 * component, and rejects MGH, whose fields follow FreeSurfer's own conventions.
 */
export async function openNifti(files: readonly ByteSource[], { vectors = false } = {}): Promise<NiftiImage> {
  const [head, { name }] = [await readHead(files), files[0]];
  if (holdsMgh(files, head)) {
    if (!vectors) return openMgh(files[0], head);
    throw badInput(
      `${name} is a FreeSurfer volume, but a NIfTI field is needed here. Convert it with \`mri_warp_convert\`.`,
    );
  }
  const fields = readFields(head, name);
  if (!isCifti(fields)) return openVolumes(files, fields, vectors);
  throw badInput(
    `${name} is a CIFTI file, but a NIfTI volume is needed here. CIFTI serves only as BOLD, Morphometry or an atlas.`,
  );
}

const readHead = (files: readonly ByteSource[]): Promise<Buffer> =>
  leadingBytes(files[0], SIGNATURE_BYTES, files.length > 1);

/** MGH's signature is only the number 1, with which raw voxels may start too. */
const holdsMgh = (files: readonly ByteSource[], head: Uint8Array): boolean =>
  files.length === 1 && isMgh(head) && (/\.mg[hz](\.gz)?$/i.test(files[0].name) || !otherFormat(head, files[0].name));

async function openVolumes(files: readonly ByteSource[], fields: Fields, vectors: boolean): Promise<NiftiImage> {
  const [headerFile, file = headerFile] = files;
  const paired = files.length > 1;
  const { encoding: stated, ...header } = parseNiftiHeader(fields, headerFile.name, paired, vectors);
  const encoding = { ...stated, offset: await findFirstVoxel(file, fields, stated, paired) };
  checkSize(file, encoding);
  return { ...header, ...volumeReader(file, encoding, header.volumes) };
}
