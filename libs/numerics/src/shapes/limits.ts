/** What the library accepts. docs/markers/brainprint.md states the same numbers. */

export const MAX_VOXELS = 512 ** 3;
export const MAX_VERTICES = 1_000_000;
/** A closed surface has two triangles a vertex, and four more for each handle. */
export const MAX_TRIANGLES = 3 * MAX_VERTICES;
export const MAX_GIFTI_BYTES = 256 * 2 ** 20;
/** The XML around a GIFTI file's arrays, and the tags after an MGH file's voxels. */
export const MAX_METADATA_BYTES = 4 * 2 ** 20;
export const MAX_EIGENVALUES = 1000;
