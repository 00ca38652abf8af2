/** Answers junifer's `get_data` and `load_data` from the pipeline's registry. Null leaves a question to junifer. */
import { type Region, RegionKind } from "@fornix/contracts";
import { listSome } from "@fornix/errors";
import { type Grid, type Header, maskWhere, type NdArray, sameGrid, voxelCount, voxelView } from "@fornix/images";
import type { Image } from "@fornix/images/sources";
import {
  atVoxelSize,
  evaluateMasks,
  findNamedRegion,
  findRegion,
  layMaps,
  type Layout,
  layParcels,
  masks as masksSchema,
  openRegionImage,
  REGION_KINDS,
} from "@fornix/regions";
import type { Callbacks } from "../python/calls.js";
import type { HostedAccess } from "./hosted.js";

type Kind = keyof typeof REGION_KINDS;

/** Where a class wants regions, which may be on an image of its own making. */
interface Target {
  readonly grid: Grid;
  readonly space: string;
}

interface MaskRequest extends Target {
  readonly masks: unknown;
  /** The target's mean over time, for masks that are computed from it. */
  readonly mean?: NdArray<Float32Array>;
  readonly inherited?: NdArray<Float32Array>;
}

const lookUp = ({ registry }: HostedAccess, kind: Kind, name: string): Region | undefined =>
  findNamedRegion(registry.regions, { kind: REGION_KINDS[kind], name }, "");

async function buildHeader(access: HostedAccess, { grid, space }: Target): Promise<Header> {
  const { header } = await access.image(access.dataType);
  const isOwnGrid = sameGrid(grid, header.grid);
  return {
    ...header,
    ...(!isOwnGrid && { grid, pixdim: undefined }),
    ...(space !== header.space && { space, warpedBy: undefined, prewarpSpace: undefined }),
    volumes: 1,
  };
}

function forEachMember(
  { voxels, membership }: Layout,
  visit: (voxel: number, region: number, weight: number) => void,
): void {
  const { starts, regions, weights } = membership;
  for (let v = 0; v < voxels.length; v++)
    for (let entry = starts[v]; entry < starts[v + 1]; entry++) visit(voxels[v], regions[entry], weights?.[entry] ?? 1);
}

async function placeRegions(access: HostedAccess, kind: Kind, names: string[], target: Target): Promise<object | null> {
  if (!names.every((name) => lookUp(access, kind, name))) return null;
  const header = await buildHeader(access, target);
  const { grid } = header;
  const count = voxelCount(grid);
  const regions = await Promise.all(names.map((name) => findRegion(access, REGION_KINDS[kind], name, header)));
  if (kind === "coordinates") return describeLabels(regions[0]);
  if (kind === "maps") {
    const shape = [...grid.shape, regions[0].labels.length];
    access.reserve(2 * Float32Array.BYTES_PER_ELEMENT * count * shape[3], `the maps "${names[0]}" in Python`);
    const layout = await layMaps(regions[0], grid, access.memoryBytes);
    const maps = new Float32Array(count * shape[3]);
    forEachMember(layout, (voxel, map, weight) => (maps[map * count + voxel] = weight));
    return { voxels: voxelView(maps, shape), names: layout.names };
  }
  const layout = await layParcels(regions, grid);
  // As in junifer, the values of each further parcellation start above the largest of any.
  const largest = regions.flatMap(({ labels }) => labels).reduce((most, { value }) => Math.max(most, value), 0);
  const values = regions.flatMap(({ labels }, position) => labels.map(({ value }) => value + position * largest));
  const [parcels, present] = [new Float64Array(count), new Set<number>()];
  forEachMember(layout, (voxel, parcel) => {
    parcels[voxel] = values[parcel];
    present.add(parcel);
  });
  const absent = layout.names.filter((_, parcel) => !present.has(parcel));
  layout.warnings.forEach(access.recorder.warn);
  if (absent.length > 0)
    access.recorder.warn(`These parcels of "${layout.source}" have a label but no voxel here: ${listSome(absent)}.`);
  return { voxels: voxelView(parcels, grid.shape), values, names: layout.names };
}

/** A parcellation's names go by ascending value. */
function describeLabels({ kind, labels }: Region): object {
  const ordered = kind === RegionKind.PARCELLATION ? labels.toSorted((a, b) => a.value - b.value) : labels;
  return { names: ordered.map(({ name }) => name), points: labels.map(({ position }) => position) };
}

async function isBinary(mask: Region): Promise<boolean> {
  let binary = true;
  for await (const values of (await openRegionImage(atVoxelSize(mask, 0))).wholeVolumes())
    binary &&= values.every((value) => value === 0 || value === 1);
  return binary;
}

async function placeMask(access: HostedAccess, request: MaskRequest): Promise<NdArray | null> {
  const items = masksSchema.safeParse(request.masks).data;
  const named = items?.flatMap((item) =>
    typeof item === "string" && item !== "inherit" ? [lookUp(access, "masks", item)] : [],
  );
  if (!items || !named?.every(Boolean)) return null;
  // fornix's masks are binary, while a class may take a mask's values for weights.
  if (items.length === 1 && named[0] && named[0].versions.length === 0 && !(await isBinary(named[0]))) return null;
  const header = await buildHeader(access, request);
  const count = voxelCount(header.grid);
  const target: Image = {
    header,
    missing: () => undefined,
    mask: () => Promise.resolve(maskWhere(request.inherited?.data ?? [], Boolean)),
    async *read() {
      const values = await Promise.resolve(request.mean?.data ?? new Float32Array(count));
      yield { firstVolume: 0, volumes: 1, firstVoxel: 0, voxels: count, values };
    },
  };
  return voxelView(Float32Array.from(await evaluateMasks(items, target, access)), header.grid.shape);
}

export const createRegionCallbacks = (access: HostedAccess): Callbacks => ({
  placeRegions: ({ kind, names, ...target }: Target & { kind: Kind; names: string[] }) =>
    placeRegions(access, kind, names, target),
  placeMask: (request: MaskRequest) => placeMask(access, request),
  loadRegion({ kind, name, voxelSize, space }: { kind: Kind; name: string; voxelSize: number; space: string | null }) {
    const known = lookUp(access, kind, name);
    if (!known) return null;
    // As in junifer, an atlas for another space comes at its finest.
    const region = atVoxelSize(known, space === null || space === known.space ? voxelSize : 0);
    return { ...describeLabels(region), space: region.space, files: region.files };
  },
});
