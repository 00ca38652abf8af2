/** The maps that the report shows of a stored image. Only those are ever in memory. */
import type { Element } from "@fornix/contracts";
import { asFornixError, counted } from "@fornix/errors";
import { type Header, voxelCount } from "@fornix/images";
import type { Store } from "@fornix/results/exports";
import { isSeries, readImages, type StoredImage } from "../../exports/images/read.js";
import type { Listed } from "../features.js";
import { groupRows } from "../groups.js";
import { createMean } from "../mean.js";

/** Of a series, only the first so many volumes are read. */
const SERIES_VOLUMES = 30;

/** How many maps of a feature are shown at most, and how many values they may have together. */
const [MAX_MAPS, MAX_VALUES] = [24, 2 ** 23];

/** Where an image lies. */
export type Placement = Pick<Header, "grid" | "space">;

export interface ElementMaps {
  readonly header: Placement;
  /** By name, on the header's grid. NaN is missing. */
  readonly maps: ReadonlyMap<string, Float32Array>;
  /** How many there are to show. */
  readonly available: number;
}

export const countMapsFor = ({ grid }: Placement): number =>
  Math.max(1, Math.min(MAX_MAPS, Math.floor(MAX_VALUES / voxelCount(grid))));

/** Each map or volume on the whole grid, in an array that the next one replaces. */
async function* wholeMaps({ image, frames }: StoredImage): AsyncGenerator<Float32Array> {
  const map = new Float32Array(voxelCount(image.header.grid)).fill(NaN);
  for await (const { values, volumes, voxels } of frames) {
    for (let t = 0; t < volumes; t++) {
      for (let v = 0; v < voxels; v++) {
        const value = values[t * voxels + v];
        map[image.voxels[v]] = Number.isFinite(value) ? value : NaN;
      }
      yield map;
    }
  }
}

/** A denoised series has a mean of 0, which would show nothing. In a series, a missing voxel is 0 throughout. */
async function summariseSeries(stored: StoredImage): Promise<Map<string, Float32Array>> {
  const { grid, volumes } = stored.image.header;
  const [first, sums, squares] = [0, 1, 2].map(() => new Float32Array(voxelCount(grid)));
  let t = 0;
  for await (const map of wholeMaps(stored)) {
    if (t++ === 0) first.set(map);
    for (let v = 0; v < map.length; v++) {
      sums[v] += map[v] - first[v];
      squares[v] += (map[v] - first[v]) ** 2;
    }
  }
  first.forEach((value, v) => {
    if (value === 0 && squares[v] === 0) first[v] = squares[v] = NaN;
    squares[v] = Math.sqrt(Math.max(0, squares[v] - sums[v] ** 2 / volumes) / (volumes - 1));
  });
  return new Map([...(volumes > 1 ? [["Standard deviation", squares] as const] : []), ["First volume", first]]);
}

async function pickMaps(stored: StoredImage, { axes }: Listed): Promise<ElementMaps> {
  const { header } = stored.image;
  if (isSeries(axes)) {
    const maps = await summariseSeries(stored);
    return { header, maps, available: maps.size };
  }
  const named = axes.columns.length > 0;
  const groups = named ? axes.columns : groupRows(stored.result.annotations, header.volumes);
  const names = named ? groups : [...new Set(groups)].sort();
  const shown = names.slice(0, countMapsFor(header));
  const means = new Map(shown.map((name) => [name, createMean(voxelCount(header.grid))]));
  let number = 0;
  for await (const map of wholeMaps(stored)) means.get(groups[number++])?.add(map);
  return { header, maps: new Map([...means].map(([name, mean]) => [name, mean.finish()])), available: names.length };
}

/** Gives the reason if the image's file is missing or has changed. */
export async function readMaps(store: Store, feature: Listed, element: Element): Promise<ElementMaps | string> {
  const { id, axes } = feature;
  const maxMaps = isSeries(axes) ? SERIES_VOLUMES : axes.columns.length > 0 ? MAX_MAPS : undefined;
  try {
    for await (const stored of readImages(store, { feature: id, maxMaps }, [element]))
      return await pickMaps(stored, feature);
    return "The store no longer has this image.";
  } catch (error) {
    const { kind, message } = asFornixError(error);
    if (kind !== "bad-input") throw error;
    return message;
  }
}

/** What the maps are, if they are not the stored ones. */
export function describeMaps({ axes }: Listed): string | undefined {
  if (isSeries(axes)) return `Of a series, only up to its first ${counted(SERIES_VOLUMES, "volume")} are used.`;
  return axes.columns.length > 0
    ? undefined
    : `An element's map is the mean of its ${axes.rowAxis || "map"}s of that type.`;
}
