/** Chooses and reads the template's image behind `compute_brain_mask`. */
import { badInput } from "@fornix/errors";
import { type Header, voxelSizes } from "@fornix/images";
import type { Workspace } from "@fornix/images/sources";
import type { BrainMask } from "./mask-language.js";
import type { Volume } from "./volume.js";
import { linksOf } from "./spaces/transform-chain.js";
import { NO_TEMPLATE, templateOf } from "./spaces/routes.js";
import { readTemplate, TEMPLATE_IMAGES } from "./templates.js";

/** The template's brain mask or tissue probabilities: at the data's voxel size, or another template's finest. */
export async function templateImage(
  options: BrainMask,
  header: Header,
  workspace: Workspace,
): Promise<Volume & { space: string }> {
  const own = templateOf(header, linksOf(workspace));
  const space = options.template_space ?? own;
  if (space === undefined) throw badInput(NO_TEMPLATE);
  const voxelSize = space === own ? Math.min(...voxelSizes(header.grid)) : 0;
  return { ...(await readTemplate(space, TEMPLATE_IMAGES[options.mask_type], voxelSize, workspace.recorder)), space };
}
