import { formatBytes, needsMemory } from "@fornix/errors";
import {
  describeGrid,
  type Grid,
  maskWhere,
  matchGrayordinates,
  resampleCubic,
  selectionOf,
  voxelCount,
} from "@fornix/images";
import { continueGrid, sampleBeyond } from "./beyond-edge.js";
import { arrange, type Layout, type Members } from "./layout.js";
import { openRegionImage } from "./region-image.js";
import type { PlacedRegion } from "./registry.js";
import { createVolumeWarper, type TransformChain } from "./spaces/transform-chain.js";

/** A spline rings for ever. Below this share of a map's peak, far under float32's precision, a weight is 0. */
const NEGLIGIBLE = 1e-10;
/** An index and a weight, held once by map and once by voxel. */
const BYTES_PER_WEIGHT = 24;

/** For each voxel beyond the edges of the data's grid, the nearest of the maps' own; on a surface, those that the data lacks. */
async function voxelsBeyond(own: Grid, transformChain: TransformChain | undefined, grid: Grid): Promise<Uint32Array> {
  if (own.grayordinates) return selectionOf(maskWhere(matchGrayordinates(grid, own), (match) => match < 0));
  const numbered = { grid: own, values: new Int32Array(voxelCount(own)).map((_, voxel) => voxel + 1) };
  const continued = await continueGrid([{ ...numbered, transformChain }], grid);
  const numbers = continued ? await sampleBeyond(numbered, transformChain, continued) : new Uint32Array();
  return numbers.filter((number) => number > 0 && number <= numbered.values.length).map((number) => number - 1);
}

/** Overlapping maps on a grid, as sparse weights. */
export async function layMaps(maps: PlacedRegion, grid: Grid, memoryBytes: number): Promise<Layout> {
  const { name, files, labels, transformChain } = maps;
  const image = await openRegionImage(maps);
  const warp =
    transformChain && createVolumeWarper(transformChain, image.grid, grid, { interpolation: "smooth", shared: true });
  const lost = await voxelsBeyond(image.grid, transformChain, grid);
  const members: Members[] = [];
  let bytes = 0;
  for await (const map of image.wholeVolumes()) {
    let peak = 0;
    for (let i = 0; i < map.length; i++) {
      if (!Number.isFinite(map[i])) map[i] = 0;
      peak = Math.max(peak, Math.abs(map[i]));
    }
    const weights = warp ? await warp(new Float32Array(map)) : resampleCubic(map, image.grid, grid);
    const voxels = selectionOf(maskWhere(weights, (weight) => Math.abs(weight) > NEGLIGIBLE * peak));
    const beyond = lost.reduce((sum, voxel) => sum + Math.abs(map[voxel]), 0);
    members.push({ voxels, weights: new Float64Array(voxels).map((voxel) => weights[voxel]), beyond });
    bytes += voxels.length * BYTES_PER_WEIGHT;
    if (bytes > memoryBytes) {
      throw needsMemory(
        `The ${labels.length} maps of "${name}" need about ${formatBytes((bytes * labels.length) / members.length)} ` +
          `on this grid, but an element may use ${formatBytes(memoryBytes)}. Raise --memory or lower --jobs.`,
      );
    }
  }
  return {
    ...arrange(members, voxelCount(grid)),
    source: name,
    location: `${files[0].name} has ${describeGrid(image.grid)}`,
    names: labels.map((label) => label.name),
    warnings: [],
  };
}
