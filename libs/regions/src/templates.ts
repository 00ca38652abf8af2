/** A template's images, at the resolution that suits the data. */
import { templateFile } from "@fornix/regions/atlases";
import type { TraceRecorder } from "@fornix/contracts";
import { type ByteSource, fileSource } from "@fornix/io/files";
import { type Grid, openNifti } from "@fornix/images";
import { onlyVolume, type Volume } from "./volume.js";

/** The image behind each `mask_type` of `compute_brain_mask`. */
export const TEMPLATE_IMAGES = { brain: "desc-brain_mask", gm: "label-GM_probseg", wm: "label-WM_probseg" };

const DIGEST_CHUNK_BYTES = 2 ** 20;

/** Once the file is read to its end, the trace recorder has its digest. */
export async function templateSource(
  space: string,
  suffix: string,
  voxelSize: number,
  recorder: TraceRecorder,
): Promise<ByteSource> {
  const template = { space, suffix, voxelSize };
  const path = await templateFile(space, suffix, voxelSize);
  return fileSource(path, (digest) => recorder.note({ inputs: [{ ...digest, template }] }));
}

/** The coarsest version whose voxels are no larger than `voxelSize`, else the finest. `suffix` is such as "T1w". */
export async function readTemplate(
  space: string,
  suffix: string,
  voxelSize: number,
  recorder: TraceRecorder,
): Promise<Volume> {
  const file = await templateSource(space, suffix, voxelSize, recorder);
  return onlyVolume(await openNifti([file]), file.name);
}

/** The grid of the template's T1w image, whose voxels are not inflated. */
export async function templateGrid(space: string, voxelSize: number, recorder: TraceRecorder): Promise<Grid> {
  const file = await templateSource(space, "T1w", voxelSize, recorder);
  for (const chunk of file.chunks(DIGEST_CHUNK_BYTES)) void chunk;
  return (await openNifti([file])).grid;
}
