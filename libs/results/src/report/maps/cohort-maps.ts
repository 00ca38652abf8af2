/** The first pass over an image feature: the mean of each map, and the spread of each element's. */
import { type Element, elementName } from "@fornix/contracts";
import { counted, listSome } from "@fornix/errors";
import { type Grid, gridKey, sameGrid, voxelCount } from "@fornix/images";
import { createMean, type Mean } from "../mean.js";
import { createVoxelFinder, locateVoxel, type Volume } from "./panels.js";
import { countMapsFor, type ElementMaps, type Placement } from "./read-maps.js";
import { measureSpread, type Spread } from "./scale.js";

/** The names that fornix and BIDS have for a subject's own space. */
const OWN_SPACE = /^(native|fsnative|T1w|T2w|anat|func|boldref|sbref|run|session|individual|scanner|orig)$/i;

export interface ReadElement {
  readonly element: Element;
  /** Or why they cannot be read. */
  readonly read: ElementMaps | string;
  readonly anatomy?: Volume;
}

export interface CohortMaps {
  /** That of the first element, on whose grid the means lie. Undefined if none can be read. */
  readonly header?: Placement;
  /** By name, in the order to be shown. */
  readonly maps: ReadonlyMap<string, { mean?: Mean; elements: number; spreads: Spread[] }>;
  readonly anatomy?: Volume;
  /** Whether an element lies where the means do. */
  isAligned(header: Placement): boolean;
  readonly notes: readonly string[];
  readonly cautions: readonly string[];
}

/** Gives the function that takes values to `target` by nearest neighbour. A cohort mostly repeats its last grid. */
function createResampler(target: Grid): (volume: Volume) => Float32Array {
  let last: { key: string; sources: Int32Array } | undefined;
  return ({ grid, values }) => {
    if (sameGrid(grid, target)) return values;
    const key = gridKey(grid);
    if (last?.key !== key) {
      const findVoxel = createVoxelFinder(grid);
      last = {
        key,
        sources: new Int32Array(voxelCount(target)).map((_, voxel) => findVoxel(locateVoxel(target, voxel))),
      };
    }
    return Float32Array.from(last.sources, (source) => (source < 0 ? NaN : values[source]));
  };
}

export async function averageMaps(elements: AsyncIterable<ReadElement>, total: number): Promise<CohortMaps> {
  const maps = new Map<string, { mean?: Mean; elements: number; spreads: Spread[] }>();
  const unread: { name: string; reason: string }[] = [];
  const apart: string[] = [];
  let first: { header: Placement; resample: (volume: Volume) => Float32Array } | undefined;
  let backdrop: { grid: Grid; mean: Mean; resample: (volume: Volume) => Float32Array } | undefined;
  let [available, resampled, isCut] = [0, 0, false];

  const isOwn = ({ space }: Placement): boolean => total > 1 && OWN_SPACE.test(space);
  function isAligned(header: Placement): boolean {
    if (!first || isOwn(header) || header.space !== first.header.space) return false;
    // Millimetres mean the same only in a named space, and surfaces are never resampled.
    const isFlat = !header.grid.grayordinates && !first.header.grid.grayordinates;
    return (isFlat && header.space !== "") || sameGrid(header.grid, first.header.grid);
  }

  for await (const { element, read, anatomy } of elements) {
    if (typeof read === "string") {
      unread.push({ name: elementName(element), reason: read });
      continue;
    }
    const { header } = read;
    first ??= { header, resample: createResampler(header.grid) };
    const aligned = isAligned(header);
    if (!aligned) apart.push(elementName(element));
    else if (!sameGrid(header.grid, first.header.grid)) resampled++;
    available = Math.max(available, read.available);
    for (const [name, values] of read.maps) {
      if (!maps.has(name) && maps.size < countMapsFor(first.header)) maps.set(name, { elements: 0, spreads: [] });
      const map = maps.get(name);
      isCut ||= !map;
      const spread = map && measureSpread(values);
      if (!spread || Number.isNaN(spread.high)) continue;
      map.spreads.push(spread);
      if (!aligned) continue;
      (map.mean ??= createMean(voxelCount(first.header.grid))).add(first.resample({ grid: header.grid, values }));
      map.elements++;
    }
    if (!aligned || !anatomy) continue;
    backdrop ??= {
      grid: anatomy.grid,
      mean: createMean(anatomy.values.length),
      resample: createResampler(anatomy.grid),
    };
    backdrop.mean.add(backdrop.resample(anatomy));
  }

  const own = first && isOwn(first.header);
  const notes = [
    (isCut || available > maps.size) &&
      `Only the first ${maps.size} of ${isCut ? "its" : available} maps are shown. An export has them all.`,
    own && "The elements lie in their own spaces, so they have no mean. Each one's maps are on its page.",
    !own &&
      apart.length > 0 &&
      `Left out of the mean, for lying in another space or on another grid: ${listSome(apart, 5)}.`,
    resampled > 0 && `For the mean, ${counted(resampled, "element")} took the first one's grid, by nearest neighbour.`,
  ];
  const lost = `Not shown, and not in the mean: ${listSome(
    unread.map(({ name }) => name),
    5,
  )}.`;
  return {
    header: first?.header,
    maps,
    anatomy: backdrop && { grid: backdrop.grid, values: backdrop.mean.finish() },
    isAligned,
    notes: notes.filter((note) => typeof note === "string"),
    cautions: unread.slice(0, 1).map(({ reason }) => `${lost} ${reason}`),
  };
}
