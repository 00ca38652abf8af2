/** Where a NIfTI file's voxels start, if its `vox_offset` leaves that in doubt. */
import { badInput } from "@fornix/errors";
import type { ByteSource } from "@fornix/io/files";
import { contentLength } from "./image-file.js";
import { EXTENSION_FLAG_BYTES, type Fields } from "./nifti-header.js";
import type { Encoding } from "./stored-values.js";

/** The byte of the first voxel in `file`. Only a doubtful offset costs a pass over it, to learn its length. */
export async function findFirstVoxel(
  file: ByteSource,
  { view, extended, namesPair }: Fields,
  { offset, count, width }: Encoding,
  paired: boolean,
): Promise<number> {
  const spareBytes = async (): Promise<number> => (await contentLength(file)) - count * width;
  // Some programs leave a single file's offset in the header of a pair, whose second file holds the voxels alone.
  if (paired) return offset > 0 && (await spareBytes()) === 0 ? 0 : offset;
  const earliest = view.byteLength + EXTENSION_FLAG_BYTES;
  if (offset >= earliest) return offset;
  const spare = await spareBytes();
  // The first edition of the standard had no flag after the header.
  if (spare === view.byteLength) return spare;
  if (namesPair && spare < earliest) {
    throw badInput(`${file.name} is only the header of a NIfTI pair. Name it .hdr, and put its .img file beside it.`);
  }
  if (extended && spare > earliest) {
    throw badInput(`${file.name} has extensions, so its voxels cannot start at byte ${offset}. Mend its vox_offset.`);
  }
  // By the standard, any smaller offset means this one.
  return earliest;
}
