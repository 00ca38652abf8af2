/** Takes the picture of an image from a pass that is made anyway. */
import { type TraceRecorder, Picture } from "@fornix/contracts";
import { countBelow, type Frame, gridKey, type Header, pickVoxels, type Selection } from "@fornix/images";
import type { Block } from "@fornix/kernels";
import type { Image } from "@fornix/images/sources";
import { planAnatomy } from "./anatomy.js";
import { voxelRequestFor } from "./voxel-request.js";
import { compress } from "./levels.js";
import type { Cut } from "./planes.js";

export const placeOf = ({ space, grid }: Header): string => `${space} ${gridKey(grid)}`;

/** Is shown each image of a chain in order, with the number of steps behind it, and gives the one to use instead. */
export type ImageObserver = (image: Image, dataType: string, steps: number) => Image;

/** Of the images not yet denoised, it pictures the first on the last grid: there the regions will lie. */
export function createImageObserver(recorder: TraceRecorder, withAnatomy = false): ImageObserver {
  const chosen = new Map<string, { steps: number; place: string }>();
  return (image, dataType, steps) => {
    const { header } = image;
    if (header.degreesOfFreedom !== undefined) return image;
    const note = (picture: Picture): void =>
      recorder.note({ summaries: [{ dataType, picture, motion: undefined, regions: [] }] });
    if (header.grid.grayordinates) {
      note(Picture.create());
      return image;
    }
    const [earlier, place] = [chosen.get(dataType), placeOf(header)];
    if (!earlier || (steps > earlier.steps && place !== earlier.place)) chosen.set(dataType, { steps, place });
    return {
      ...image,
      read: (voxels) =>
        chosen.get(dataType)?.steps === steps
          ? pictured(image, voxels, { stored: steps === 0, withAnatomy }, note)
          : image.read(voxels),
    };
  };
}

/** Reads the planes along with the wanted voxels, and passes on only those. */
async function* pictured(
  image: Image,
  wanted: Selection,
  { stored, withAnatomy }: { readonly stored: boolean; readonly withAnatomy: boolean },
  note: (picture: Picture) => void,
): AsyncGenerator<Frame> {
  const { header } = image;
  const { cuts, all, ofWanted, wantedRuns, ofShown, pixels } = voxelRequestFor(wanted, header);
  const sums = new Float64Array(ofShown.length);
  const anatomy = withAnatomy ? planAnatomy(wanted, ofWanted, header) : undefined;
  for await (const frame of image.read(all)) {
    addUp(frame, ofShown, sums);
    if (anatomy) addUp(frame, anatomy.positions, anatomy.sums);
    const [start, end] = rangeIn(frame, ofWanted);
    if (end === start) continue;
    const inPlace = stored && frame.voxels === all.length;
    const picked = inPlace ? pickInPlace(frame, wantedRuns) : pickVoxels(frame, ofWanted.subarray(start, end));
    yield { ...frame, ...picked, firstVoxel: start };
  }
  const means = pixels.map((places) => meansAt(places, sums, header.volumes));
  note({ ...buildPicture(cuts, means, header), ...(anatomy && { anatomy: anatomy.finish() }) });
}

/** Only for a frame straight from the file, which nobody else has seen. A copy would cost more than all the rest. */
function pickInPlace({ values, volumes, voxels }: Frame, runs: Uint32Array): Block {
  let to = 0;
  for (let t = 0; t < volumes; t++) {
    for (let r = 0; r < runs.length; to += runs[r + 1], r += 2) {
      const from = t * voxels + runs[r];
      values.copyWithin(to, from, from + runs[r + 1]);
    }
  }
  return { volumes, voxels: to / volumes, values: values.subarray(0, to) };
}

function meansAt(places: Uint32Array, sums: Float64Array, volumes: number): Float32Array {
  const means = new Float32Array(places.length);
  for (let i = 0; i < means.length; i++) means[i] = sums[places[i]] / volumes;
  return means;
}

const rangeIn = ({ firstVoxel, voxels }: Frame, positions: Uint32Array): number[] =>
  [firstVoxel, firstVoxel + voxels].map((limit) => countBelow(positions, limit));

function addUp(frame: Frame, positions: Uint32Array, sums: Float64Array): void {
  const [start, end] = rangeIn(frame, positions);
  const [own, ownSums] = [positions.subarray(start, end), sums.subarray(start, end)];
  for (let t = 0; t < frame.volumes; t++) addVolume(frame.values, t * frame.voxels - frame.firstVoxel, own, ownSums);
}

/** Frames come in several shapes, and each new one would have this loop compiled again. */
function addVolume(values: Float32Array, offset: number, positions: Uint32Array, sums: Float64Array): void {
  for (let i = 0; i < sums.length; i++) sums[i] += values[offset + positions[i]];
}

function buildPicture(cuts: readonly Cut[], means: readonly Float32Array[], header: Header): Picture {
  // Percentiles of what is not background, so that a few extreme voxels do not darken the rest.
  const sample: number[] = [];
  for (const plane of means) {
    const step = 1 + 2 * Math.floor(plane.length / 1024);
    for (let i = 0; i < plane.length; i += step) if (plane[i] !== 0 && Number.isFinite(plane[i])) sample.push(plane[i]);
  }
  const sorted = Float32Array.from(sample).sort();
  const percentile = (share: number): number => sorted.at(Math.floor(share * sorted.length)) ?? 0;
  const [darkest, brightest] = [Math.min(0, percentile(0.01)), Math.max(0, percentile(0.99))];
  const planes = cuts.map((cut, p) => {
    const levels = new Uint8ClampedArray(means[p].length);
    for (let i = 0; i < levels.length; i++) levels[i] = (255 * (means[p][i] - darkest)) / (brightest - darkest);
    return { ...cut, levels: compress(new Uint8Array(levels.buffer)) };
  });
  return { grid: placeOf(header), planes, darkest, brightest };
}
