/** Evaluates the `masks` parameter on an image's grid. */
import { RegionKind } from "@fornix/contracts";
import { badInput, counted, inContext } from "@fornix/errors";
import {
  allVoxels,
  describeGrid,
  type Grid,
  type Header,
  type Mask,
  maskWhere,
  resampleCubic,
  resampleNearest,
  voxelCount,
} from "@fornix/images";
import type { Image, Workspace } from "@fornix/images/sources";
import { backgroundMask, epiMask } from "./intensity-masks.js";
import { type BrainMask, isMask, type MaskItem, tissueType } from "./mask-language.js";
import { largestComponent } from "./morphology.js";
import { describeFiles, openRegionImage } from "./region-image.js";
import { onlyVolume, type Volume } from "./volume.js";
import { findRegion } from "./registry.js";
import { movedImage } from "./spaces/fsl-images.js";
import { linksOf, warpVolume, type TransformChain, transformChainToData } from "./spaces/transform-chain.js";
import { computeSurfaceMask } from "./surfaces/computed-masks.js";
import { requireSameSurface } from "./surfaces/fit.js";
import { templateImage } from "./template-masks.js";

export async function evaluateMasks(items: readonly MaskItem[], image: Image, workspace: Workspace): Promise<Mask> {
  const { grid, file } = image.header;
  const parts: Mask[] = [];
  for (const item of items.filter(isMask)) parts.push(await oneMask(item, image, workspace));
  const mask = parts.length === 1 ? parts[0] : combine(parts, items, grid, workspace);
  if (!mask.includes(1)) {
    const names = items.filter(isMask).map((item) => (typeof item === "string" ? item : Object.keys(item)[0]));
    throw badInput(`The mask (${names.join(", ")}) leaves no voxel of ${file}, which has ${describeGrid(grid)}.`);
  }
  return mask;
}

/** Below this share of a mask's largest magnitude, a value is the rounding noise that resampling leaves around 0. */
const MASK_NOISE = 1e-6;

function binarise(values: Float64Array): Mask {
  let largest = 0;
  for (let i = 0; i < values.length; i++)
    if (Number.isFinite(values[i])) largest = Math.max(largest, Math.abs(values[i]));
  return maskWhere(values, (value) => value !== 0 && Math.abs(value) >= MASK_NOISE * largest);
}

/** A mask image on the data's grid. It is made binary first, so that no interpolation can widen it. */
async function maskOnGrid(
  volume: Volume,
  grid: Grid,
  transformChain: TransformChain | undefined,
  shared: boolean,
): Promise<Mask> {
  const values = binarise(volume.values);
  if (!transformChain) return resampleNearest(values, volume.grid, grid);
  return maskWhere(
    await warpVolume(transformChain, { ...volume, values }, grid, { interpolation: "nearest", shared }),
    Boolean,
  );
}

/** The mask that the data grabber supplies, on its image's grid. */
export async function ownMask(mask: Image, data: Header, workspace: Workspace): Promise<Mask> {
  if (mask.header.grid.grayordinates ?? data.grid.grayordinates) {
    const volume = await meanVolume(mask);
    try {
      requireSameSurface(mask.header.space, data.space, linksOf(workspace));
      return resampleNearest(binarise(volume.values), volume.grid, data.grid);
    } catch (error) {
      throw inContext(`The mask ${mask.header.file} does not fit ${data.file}`, error);
    }
  }
  const transformChain = await transformChainToData(mask.header.file, movedImage(mask.header), data, workspace);
  return maskOnGrid(await meanVolume(mask), data.grid, transformChain, false);
}

const means = new WeakMap<Image, Promise<Volume>>();

/** The mean over time of every voxel. It costs a pass over the file, once per image. */
function meanVolume(image: Image): Promise<Volume> {
  const mean = means.get(image) ?? average(image);
  means.set(image, mean);
  return mean;
}

async function average(image: Image): Promise<Volume> {
  const { grid, volumes } = image.header;
  const sums = new Float64Array(voxelCount(grid));
  for await (const { firstVoxel, voxels, values } of image.read(allVoxels(sums.length))) {
    for (let row = 0; row < values.length; row += voxels) {
      for (let v = 0; v < voxels; v++) sums[firstVoxel + v] += values[row + v];
    }
  }
  for (let v = 0; volumes > 1 && v < sums.length; v++) sums[v] /= volumes;
  return { grid, values: sums };
}

async function oneMask(item: MaskItem, image: Image, workspace: Workspace): Promise<Mask> {
  const { header } = image;
  if (item === "inherit") return image.mask();
  if (typeof item === "string") {
    const region = await findRegion(workspace, RegionKind.MASK, item, header);
    const volume = await onlyVolume(await openRegionImage(region), describeFiles(region));
    return maskOnGrid(volume, header.grid, region.transformChain, true);
  }
  if (header.grid.grayordinates) return computeSurfaceMask(item, header.file, () => meanVolume(image));
  if (item.compute_brain_mask) return brainMask(item.compute_brain_mask, image, workspace);
  const { values } = await meanVolume(image);
  if (item.compute_epi_mask) return epiMask(values, header.grid.shape, item.compute_epi_mask);
  if (item.compute_background_mask) return backgroundMask(values, header.grid.shape, item.compute_background_mask);
  throw new Error("An option was taken for a mask.");
}

async function brainMask(options: BrainMask, { header }: Image, workspace: Workspace): Promise<Mask> {
  const subject = options.source === "subject" ? await workspace.image(tissueType(options)) : undefined;
  const image = subject
    ? { ...subject.header, ...(await meanVolume(subject)) }
    : await templateImage(options, header, workspace);
  const transformChain = await transformChainToData(
    "The image of compute_brain_mask",
    movedImage(image),
    header,
    workspace,
  );
  const values = image.values.map((value) => (Number.isFinite(value) ? value : 0));
  const binary = values.every((value) => value === 0 || value === 1);
  const warpOptions = { interpolation: binary ? "nearest" : "smooth", shared: !subject } as const;
  const onGrid = transformChain
    ? await warpVolume(transformChain, { grid: image.grid, values }, header.grid, warpOptions)
    : (binary ? resampleNearest<Float64Array> : resampleCubic)(values, image.grid, header.grid);
  // In float32, as the images are: a stored 0.7 is not below a threshold of 0.7.
  const threshold = Math.fround(options.threshold);
  return maskWhere(onGrid, (value) => Math.fround(value) >= threshold);
}

function combine(parts: readonly Mask[], items: readonly MaskItem[], grid: Grid, { recorder }: Workspace): Mask {
  const options = items.filter((item) => typeof item !== "string");
  const threshold = options.findLast((item) => "threshold" in item)?.threshold ?? 0.5;
  const connected = options.findLast((item) => "connected" in item)?.connected ?? !grid.grayordinates;
  if (connected && grid.grayordinates) {
    throw badInput("`connected: true` would keep one hemisphere of a surface at most. Leave it out of `masks`.");
  }
  const votes = new Uint32Array(parts[0].length);
  for (const part of parts) for (let i = 0; i < votes.length; i++) votes[i] += part[i];
  const voted = maskWhere(votes, (count) => count > Math.min(threshold, 1 - 1e-7) * parts.length);
  if (!connected) return voted;
  const largest = largestComponent(voted, grid.shape);
  const removed = voted.reduce((count, inside, i) => count + inside - largest[i], 0);
  if (removed > 0) {
    recorder.warn(
      `Combining the masks keeps only their largest connected part, which removes ${counted(removed, "voxel")}. ` +
        "Add `{connected: false}` to `masks` to keep them.",
    );
  }
  return largest;
}
