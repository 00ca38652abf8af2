/** Whether regions can be laid on data, where either is on a surface. Nothing is resampled or matched by position. */
import type { DataItem, Region } from "@fornix/contracts";
import { badInput, inContext } from "@fornix/errors";
import { checkGrayordinatesFit, type Grid, type Header } from "@fornix/images";
import { describeAtlasesOn } from "@fornix/regions/atlases";
import { describeFiles, openRegionImage } from "../region-image.js";
import { findRoute, hasFile, type Links } from "../spaces/routes.js";

const FAMILIES = /^(fsaverage(?=\d?$)|fslr|fsnative$|onavg)/;

/** The surface that a space's name stands for, at any density; undefined if it is not known as a surface's. */
export const surfaceFamily = (space: string): string | undefined => FAMILIES.exec(space.toLowerCase())?.[0];

export const isSurfaceSpace = (space: string): boolean => surfaceFamily(space) !== undefined;

/** FreeSurfer has volumes in two of these spaces as well. */
export const isOnlySurface = (space: string): boolean =>
  isSurfaceSpace(space) && !["fsaverage", "fsnative"].includes(space);

/** The surface that an item lies on; empty if it is a volume, or if its space does not tell. */
export const surfaceOfItem = (item: DataItem | undefined): string =>
  item && (isOnlySurface(item.space) || (item.hemispheres && isSurfaceSpace(item.space))) ? item.space : "";

/** What to use in place of an atlas that is not on the data's surface. */
export function adviseSurfaceAtlas(space: string): string {
  const builtIn = describeAtlasesOn(space);
  const own = "under `register` a CIFTI file or `path: {left: FILE, right: FILE}`";
  return builtIn
    ? `Use a surface atlas: one that is built in for ${space} (${builtIn}; see \`fornix atlas list\`), or ${own}.`
    : `Use a surface atlas: ${own}. The built-in ones, such as Schaefer400x7, are on fsLR and fsaverage (see \`fornix atlas list\`).`;
}

/** Going by names alone, as the gateway has to. */
export const looksLikeSurface = ({ hemispheres, space, files }: Region): boolean =>
  hemispheres === true || isOnlySurface(space) || /\.d(label|scalar|tseries)\.nii$/i.test(files.at(0)?.name ?? "");

/** Densities of one surface count as one space, since the numbers of vertices tell them apart. */
export function isSameSurface(space: string, other: string, links: Links): boolean {
  if (isSurfaceSpace(space) && surfaceFamily(space) === surfaceFamily(other)) return true;
  return findRoute(space, other, undefined, links)?.some(hasFile) === false;
}

export function requireSameSurface(space: string, dataSpace: string, links: Links): void {
  if (isSameSurface(space, dataSpace, links)) return;
  throw badInput(
    `it is in the space ${space}, and the data in ${dataSpace}. Surfaces are never resampled: use a file made for ` +
      `${dataSpace}, or correct \`space\` if the two are one.`,
  );
}

const nameRegion = (region: Region): string =>
  `"${region.name}"${region.files.length > 0 ? ` (${describeFiles(region)})` : ""}`;

/** `data` names the data, and `space` is its. */
export function volumeOnSurface(region: Region, data: string, space: string): string {
  return (
    `${nameRegion(region)} is a volume, but ${data} lies on a surface${space && ` (${space})`}. ` +
    adviseSurfaceAtlas(space)
  );
}

export function surfaceOnVolume(region: Region, data: string, space: string): string {
  return (
    `${nameRegion(region)} lies on a surface${region.space && ` (${region.space})`}, but ${data} is a volume` +
    `${space && ` (${space})`}. Use the atlas's volume version, or data on that surface (a GIFTI pair or CIFTI).`
  );
}

/** All elements of a run bring the same files. */
const grids = new WeakMap<Region["files"], Promise<Grid>>();

function readGrid(region: Region): Promise<Grid> {
  const grid = grids.get(region.files) ?? openRegionImage(region).then((image) => image.grid);
  grids.set(region.files, grid);
  return grid;
}

/** Whether both lie on a surface. Throws if only one does, or if their surfaces differ. */
export async function checkSurfaceFit(region: Region, { file, grid, space }: Header, links: Links): Promise<boolean> {
  const own = await readGrid(region);
  if (!own.grayordinates && !grid.grayordinates) return false;
  if (!own.grayordinates) throw badInput(volumeOnSurface(region, file, space));
  if (!grid.grayordinates) throw badInput(surfaceOnVolume(region, file, space));
  try {
    requireSameSurface(region.space, space, links);
    checkGrayordinatesFit(own, grid);
  } catch (error) {
    throw inContext(`${nameRegion(region)} does not fit ${file}`, error);
  }
  return true;
}
