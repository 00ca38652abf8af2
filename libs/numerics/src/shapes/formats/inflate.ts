import { constants, unzipSync } from "node:zlib";
import { badInput, codeOf, formatBytes, messageOf, tooLarge } from "@fornix/errors";

/** Deflate cannot shrink anything further than this. */
const MAX_RATIO = 1032;

export const isGzip = (bytes: Uint8Array): boolean => bytes[0] === 0x1f && bytes[1] === 0x8b;

export const damagedStream = (error: unknown): Error =>
  badInput(`the compressed data is damaged or cut short (${messageOf(error)}). Copy or make the file again.`);

/** Unpacks a gzip or zlib stream, and gives up as soon as it exceeds `maxBytes`. */
export function inflate(packed: Uint8Array, maxBytes: number): Uint8Array {
  // A single chunk that holds everything spares a second copy of the result.
  const chunkSize = Math.min(maxBytes, packed.length * MAX_RATIO) + constants.Z_MIN_CHUNK;
  try {
    return unzipSync(packed, { chunkSize, maxOutputLength: maxBytes });
  } catch (error) {
    if (codeOf(error) !== "ERR_BUFFER_TOO_LARGE") throw damagedStream(error);
    throw tooLarge(
      `the data unpacks to more than the ${formatBytes(maxBytes)} that its header allows. Make the file again.`,
    );
  }
}

/** At least the first `length` bytes of a stream, if it has that many, without unpacking the rest. */
export function inflateStart(packed: Uint8Array, length: number): Uint8Array {
  const stepBytes = 1024;
  // Room for the name, comment and extra field that gzip may put first.
  const searchedBytes = Math.min(packed.length, 128 * stepBytes);
  for (let end = stepBytes; ; end += stepBytes) {
    try {
      const start = unzipSync(packed.subarray(0, end), { finishFlush: constants.Z_SYNC_FLUSH });
      if (start.length >= length || end >= searchedBytes) return start;
    } catch (error) {
      throw damagedStream(error);
    }
  }
}
