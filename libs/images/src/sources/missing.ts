/**
 * Voxels that hold numbers but no data: those that are 0 throughout the file, outside a step's mask, or beyond the edge
 * of a warped image. Steps fill them with anything, so a read keeps a list of them beside its frames.
 */
import { type Frame, type Header, type Mask, type Selection, voxelCount } from "@fornix/images";
import { flagFinite } from "@fornix/kernels";
import type { Image, Missing } from "./image.js";

export interface MissingList {
  readonly add: (voxel: number) => void;
  readonly among: Missing;
}

/** It starts with those of `inherited`, which is on the same grid. */
export function createMissingList({ grid }: Pick<Header, "grid">, inherited?: Missing): MissingList {
  let listed: Mask | undefined;
  return {
    add: (voxel) => void ((listed ??= new Uint8Array(voxelCount(grid)))[voxel] = 1),
    among(voxels) {
      let flags = inherited?.(voxels);
      for (let v = 0; listed && v < voxels.length; v++)
        if (listed[voxels[v]]) (flags ??= new Uint8Array(voxels.length))[v] = 1;
      return flags;
    },
  };
}

/** A frame as a service sends it. One that ends its voxels' series may flag the missing ones, or be empty for none. */
export type FlaggedFrame = Frame & { readonly missing?: Uint8Array };

const endsSeries = (frame: Frame, { volumes }: Header): boolean => frame.firstVolume + frame.volumes === volumes;

/** An image's reading, from frames that came from a file or a service. Where they bring no flags, zeros decide. */
export function trackMissing(
  header: Header,
  frames: (voxels: Selection) => AsyncIterable<FlaggedFrame>,
): { missing: Missing; read: (voxels: Selection, from?: AsyncIterable<FlaggedFrame>) => AsyncIterable<Frame> } {
  const list = createMissingList(header);
  return {
    missing: list.among,
    async *read(voxels, from) {
      let zeros: number[] = [];
      for await (const { missing, ...frame } of from ?? frames(voxels)) {
        // In a 3D image, 0 is a value.
        if (header.acquiredVolumes > 1 && !missing) zeros = stillZero(frame, frame.firstVolume > 0 ? zeros : undefined);
        if (missing) missing.forEach((flag, v) => flag && list.add(voxels[frame.firstVoxel + v]));
        else if (endsSeries(frame, header)) for (const v of zeros) list.add(voxels[frame.firstVoxel + v]);
        yield frame;
      }
    },
  };
}

/** Those of the candidates (default: all) that are 0 in every volume of a frame. After one volume, few are left. */
function stillZero({ values, voxels }: Frame, candidates: readonly number[] | undefined): number[] {
  const zeros: number[] = [];
  for (let i = 0, count = candidates?.length ?? voxels; i < count; i++) {
    const v = candidates ? candidates[i] : i;
    let at = v;
    while (at < values.length && values[at] === 0) at += voxels;
    if (at >= values.length) zeros.push(v);
  }
  return zeros;
}

/** One read of an image, with its missing voxels flagged for a receiver's `trackMissing`. */
export async function* readFlagged(image: Image, voxels: Selection): AsyncGenerator<FlaggedFrame> {
  const flagged = (frame: Frame): FlaggedFrame => ({
    ...frame,
    missing: image.missing(voxels.subarray(frame.firstVoxel, frame.firstVoxel + frame.voxels)) ?? new Uint8Array(),
  });
  let last: Frame | undefined;
  for await (const frame of image.read(voxels)) {
    if (!endsSeries(frame, image.header)) yield frame;
    else if (frame.voxels < voxels.length) yield flagged(frame);
    // It waits, since the file may go on past the last volume that was kept.
    else last = frame;
  }
  if (last) yield flagged(last);
}

/** For a step that turns values that are not finite into numbers: the image with those voxels listed as missing. */
export function listingNonFinite(image: Image): Image {
  const list = createMissingList(image.header, image.missing);
  return {
    ...image,
    missing: list.among,
    async *read(voxels) {
      for await (const frame of image.read(voxels)) {
        const finite = new Uint8Array(frame.voxels);
        flagFinite(frame, finite);
        for (let v = finite.indexOf(0); v >= 0; v = finite.indexOf(0, v + 1)) list.add(voxels[frame.firstVoxel + v]);
        yield frame;
      }
    },
  };
}
