/** Regions for markers that make maps. They are laid before the read, and meet the voxels that have data after it. */
import { type Coverage, createTraceRecorder } from "@fornix/contracts";
import { type Header, type Mask, voxelCount } from "@fornix/images";
import { type Layout, layoutBytes } from "@fornix/regions";
import type { Engine } from "../marker.js";
import { allEmpty, measureCoverage } from "../regions/coverage.js";
import type { Family } from "../regions/families.js";
import type { SparseImage } from "./sparse-image.js";

export async function layRegions(family: Family, parameters: unknown, header: Header, engine: Engine): Promise<Layout> {
  const layout = await family.lay(parameters, header, engine);
  layout.warnings.forEach(engine.recorder.warn);
  // With its copy for the voxels that have data.
  engine.reserve(2 * layoutBytes(layout), `the regions of "${layout.source}"`);
  if (layout.voxels.length === 0) throw allEmpty(layout, header, "outside the image");
  return layout;
}

export function maskOfData({ header, voxels }: SparseImage): Mask {
  const mask = new Uint8Array(voxelCount(header.grid));
  for (let v = 0; v < voxels.length; v++) mask[voxels[v]] = 1;
  return mask;
}

/** Throws if no region has data. It warns of none, since a marker may use only some. */
export function coverageWithin(layout: Layout, data: Mask, header: Header): Coverage {
  const covered = Uint8Array.from(layout.voxels, (voxel) => data[voxel]);
  const shares = measureCoverage(layout, { covered, used: covered }, 0, header, createTraceRecorder());
  return { regions: layout.source, shares };
}

/** The layout of some of its parcels or spheres, in the order given. */
export function chooseRegions(layout: Layout, chosen: readonly number[]): Layout {
  const from = layout.membership;
  const places = new Int32Array(layout.names.length).fill(-1);
  chosen.forEach((region, place) => (places[region] = place));
  const [voxels, starts, regions]: number[][] = [[], [0], []];
  for (let v = 0; v < layout.voxels.length; v++) {
    for (let entry = from.starts[v]; entry < from.starts[v + 1]; entry++)
      if (places[from.regions[entry]] >= 0) regions.push(places[from.regions[entry]]);
    if (regions.length === starts[voxels.length]) continue;
    voxels.push(layout.voxels[v]);
    starts.push(regions.length);
  }
  return {
    ...layout,
    names: chosen.map((region) => layout.names[region]),
    sizes: Float64Array.from(chosen, (region) => layout.sizes[region]),
    voxels: Uint32Array.from(voxels),
    membership: { starts: Uint32Array.from(starts), regions: Uint32Array.from(regions) },
  };
}
