/** A built-in atlas may come at several resolutions. The data's voxel size picks one, element by element. */
import { coarsestWithin, findAtlas } from "@fornix/regions/atlases";
import { type Region, RegionKind, type RegionName } from "@fornix/contracts";
import { badInput } from "@fornix/errors";
import { digestOfValue } from "@fornix/io/files";
import { type Header, voxelSizes } from "@fornix/images";

/** One name may stand for a built-in atlas as a volume and on surfaces, if a pipeline has data of each kind. */
export function findNamedRegion(
  regions: readonly Region[],
  { kind, name }: RegionName,
  surface: string,
): Region | undefined {
  const named = regions.filter((region) => region.kind === kind && region.name === name);
  if (named.length < 2) return named.at(0);
  const { space } = findAtlas(name, undefined, surface) ?? {};
  return named.find((region) => region.space === space);
}

/** The region with the one image that suits voxels of this size. 0 asks for the finest. */
export function atVoxelSize(region: Region, voxelSize: number): Region {
  const version = coarsestWithin(region.versions, voxelSize);
  if (!version) return region;
  if (!version.file) throw badInput(`${version.whyMissing}\n  "${region.name}" is needed at ${version.voxelSize} mm.`);
  return { ...region, files: [version.file], versions: [], digest: digestOfValue([region.digest, version.voxelSize]) };
}

/** Parcels and maps that have to cross from another space start from their finest image. */
export function versionFor(region: Region, { grid, space }: Header): Region {
  const crosses = region.kind !== RegionKind.MASK && space !== "" && space !== region.space;
  return atVoxelSize(region, crosses ? 0 : Math.min(...voxelSizes(grid)));
}
