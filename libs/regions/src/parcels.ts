import type { Region } from "@fornix/contracts";
import { counted, inContext } from "@fornix/errors";
import { describeGrid, type Grid, requireVolume, resampleNearest, voxelCount } from "@fornix/images";
import { continueGrid, sampleBeyond } from "./beyond-edge.js";
import { uniqueNames } from "./define.js";
import { arrange, type Layout } from "./layout.js";
import { describeFiles, readParcellation } from "./region-image.js";
import type { Volume } from "./volume.js";
import type { PlacedRegion } from "./registry.js";
import { warpVolume } from "./spaces/transform-chain.js";

/** On the parcellation's own grid, each voxel's place among the labels, from 1; 0 for the background. */
export async function parcelNumbers(region: Region): Promise<Volume<Int32Array>> {
  const { grid, values } = await readParcellation(region);
  const places = new Map(region.labels.map(({ value }, i) => [value, i + 1]));
  const numbers = new Int32Array(values.length);
  for (let i = 0; i < values.length; i++) if (values[i]) numbers[i] = places.get(Math.round(values[i])) ?? 0;
  return { grid, values: numbers };
}

/** A parcellation's numbers on another grid. This fails only if a surface is involved, and the two do not fit. */
function numbersOnGrid(region: Region, own: Volume<Int32Array>, grid: Grid): Int32Array {
  try {
    return resampleNearest(own.values, own.grid, grid);
  } catch (error) {
    throw inContext(`"${region.name}" (${describeFiles(region)}) does not fit`, error);
  }
}

/** A parcellation's numbers on the grid that it was placed for, warped if it is in another space. */
export async function placedNumbers(region: PlacedRegion, own: Volume<Int32Array>, grid: Grid): Promise<Int32Array> {
  if (!region.transformChain) return numbersOnGrid(region, own, grid);
  requireVolume({ file: region.files[0].name, grid: own.grid }, "Warping");
  return new Int32Array(await warpVolume(region.transformChain, own, grid, { interpolation: "nearest", shared: true }));
}

/** One or more parcellations on a grid. Where they overlap, the earliest wins. */
export async function layParcels(parcellations: readonly PlacedRegion[], grid: Grid): Promise<Layout> {
  const taken = new Uint8Array(voxelCount(grid));
  const members: number[][] = [];
  const places: string[] = [];
  const warnings: string[] = [];
  const owns = await Promise.all(parcellations.map(parcelNumbers));
  for (const [p, parcellation] of parcellations.entries()) {
    const own = owns[p];
    const numbers = await placedNumbers(parcellation, own, grid);
    const first = members.length;
    parcellation.labels.forEach(() => members.push([]));
    let lost = 0;
    for (let voxel = 0; voxel < numbers.length; voxel++) {
      if (numbers[voxel] === 0) continue;
      if (taken[voxel]) lost++;
      else members[first + numbers[voxel] - 1].push(voxel);
      taken[voxel] = 1;
    }
    places.push(`${parcellation.files[0].name} has ${describeGrid(own.grid)}`);
    if (lost > 0)
      warnings.push(`"${parcellation.name}" loses ${counted(lost, "voxel")} to parcellations listed before it.`);
  }
  const beyond = grid.grayordinates ? [] : await sizesBeyond(parcellations, owns, grid);
  return {
    ...arrange(
      members.map((voxels, parcel) => ({ voxels: Uint32Array.from(voxels), beyond: beyond[parcel] })),
      taken.length,
    ),
    ...(grid.grayordinates && { sizes: listedSizes(parcellations, owns) }),
    source: parcellations.map(({ name }) => name).join("+"),
    location: places.join("; "),
    names: mergedNames(parcellations),
    warnings,
  };
}

/** How many voxels each parcel would have beyond the edges of the grid. Empty if none has any. */
async function sizesBeyond(
  parcellations: readonly PlacedRegion[],
  owns: readonly Volume<Int32Array>[],
  grid: Grid,
): Promise<number[]> {
  const continued = await continueGrid(
    owns.map((own, p) => ({ ...own, transformChain: parcellations[p].transformChain })),
    grid,
  );
  if (!continued) return [];
  const taken = new Uint8Array(continued.beyond.length);
  const sizes: number[][] = [];
  for (const [p, { labels, transformChain }] of parcellations.entries()) {
    const numbers = await sampleBeyond(owns[p], transformChain, continued);
    const counts = labels.map(() => 0);
    for (let v = 0; v < numbers.length; v++) {
      if (numbers[v] === 0 || taken[v]) continue;
      counts[numbers[v] - 1]++;
      taken[v] = 1;
    }
    sizes.push(counts);
  }
  return sizes.flat();
}

/** On a surface, a parcel's size counts also the grayordinates that the series leaves out, such as the medial wall. */
function listedSizes(parcellations: readonly Region[], owns: readonly Volume<Int32Array>[]): Float64Array {
  const sizes = owns.flatMap(({ grid, values }, p) => {
    const earlier = owns.slice(0, p).map((other, q) => numbersOnGrid(parcellations[q], other, grid));
    const counts = parcellations[p].labels.map(() => 0);
    for (const [i, number] of values.entries()) if (number && !earlier.some((taken) => taken[i])) counts[number - 1]++;
    return counts;
  });
  return Float64Array.from(sizes);
}

/** If the parcellations share any name, every name takes its parcellation's as a prefix. */
function mergedNames(parcellations: readonly Region[]): string[] {
  const names = parcellations.flatMap(({ labels }) => labels.map(({ name }) => name));
  if (new Set(names).size === names.length) return names;
  return uniqueNames(parcellations.flatMap(({ name, labels }) => labels.map((label) => `${name}_${label.name}`)));
}
