import { type Grid, gridKey, type Mask, type Selection } from "@fornix/images";
import type { Membership } from "@fornix/kernels";
import { LRUCache } from "lru-cache";
import { regionDigest } from "./region-image.js";
import type { PlacedRegion } from "./registry.js";

/** Regions on the data's grid. Parcels, spheres and maps all come to this. */
export interface Layout {
  /** The definitions' names, joined by "+". */
  readonly source: string;
  /** Where they lie, for the message when they miss the data. */
  readonly location: string;
  readonly names: readonly string[];
  /** The voxels that belong to some region. */
  readonly voxels: Selection;
  /** The regions of each of those voxels. */
  readonly membership: Membership;
  /** Each region's size before any mask, beyond the grid's edges too: its voxels or, for a map, its absolute weight. */
  readonly sizes: Float64Array;
  readonly warnings: readonly string[];
}

/** One region's voxels, ascending. */
export interface Members {
  readonly voxels: Selection;
  readonly weights?: Float64Array;
  /** The size of its part beyond the grid's edges. */
  readonly beyond?: number;
}

type Arrangement = Pick<Layout, "voxels" | "membership" | "sizes">;

/** Turns lists by region into lists by voxel, the order in which data arrives. */
export function arrange(members: readonly Members[], gridVoxels: number): Arrangement {
  const cursor = new Uint32Array(gridVoxels);
  let [entries, used] = [0, 0];
  for (const { voxels } of members) for (let i = 0; i < voxels.length; i++) if (cursor[voxels[i]]++ === 0) used++;
  const voxels = new Uint32Array(used);
  const starts = new Uint32Array(used + 1);
  for (let voxel = 0, next = 0; next < used; voxel++) {
    if (cursor[voxel] === 0) continue;
    voxels[next] = voxel;
    entries += cursor[voxel];
    cursor[voxel] = starts[next];
    starts[++next] = entries;
  }
  const regions = new Uint32Array(entries);
  const weights = members.some((member) => member.weights) ? new Float64Array(entries) : undefined;
  for (const [region, member] of members.entries()) {
    for (let i = 0; i < member.voxels.length; i++) {
      const entry = cursor[member.voxels[i]]++;
      regions[entry] = region;
      if (weights) weights[entry] = member.weights?.[i] ?? 1;
    }
  }
  const membership = { starts, regions, weights };
  const sizes = regionSizes(membership, members.length).map((size, region) => size + (members[region].beyond ?? 0));
  return { voxels, membership, sizes };
}

/** With every voxel counted: the usual case, met for each element of a cohort. */
const wholeSizes = new WeakMap<Membership, Float64Array>();

/** The size of each region, counting only the voxels flagged in `counted` if that is given. */
export function regionSizes(membership: Membership, regionCount: number, counted?: Uint8Array): Float64Array {
  // A Buffer is searched much faster than any other array.
  if (counted && Buffer.from(counted.buffer, counted.byteOffset, counted.length).includes(0))
    return countSizes(membership, regionCount, counted);
  const sizes = wholeSizes.get(membership) ?? countSizes(membership, regionCount);
  wholeSizes.set(membership, sizes);
  return sizes.slice();
}

function countSizes({ starts, regions, weights }: Membership, regionCount: number, counted?: Uint8Array): Float64Array {
  const sizes = new Float64Array(regionCount);
  for (let v = 0; v + 1 < starts.length; v++) {
    if (counted?.[v] === 0) continue;
    for (let entry = starts[v]; entry < starts[v + 1]; entry++)
      sizes[regions[entry]] += weights ? Math.abs(weights[entry]) : 1;
  }
  return sizes;
}

/** The layout without the voxels outside a mask. `sizes` stays, as the base of coverage. */
export function restrict(layout: Layout, mask: Mask): Layout {
  const from = layout.membership;
  const voxels = layout.voxels.filter((voxel) => mask[voxel] === 1);
  if (voxels.length === layout.voxels.length) return layout;
  const starts = new Uint32Array(voxels.length + 1);
  const regions = new Uint32Array(from.regions.length);
  const weights = from.weights && new Float64Array(from.weights.length);
  for (let v = 0, kept = 0, entries = 0; v < layout.voxels.length; v++) {
    if (!mask[layout.voxels[v]]) continue;
    for (let entry = from.starts[v]; entry < from.starts[v + 1]; entry++, entries++) {
      regions[entries] = from.regions[entry];
      if (weights && from.weights) weights[entries] = from.weights[entry];
    }
    starts[++kept] = entries;
  }
  return { ...layout, voxels, membership: { starts, regions, weights } };
}

export function layoutBytes({ voxels, membership }: Layout): number {
  return 2 * voxels.byteLength + membership.regions.byteLength + (membership.weights?.byteLength ?? 0);
}

/** Gives the layout of these regions on this grid, from the cache if it is there. */
export type LayoutCache = (
  regions: readonly PlacedRegion[],
  grid: Grid,
  make: () => Promise<Layout>,
) => Promise<Layout>;

/** A cohort mostly shares one grid, and so pays for each atlas once. Keys are made from content, not from names. */
export function createLayoutCache(maxBytes: number): LayoutCache {
  const layouts = new LRUCache<string, Layout, () => Promise<Layout>>({
    maxSize: Math.ceil(maxBytes),
    sizeCalculation: (layout) => layoutBytes(layout) + 1,
    ignoreFetchAbort: true,
    fetchMethod: (_key, _stale, { context: make }) => make(),
  });
  // All elements of a run bring the same objects, and an atlas may have hundreds of megabytes.
  const digests = new WeakMap<object, Pick<PlacedRegion, "space" | "labels" | "digest">>();
  function digestOf(region: PlacedRegion): string {
    const { files, space, labels } = region;
    const known = digests.get(files);
    const digest = known?.space === space && known.labels === labels ? known.digest : regionDigest(region);
    digests.set(files, { space, labels, digest });
    return digest;
  }
  return (regions, grid, make) => {
    const key = JSON.stringify([
      gridKey(grid),
      regions.map((region) => [region.kind, region.name, digestOf(region), region.transformChain?.key]),
    ]);
    return layouts.forceFetch(key, { context: make });
  };
}
