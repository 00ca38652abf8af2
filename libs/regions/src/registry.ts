import { Need, type Region, RegionKind } from "@fornix/contracts";
import { badRequest } from "@fornix/errors";
import type { Header } from "@fornix/images";
import type { Workspace } from "@fornix/images/sources";
import { type Geometry, geometryOf } from "@fornix/images/transforms";
import { openAttached } from "./region-image.js";
import { linksOf, type TransformChain, transformChainToData } from "./spaces/transform-chain.js";
import { seedsInData } from "./spaces/seeds.js";
import { checkSurfaceFit } from "./surfaces/fit.js";
import { findNamedRegion, versionFor } from "./versions.js";

/** Each kind of region under its key of `register`. */
export const REGION_KINDS = {
  parcellations: RegionKind.PARCELLATION,
  maps: RegionKind.MAPS,
  masks: RegionKind.MASK,
  coordinates: RegionKind.COORDINATES,
} as const;

/** Says that a parameter names a region, so that the gateway checks the name and sends the region along. */
export function regionNeed(parameter: string, kind: RegionKind, name: string): Need {
  return Need.create({ path: [parameter], what: { $case: "region", region: { kind, name } } });
}

/** Says that a parameter calls for one of the element's files. */
export function itemNeed(parameter: string, dataType: string, name: string): Need {
  return Need.create({ path: [parameter], what: { $case: "item", item: { dataType, name } } });
}

/** A region with its way to the data, if it is an image that has to be warped. */
export interface PlacedRegion extends Region {
  readonly transformChain?: TransformChain;
}

/** A region that can be laid on this image. Coordinates come in its space already. */
export async function findRegion(
  workspace: Workspace,
  kind: RegionKind,
  name: string,
  header: Header,
): Promise<PlacedRegion> {
  const known = findNamedRegion(
    workspace.registry.regions,
    { kind, name },
    header.grid.grayordinates ? header.space : "",
  );
  if (!known) throw badRequest(`The request does not bring the region "${name}" that it names.`);
  if (kind === RegionKind.COORDINATES) return seedsInData(known, header, workspace);
  return placeRegion(versionFor(known, header), header, workspace);
}

export async function placeRegion(region: Region, header: Header, workspace: Workspace): Promise<PlacedRegion> {
  if (await checkSurfaceFit(region, header, linksOf(workspace))) return region;
  const geometry = async (): Promise<Geometry> => geometryOf(await openAttached(region.files));
  const transformChain = await transformChainToData(
    `"${region.name}"`,
    { space: region.space, geometry },
    header,
    workspace,
  );
  return { ...region, transformChain };
}
