/** What reading an image would take in memory, worked out without reading it. */
import type { Footprint } from "@fornix/contracts";
import { type Order, reorderBytes, type BufferLimits, type Selection } from "@fornix/images";
import type { Image } from "./image.js";

export async function computeFootprint(image: Image, voxels: Selection): Promise<Footprint> {
  const bySeries = image.header.grid.grayordinates !== undefined && !image.header.hemispheres;
  return (await image.footprint?.(voxels)) ?? { bySeries, heldBytes: 0, lastBufferBytes: 0, bufferBytes: 0 };
}

/** That of `readInOrder`, for a reader that holds `heldBytes` of its own meanwhile. */
export async function footprintInOrder(
  image: Image,
  voxels: Selection,
  order: Order,
  bufferLimits: BufferLimits,
  heldBytes = 0,
): Promise<Footprint> {
  const before = await computeFootprint(image, voxels);
  const bySeries = order === "series";
  const after = { ...before, bySeries, heldBytes: before.heldBytes + heldBytes };
  const { volumes } = image.header;
  if (before.bySeries === bySeries || volumes === 1) return after;
  // One buffer drains while the next fills.
  const bytes = reorderBytes({ volumes, voxels: voxels.length }, bufferLimits);
  return {
    ...after,
    lastBufferBytes: bytes,
    bufferBytes: Math.max(before.bufferBytes, before.lastBufferBytes + bytes),
  };
}
