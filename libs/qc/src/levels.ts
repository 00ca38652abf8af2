/** Pictures as they are stored: a byte for each pixel, compressed. */
import { deflateSync, inflateSync } from "node:zlib";
import { badInput } from "@fornix/errors";

/** Far more than any summary has. */
const MAX_PIXELS = 2 ** 20;

/** A copy, since zlib gives a view of a larger buffer, all of which would go along to another thread. */
export const compress = (levels: Uint8Array): Uint8Array => new Uint8Array(deflateSync(levels, { level: 1 }));

export function expand(stored: Uint8Array, pixels: number): Uint8Array {
  try {
    const levels = inflateSync(stored, { maxOutputLength: MAX_PIXELS });
    if (levels.length === pixels) return levels;
  } catch {
    // It is told below, like a wrong length.
  }
  throw badInput("A stored summary is damaged.");
}
