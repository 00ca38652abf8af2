/** Images that have values for some voxels only, and need not fit in memory. All views of them are lazy. */
import { badInput } from "@fornix/errors";
import {
  copyOverlap,
  describeGrid,
  emptyFrame,
  type Frame,
  type Header,
  noteGarbage,
  pickFrames,
  sameGrid,
  type Selection,
  splitIntoTiles,
  type Tile,
} from "@fornix/images";
import type { Block } from "@fornix/kernels";

export interface SparseImage {
  /** That of the data that it was made of, whose number of volumes may be another. */
  readonly header: Header;
  /** All others are missing. */
  readonly voxels: Selection;
  /** How many maps or volumes it has. */
  readonly volumes: number;
  /** All volumes of some voxels at a time, by ascending voxel. It may be called again. Do not change a frame. */
  readonly frames: () => Iterable<Frame>;
}

/** One that is in memory. `values` has one map after another, each with a value for every one of `voxels`. */
export function imageFromValues(header: Header, voxels: Selection, values: ArrayLike<number>): SparseImage {
  const volumes = values.length / voxels.length;
  const frame = { firstVolume: 0, volumes, firstVoxel: 0, voxels: voxels.length, values: new Float32Array(values) };
  return { header, voxels, volumes, frames: () => [frame] };
}

export function intersect(a: Selection, b: Selection): Selection {
  if (a === b) return a;
  const shared = new Uint32Array(Math.min(a.length, b.length));
  let count = 0;
  for (let i = 0, j = 0; i < a.length && j < b.length;) {
    if (a[i] === b[j]) shared[count++] = a[i];
    if (a[i] <= b[j]) i++;
    else j++;
  }
  return count === a.length ? a : shared.slice(0, count);
}

/** The image without the voxels that are not among `wanted`. */
export function selectVoxels(image: SparseImage, wanted: Selection): SparseImage {
  const voxels = intersect(image.voxels, wanted);
  if (voxels === image.voxels) return image;
  return {
    ...image,
    voxels,
    *frames() {
      const pick = pickFrames(image.voxels, voxels);
      for (const frame of image.frames()) {
        const picked = pick(frame);
        if (picked) noteGarbage(picked.values.byteLength);
        if (picked) yield picked;
      }
    },
  };
}

/** New frames of about `FRAME_VALUES` values each, or cut at the voxels of `tiles`. */
export function* copyFrames(
  image: SparseImage,
  tiles: readonly Tile[] = splitIntoTiles({ volumes: image.volumes, voxels: image.voxels.length }, "series"),
): Generator<Frame, undefined> {
  const end = ({ firstVoxel, voxels }: Tile): number => firstVoxel + voxels;
  let next = 0;
  let target: Frame | undefined;
  for (const frame of image.frames()) {
    while (next < tiles.length && tiles[next].firstVoxel < end(frame)) {
      copyOverlap(frame, (target ??= emptyFrame({ ...tiles[next], volumes: image.volumes })));
      if (end(target) > end(frame)) break;
      noteGarbage(target.values.byteLength);
      yield target;
      [next, target] = [next + 1, undefined];
    }
  }
}

/**
 * An image of `volumes` volumes that is computed from several, on the voxels that all have. `combine` gets the same
 * voxels of each, as blocks that it may change, and gives their new values with the voxel running fastest.
 */
export function combineImages(
  images: readonly SparseImage[],
  volumes: number,
  combine: (blocks: Block[]) => Float32Array,
): SparseImage {
  const [{ header }] = images;
  const odd = images.find((image) => !sameGrid(image.header.grid, header.grid))?.header;
  if (odd) {
    throw badInput(
      `${header.file} has ${describeGrid(header.grid)}, but ${odd.file} has ${describeGrid(odd.grid)}. ` +
        "Images can be joined only on one grid: resample the runs to one, or run it without `join`.",
    );
  }
  const voxels = images.map((image) => image.voxels).reduce(intersect);
  if (voxels.length === 0)
    throw badInput(`No voxel has data in all of ${images.map((image) => image.header.file).join(", ")}.`);
  const given = images.reduce((sum, image) => sum + image.volumes, 0);
  const tiles = splitIntoTiles({ volumes: Math.max(given, volumes, 1), voxels: voxels.length }, "series");
  return {
    header,
    voxels,
    volumes,
    *frames() {
      const sources = images.map((image) => copyFrames(selectVoxels(image, voxels), tiles));
      for (const tile of tiles) {
        const blocks = sources.map((source) => source.next().value ?? emptyFrame({ ...tile, volumes: 0 }));
        yield { ...tile, volumes, values: combine(blocks) };
      }
    },
  };
}

/** The volumes of one image after those of another. */
export function appendImages(images: readonly SparseImage[]): SparseImage {
  const volumes = images.reduce((sum, image) => sum + image.volumes, 0);
  return combineImages(images, volumes, (blocks) => {
    const values = new Float32Array(volumes * blocks[0].voxels);
    blocks.reduce((start, block) => (values.set(block.values, start), start + block.values.length), 0);
    return values;
  });
}

/** The weighted sum of images that have equally many volumes. */
export const addImages = (images: readonly SparseImage[], weights: readonly number[]): SparseImage =>
  combineImages(images, images[0].volumes, (blocks) =>
    blocks[0].values.map((_, i) => blocks.reduce((sum, { values }, image) => sum + weights[image] * values[i], 0)),
  );

/** Each map less its mean and over its standard deviation, both taken over the voxels that have a value. */
export function zScoreMaps(image: SparseImage): SparseImage {
  const [counts, means, squares] = [0, 0, 0].map(() => new Float64Array(image.volumes));
  // Welford's update.
  for (const { values, voxels } of image.frames()) {
    values.forEach((value, i) => {
      if (!Number.isFinite(value)) return;
      const map = Math.floor(i / voxels);
      const change = value - means[map];
      means[map] += change / ++counts[map];
      squares[map] += change * (value - means[map]);
    });
  }
  const sds = squares.map((sum, map) => Math.sqrt(sum / counts[map]));
  return combineImages([image], image.volumes, ([{ values, voxels }]) =>
    values.map((value, i) => (value - means[Math.floor(i / voxels)]) / sds[Math.floor(i / voxels)]),
  );
}
