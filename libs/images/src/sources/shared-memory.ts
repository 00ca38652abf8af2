/** Transform files may have hundreds of megabytes, so threads share one copy. */
import { isSharedArrayBuffer } from "node:util/types";
import { type ByteSource, readWhole } from "@fornix/io/files";

const LARGE_BYTES = 4 * 2 ** 20;

export const isLarge = (content: Uint8Array): boolean => content.length > LARGE_BYTES;

/** Large content in memory that worker threads share, so that a message to one does not copy it. */
export function inSharedMemory(content: Uint8Array): Uint8Array {
  if (!isLarge(content) || isSharedArrayBuffer(content.buffer)) return content;
  const shared = new Uint8Array(new SharedArrayBuffer(content.length));
  shared.set(content);
  return shared;
}

/** A file's content, as `inSharedMemory` would give it, with no second copy on the way. */
export function readShared(source: ByteSource): Uint8Array {
  return readWhole(source, (size) =>
    size > LARGE_BYTES ? Buffer.from(new SharedArrayBuffer(size)) : Buffer.alloc(size),
  );
}
