/** The templates' images that a plan takes, and the refusal of those that cannot be had. */
import { requireTemplate, TEMPLATES, templatesWith, whyNoTemplate } from "@fornix/regions/atlases";
import { problem } from "@fornix/components";
import { type Call, itemName, type Need, type Region, RegionKind } from "@fornix/contracts";
import { asFornixError } from "@fornix/errors";
import {
  findMeshes,
  findRoute,
  findTemplateMeshes,
  isOnlySurface,
  type Links,
  type MaskItem,
  NATIVE,
  type Place,
  prewarpSpaceOf,
  TEMPLATE_IMAGES,
  templateOf,
} from "@fornix/regions";
import type { Checked } from "./components.js";
import { type CheckedStep, destinationsOf } from "./needs.js";
import type { Report } from "./plan.js";

export interface TemplateUse {
  readonly space: string;
  readonly suffix: string;
  /** Whether its finest resolution is taken, whatever the data's voxel size. */
  readonly finest: boolean;
  /** The parameter that asks for it. */
  readonly at: Checked["at"];
  /** For a mask, where the data is. */
  readonly masking?: Place;
}

/** Follows the data's space through the steps, as each mask is made in the space that the data is in by then. */
export function findTemplateUses(
  steps: readonly CheckedStep[],
  markers: readonly Checked[],
  links: Links,
  regions: readonly Region[],
): TemplateUse[] {
  const moved = new Map<string, Place>();
  return [...steps, ...markers].flatMap((user) => {
    const { dataType } = user;
    const data = moved.get(dataType) ?? links.items.find((item) => itemName(item) === dataType) ?? { space: "" };
    for (const { space } of destinationsOf(user)) {
      if (space !== data.space) moved.set(dataType, { space, prewarpSpace: data.space });
    }
    const takesMesh = user.needs.some(({ what }) => what?.$case === "region" && what.region.kind === RegionKind.MESH);
    const meshes =
      takesMesh && findMeshes(regions, data.space, links).length === 0 ? findTemplateMeshes(data.space) : [];
    return [
      ...user.needs.flatMap((need) => listUses(need, user, data, links)),
      ...meshes.map((mesh) => ({ ...mesh, finest: false, at: user.at })),
    ];
  });
}

function listUses({ what, path, ifThere }: Need, user: Checked, data: Place, links: Links): TemplateUse[] {
  const at = [...user.at, ...path];
  if (what?.$case === "destination") {
    const { space } = what.destination;
    return space === NATIVE ? [] : [{ space, suffix: "T1w", finest: false, at }];
  }
  if (what?.$case !== "templateSpace" || ifThere) return [];
  // Such a mask is refused where its need is followed.
  if (isOnlySurface(data.space)) return [];
  const own = templateOf(data, links);
  const space = what.templateSpace || own;
  return ((user.component.parameters?.masks ?? []) as MaskItem[]).flatMap((mask) => {
    const brain = typeof mask === "string" ? undefined : mask.compute_brain_mask;
    if (!space || brain?.source !== "template" || (brain.template_space ?? "") !== what.templateSpace) return [];
    return [{ space, suffix: TEMPLATE_IMAGES[brain.mask_type], finest: space !== own, at, masking: data }];
  });
}

interface Checking extends Pick<Call, "signal"> {
  readonly links: Links;
  /** Whether the images are read elsewhere, by services that may have other folders and hosts. */
  readonly served?: boolean;
  /** Whether those of masks must be at hand, and not only exist. */
  readonly computing: boolean;
}

export async function checkTemplateUses(
  uses: readonly TemplateUse[],
  { links, served, computing, signal }: Checking,
  report: Report,
): Promise<void> {
  const asked = new Set<string>();
  for (const use of uses) {
    const { space, suffix, finest, at } = use;
    if (served && !TEMPLATES.includes(space.split(/[+:]/)[0])) continue;
    const why = whyNoTemplate(space, suffix, alternativeTo(use, links));
    if (why) report(at, problem([], why));
    const key = JSON.stringify([space, suffix, finest]);
    // A step opens its grid with each element's header, which `validate` does too. A mask is read only with the voxels.
    if (why || !use.masking || served || !computing || asked.has(key)) continue;
    asked.add(key);
    await requireTemplate(space, suffix, finest, signal).catch((error: unknown) => {
      signal.throwIfAborted();
      report(at, problem([], asFornixError(error).message));
    });
  }
}

function alternativeTo({ suffix, masking: data }: TemplateUse, links: Links): string | undefined {
  if (!data) return undefined;
  const reaches = (space: string): boolean => Boolean(findRoute(space, data.space, prewarpSpaceOf(data, links), links));
  // The data's own template needs no transform, and fMRIPrep's default has two hosts for its transforms.
  const preferred = [templateOf(data, links), "MNI152NLin2009cAsym"];
  const linked = templatesWith(suffix).filter(reaches);
  const other = preferred.find((space) => space && linked.includes(space)) ?? linked.at(0);
  const own = suffix === TEMPLATE_IMAGES.brain ? "`inherit` for the data's own mask" : "`source: subject`";
  return other
    ? `Give compute_brain_mask \`template_space: ${other}\`, which is brought to the data, or use ${own}.`
    : `Use ${own}, or give compute_brain_mask a \`template_space\` that \`register.transforms\` links to the data.`;
}
