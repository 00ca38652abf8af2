/** What the writers are given, and what they share. */
import { badRequest } from "@fornix/errors";
import type { Frame } from "../frames.js";
import { voxelCount } from "../grid.js";
import type { Header } from "../header.js";
import type { Selection } from "../selection.js";

export interface OutputImage {
  /** Its number of volumes counts only for a series. */
  readonly header: Pick<Header, "grid" | "space" | "volumes" | "repetitionTime" | "hemispheres">;
  /** The voxels that the frames cover. All others are NaN in maps, and 0 in a series. */
  readonly voxels: Selection;
  /** A name for each map, or "series" for volumes in time. */
  readonly maps: readonly string[] | "series";
  /** In place of that NaN or 0. */
  readonly fill?: number;
  /** For NIfTI: false gives `.nii`. */
  readonly gzip?: boolean;
  /** For NIfTI: a single map has a fourth axis too. */
  readonly fourAxes?: boolean;
}

/** Some bytes of one of an image's files, which is given by its place in `imageFiles`. */
export interface FileChunk {
  readonly file: number;
  readonly bytes: Uint8Array;
}

export const volumeCount = ({ header, maps }: OutputImage): number =>
  maps === "series" ? header.volumes : maps.length;

export const fillValue = ({ maps, fill }: OutputImage): number => fill ?? (maps === "series" ? 0 : NaN);

/** In seconds, if it is a series that has one. */
export const timeStep = ({ header: { repetitionTime = 0 }, maps }: OutputImage): number | undefined =>
  maps === "series" && repetitionTime > 0 ? repetitionTime : undefined;

export const floatBytes = ({ buffer, byteOffset, byteLength }: Float32Array): Uint8Array =>
  new Uint8Array(buffer, byteOffset, byteLength);

/** Passes on frames that cover the image exactly once, in one of the two orders. Others would give a wrong file. */
export async function* checkFrames(
  image: OutputImage,
  frames: AsyncIterable<Frame> | Iterable<Frame>,
): AsyncGenerator<Frame> {
  const [volumes, voxels] = [volumeCount(image), image.voxels.length];
  const malformed = (): Error => badRequest(`The frames do not cover ${volumes} volumes of ${voxels} voxels in order.`);
  let [byVolumes, bySeries, done] = [true, true, 0];
  for await (const frame of frames) {
    if (frame.values.length !== frame.volumes * frame.voxels) throw malformed();
    if (frame.values.length === 0) continue;
    byVolumes &&= frame.voxels === voxels && frame.firstVoxel === 0 && frame.firstVolume * voxels === done;
    bySeries &&= frame.volumes === volumes && frame.firstVolume === 0 && frame.firstVoxel * volumes === done;
    done += frame.values.length;
    if (!(byVolumes || bySeries) || done > volumes * voxels) throw malformed();
    yield frame;
  }
  if (done < volumes * voxels) throw malformed();
}

/** Each volume on the whole grid, from frames that hold whole volumes of the selection. */
export async function* wholeVolumes(image: OutputImage, frames: AsyncIterable<Frame>): AsyncGenerator<Float32Array> {
  const { voxels } = image;
  const count = voxelCount(image.header.grid);
  for await (const frame of frames) {
    for (let t = 0; t < frame.volumes; t++) {
      const values = frame.values.subarray(t * voxels.length, (t + 1) * voxels.length);
      yield voxels.length === count ? values : scatter(values, voxels, count, fillValue(image));
    }
  }
  // An empty selection has no frames.
  for (let t = 0; voxels.length === 0 && t < volumeCount(image); t++)
    yield new Float32Array(count).fill(fillValue(image));
}

/** An array of `count` values that has `values` at `places`. */
export function scatter(values: Float32Array, places: Uint32Array, count: number, fill: number): Float32Array {
  const whole = new Float32Array(count);
  if (fill !== 0) whole.fill(fill);
  for (let i = 0; i < places.length; i++) whole[places[i]] = values[i];
  return whole;
}

/** Text as the content of an XML element. Characters that XML cannot hold at all become U+FFFD. */
export const escapeXml = (text: string): string =>
  text
    .replace(/[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu, "\ufffd")
    .replace(/[&<>\r]/g, (character) => `&#${character.charCodeAt(0)};`);
