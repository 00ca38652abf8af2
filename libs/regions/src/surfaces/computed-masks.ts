/** The computed masks, as far as they mean something without a box of voxels. */
import { badInput } from "@fornix/errors";
import { type Mask, maskWhere } from "@fornix/images";
import { epiMask } from "../intensity-masks.js";
import type { MaskItem } from "../mask-language.js";
import type { Volume } from "../volume.js";

export const noBrainMask = (data: string): string =>
  `compute_brain_mask takes a volume, but ${data} lies on a surface. Use compute_background_mask, which leaves out ` +
  "the medial wall if it is empty, `inherit`, or a surface under `register.masks`.";

export async function computeSurfaceMask(
  { compute_epi_mask: epi, compute_background_mask: background }: Exclude<MaskItem, string>,
  file: string,
  readMean: () => Promise<Volume>,
): Promise<Mask> {
  const options = epi ?? background;
  if (!options) throw badInput(noBrainMask(file));
  if (options.opening > 0 || options.connected) {
    throw badInput(
      `\`opening\` and \`connected\` need a grid of voxels, but ${file} lies on a surface. ` +
        `Write \`{${epi ? "compute_epi_mask" : "compute_background_mask"}: {opening: 0, connected: false}}\`.`,
    );
  }
  const { grid, values } = await readMean();
  // A surface has no border that could show the background's value.
  return epi ? epiMask(values, grid.shape, epi) : maskWhere(values, (value) => value !== 0 && !Number.isNaN(value));
}
