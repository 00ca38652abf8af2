/**
 * Lets markers be written as if each read the image alone. A read waits until every other marker has asked for its
 * own or has ended; then one pass for each data type feeds them all, on every branch.
 */
import {
  type BufferLimits,
  type Frame,
  pickFrames,
  pickVoxels,
  selectionOf,
  type Selection,
  unionOf,
  voxelCount,
} from "@fornix/images";
import { type Image, readInOrder } from "@fornix/images/sources";
import { type Block, flagFinite } from "@fornix/kernels";
import type { Sink } from "./marker.js";

export type AnySink = Sink<unknown>;

/**
 * Runs the tasks side by side, and gives each a function to ask with. `serve` gets the requests of all that wait, and
 * they go on when it has returned. If a task or `serve` fails, so does the whole, and nothing is served after that.
 */
export async function runInStep<R>(
  tasks: readonly ((ask: (request: R) => Promise<void>) => Promise<void>)[],
  serve: (requests: readonly R[]) => Promise<void>,
): Promise<void> {
  let running = tasks.length;
  let waiting: { request: R; resolve: (served: Promise<void>) => void }[] = [];
  let previous = Promise.resolve();

  function serveIfAllWait(): void {
    if (waiting.length === 0 || waiting.length < running) return;
    const batch = waiting;
    waiting = [];
    previous = previous.then(() => serve(batch.map(({ request }) => request)));
    for (const { resolve } of batch) resolve(previous);
  }

  const ask = (request: R): Promise<void> =>
    new Promise((resolve) => {
      waiting.push({ request, resolve });
      serveIfAllWait();
    });

  await Promise.all(
    tasks.map(async (task) => {
      await task(ask);
      running--;
      serveIfAllWait();
    }),
  );
}

export function wantedBy(sinks: readonly AnySink[], { header }: Image): Selection {
  return unionOf(
    sinks.map(({ voxels }) => voxels),
    voxelCount(header.grid),
  );
}

/** One pass over the `wanted` voxels of an image, giving each sink its own. */
export async function feed(
  image: Image,
  wanted: Selection,
  sinks: readonly AnySink[],
  bufferLimits: BufferLimits,
): Promise<void> {
  // Markers over the same regions have the same selection, which is picked once for all of them.
  const groups = [...new Set(sinks.map(({ voxels }) => voxels))].map((voxels) => ({
    voxels,
    pick: pickFrames(wanted, voxels),
    sharing: sinks.filter((sink) => sink.voxels === voxels),
  }));
  for await (const frame of readInOrder(image, wanted, "series", bufferLimits)) {
    for (const { voxels, pick, sharing } of groups) {
      const picked = pick(frame);
      if (!picked) continue;
      let present: [Block, Selection] | undefined;
      for (const sink of sharing) {
        if (!sink.addPresent) sink.add(picked, picked.firstVoxel);
        else if ((present ??= dropMissing(picked, voxels, image))[1].length > 0) sink.addPresent(...present);
      }
    }
  }
}

/** A frame of a read of `selection` without its missing voxels, and the indices in the grid of those that are left. */
function dropMissing(frame: Frame, selection: Selection, image: Image): [Block, Selection] {
  const voxels = selection.subarray(frame.firstVoxel, frame.firstVoxel + frame.voxels);
  const flags = image.missing(voxels)?.map((missing) => 1 - missing) ?? new Uint8Array(frame.voxels).fill(1);
  if (flags.includes(1)) {
    const finite = new Uint8Array(frame.voxels);
    flagFinite(frame, finite);
    for (let v = 0; v < flags.length; v++) flags[v] &= finite[v];
  }
  const positions = selectionOf(flags);
  return [pickVoxels({ ...frame, firstVoxel: 0 }, positions), positions.map((position) => voxels[position])];
}
