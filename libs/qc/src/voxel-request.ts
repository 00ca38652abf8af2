/** The voxels to read for a reader and for the picture together. */
import { encodeNumbers } from "@fornix/contracts";
import { countBelow, gridKey, type Header, runsOf, type Selection } from "@fornix/images";
import { type Cut, cutsThrough, voxelsOf } from "./planes.js";

/** In pixels. A 3D image takes so little time and space that a finer picture would weigh on both. */
const MAX_SIDE = { series: 128, single: 72 };

export interface VoxelRequest {
  readonly cuts: readonly Cut[];
  readonly all: Selection;
  /** The indices of the reader's voxels in `all`. */
  readonly ofWanted: Uint32Array;
  readonly wantedRuns: Uint32Array;
  /** Where those of the planes do. */
  readonly ofShown: Uint32Array;
  /** For each plane's pixels, their places in `ofShown`. */
  readonly pixels: readonly Uint32Array[];
}

/** A cohort mostly asks for the same voxels of the same grid. */
let last: { key: string; wanted: Selection; demand: VoxelRequest } | undefined;

export function voxelRequestFor(wanted: Selection, { grid, volumes }: Header): VoxelRequest {
  const side = volumes > 1 ? MAX_SIDE.series : MAX_SIDE.single;
  const key = `${side} ${gridKey(grid)}`;
  if (last?.key === key && Buffer.compare(encodeNumbers(last.wanted), encodeNumbers(wanted)) === 0) return last.demand;
  const cuts = cutsThrough(wanted, grid, side);
  const planes = cuts.map(voxelsOf);
  const shown = distinct(planes);
  const { all, first: ofWanted, second: ofShown } = merge(wanted, shown);
  const pixels = planes.map((voxels) => voxels.map((voxel) => countBelow(shown, voxel)));
  last = { key, wanted, demand: { cuts, all, ofWanted, wantedRuns: runsOf(ofWanted), ofShown, pixels } };
  return last.demand;
}

function distinct(lists: readonly Uint32Array[]): Selection {
  const all = new Uint32Array(lists.reduce((sum, { length }) => sum + length, 0));
  lists.reduce((at, list) => (all.set(list, at), at + list.length), 0);
  all.sort();
  let count = 0;
  for (let i = 0; i < all.length; i++) if (count === 0 || all[i] !== all[count - 1]) all[count++] = all[i];
  return all.subarray(0, count);
}

/** The union of two selections, and the indices of each one's voxels in it. Its cost does not grow with the grid. */
function merge(a: Selection, b: Selection): Record<"all" | "first" | "second", Uint32Array> {
  const [all, first, second] = [a.length + b.length, a.length, b.length].map((length) => new Uint32Array(length));
  let [i, count] = [0, 0];
  for (let j = 0; j <= b.length; j++) {
    const next = j < b.length ? b[j] : Infinity;
    for (; i < a.length && a[i] < next; i++) all[(first[i] = count++)] = a[i];
    if (j === b.length) break;
    if (i < a.length && a[i] === next) first[i++] = count;
    all[(second[j] = count++)] = next;
  }
  return { all: all.subarray(0, count), first, second };
}
