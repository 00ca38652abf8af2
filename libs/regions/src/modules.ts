import { tmpdir } from "node:os";
import { createTraceRecorder, type Region, RegionKind, type Registry, Source } from "@fornix/contracts";
import { badInput } from "@fornix/errors";
import type { Grid } from "@fornix/images";
import { type Workspace, workspaceBasics } from "@fornix/images/sources";
import { makeRegion } from "./define.js";
import { parcelNumbers, placedNumbers } from "./parcels.js";
import { type PlacedRegion, placeRegion } from "./registry.js";

/** For work that belongs to no element, and so has none of an element's files. */
function withoutElement(registry: Registry): Workspace {
  const resources = { memoryBytes: Infinity, scratchFolder: tmpdir() };
  const call = { signal: new AbortController().signal };
  const none = (): never => {
    throw new Error("There is no element.");
  };
  const basics = workspaceBasics({ ...Source.create(), registry }, resources, createTraceRecorder(), call);
  return { ...basics, image: none, readFile: none, storedHeader: none, serviceWith: none };
}

/** A region with its way to another region's grid and space. */
export function placeOnGrid(region: Region, grid: Grid, space: string, registry: Registry): Promise<PlacedRegion> {
  const header = { file: "the other parcellation", grid, space, volumes: 1, acquiredVolumes: 1, keptVolumes: [0] };
  return placeRegion(region, header, withoutElement(registry));
}

/**
 * A parcellation with its parcels sorted by the module that each overlaps best, by Dice's coefficient. A tie goes to
 * the lower module value, and parcels that overlap no module come last.
 */
export async function orderByModules(
  name: string,
  parcellation: Region,
  modules: Region,
  registry: Registry,
): Promise<Region> {
  const parcels = await parcelNumbers(parcellation);
  const own = await parcelNumbers(modules);
  const { grid } = parcels;
  const moduleAt = await placedNumbers(await placeOnGrid(modules, grid, parcellation.space, registry), own, grid);
  const parcelSizes = new Uint32Array(parcellation.labels.length + 1);
  const moduleSizes = new Uint32Array(modules.labels.length + 1);
  const shared = parcellation.labels.map(() => new Map<number, number>());
  for (let voxel = 0; voxel < moduleAt.length; voxel++) {
    const parcel = parcels.values[voxel];
    const module = moduleAt[voxel];
    parcelSizes[parcel]++;
    moduleSizes[module]++;
    if (parcel && module) shared[parcel - 1].set(module, (shared[parcel - 1].get(module) ?? 0) + 1);
  }
  const assigned = parcellation.labels.map((label, i) => {
    const candidates = [...shared[i]].map(([module, voxels]) => ({
      module: modules.labels[module - 1],
      dice: (2 * voxels) / (parcelSizes[i + 1] + moduleSizes[module]),
    }));
    const best = candidates.sort((a, b) => b.dice - a.dice || a.module.value - b.module.value).at(0)?.module;
    return { label: { ...label, module: best?.name }, place: best?.value ?? Number.MAX_SAFE_INTEGER };
  });
  if (assigned.every(({ label }) => label.module === undefined)) {
    throw badInput(
      `No parcel of "${parcellation.name}" overlaps "${modules.name}". Check that they are in the same space.`,
    );
  }
  const labels = assigned.sort((a, b) => a.place - b.place).map(({ label }) => label);
  return makeRegion(RegionKind.PARCELLATION, { ...parcellation, name }, labels);
}
