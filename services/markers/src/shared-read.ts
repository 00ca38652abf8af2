/**
 * Lets markers be written as if each read the image alone. A read waits until every other marker has asked for its
 * own or has finished; then one pass per image feeds them all.
 */
import {
  type Frame,
  pickVoxels,
  positionsIn,
  type BufferLimits,
  type Selection,
  unionOf,
  voxelCount,
} from "@fornix/images";
import type { Block } from "@fornix/kernels";
import { type Image, readInOrder } from "@fornix/images/sources";
import type { Sink } from "./marker.js";

export type AnySink = Sink<unknown>;
export type Read = (image: Image, sinks: readonly AnySink[]) => Promise<void>;

interface Request {
  readonly image: Image;
  readonly sinks: readonly AnySink[];
  readonly resolve: (passed: Promise<void>) => void;
}

/** Runs the tasks side by side. The first failure is the result, and no pass starts after it. */
export function runSharingReads<T>(tasks: readonly ((read: Read) => Promise<T>)[], pass: Read): Promise<T[]> {
  let unfinished = tasks.length;
  let waiting: Request[] = [];
  let previous = Promise.resolve();

  function startIfAllWait(): void {
    if (waiting.length < unfinished) return;
    const requests = waiting;
    waiting = [];
    for (const image of new Set(requests.map((request) => request.image))) {
      const sharing = requests.filter((request) => request.image === image);
      // One image after another, so that only one is ever buffered.
      previous = previous.then(() =>
        pass(
          image,
          sharing.flatMap(({ sinks }) => sinks),
        ),
      );
      for (const { resolve } of sharing) resolve(previous);
    }
  }

  const read: Read = (image, sinks) =>
    new Promise((resolve) => {
      waiting.push({ image, sinks, resolve });
      startIfAllWait();
    });

  return Promise.all(
    tasks.map(async (task) => {
      const result = await task(read);
      unfinished--;
      startIfAllWait();
      return result;
    }),
  );
}

export function wantedBy(sinks: readonly AnySink[], { header }: Image): Selection {
  return unionOf(
    sinks.map(({ voxels }) => voxels),
    voxelCount(header.grid),
  );
}

/** One pass over an image, giving each sink its own voxels. */
export async function feed(image: Image, sinks: readonly AnySink[], bufferLimits: BufferLimits): Promise<void> {
  const wanted = wantedBy(sinks, image);
  // Markers over the same regions have the same selection, which is picked once for all of them.
  const feeders = [...new Set(sinks.map(({ voxels }) => voxels))].map((voxels) => {
    const sharing = sinks.filter((sink) => sink.voxels === voxels);
    const give = (block: Block, first: number): void => sharing.forEach((sink) => sink.add(block, first));
    if (voxels.length === wanted.length) return (frame: Frame): void => give(frame, frame.firstVoxel);
    const positions = positionsIn(wanted, voxels);
    let next = 0;
    return (frame: Frame): void => {
      const first = next;
      while (next < positions.length && positions[next] < frame.firstVoxel + frame.voxels) next++;
      if (next > first) give(pickVoxels(frame, positions.subarray(first, next)), first);
    };
  });
  for await (const frame of readInOrder(image, wanted, "series", bufferLimits))
    for (const feeder of feeders) feeder(frame);
}
