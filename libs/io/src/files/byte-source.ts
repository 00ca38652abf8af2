import { createHash } from "node:crypto";
import { closeSync, openSync, readSync, statSync } from "node:fs";
import { badInput, formatBytes, tooLarge } from "@fornix/errors";
import { fileError } from "./file-error.js";

/** Bytes that can be read from the start any number of times. */
export interface ByteSource {
  /** For messages. */
  readonly name: string;
  readonly size: number;
  /** A chunk is valid only until the next is asked for. */
  chunks(chunkBytes: number): Iterable<Uint8Array>;
}

export interface Digest {
  readonly path: string;
  readonly sha256: string;
  readonly size: number;
}

export function memorySource(name: string, content: Uint8Array): ByteSource {
  return {
    name,
    size: content.length,
    *chunks(chunkBytes) {
      for (let start = 0; start < content.length; start += chunkBytes) {
        yield content.subarray(start, start + chunkBytes);
      }
    },
  };
}

/** A file on disk. `onDigest` is told its digest whenever it has been read to its end. */
export function fileSource(path: string, onDigest?: (digest: Digest) => void): ByteSource {
  const attempt = <T>(action: () => T): T => {
    try {
      return action();
    } catch (error) {
      throw fileError("read", path, error);
    }
  };
  const stats = attempt(() => statSync(path));
  if (!stats.isFile()) throw badInput(`Cannot read ${path}: it is not a regular file.`);
  return {
    name: path,
    size: stats.size,
    *chunks(chunkBytes) {
      const file = attempt(() => openSync(path, "r"));
      try {
        const chunk = Buffer.allocUnsafeSlow(Math.min(chunkBytes, stats.size + 1));
        const hash = onDigest && createHash("sha256");
        let size = 0;
        for (let count; (count = attempt(() => readSync(file, chunk))) > 0; size += count) {
          hash?.update(chunk.subarray(0, count));
          yield chunk.subarray(0, count);
        }
        if (hash) onDigest({ path, sha256: hash.digest("hex"), size });
      } finally {
        closeSync(file);
      }
    },
  };
}

/** The most that is read whole: tables, surfaces and registered files. */
const MAX_WHOLE_FILE_BYTES = 2 ** 30;

export function readWhole(source: ByteSource, allocate = (size: number): Uint8Array => Buffer.alloc(size)): Uint8Array {
  if (source.size > MAX_WHOLE_FILE_BYTES) {
    throw tooLarge(
      `${source.name} has ${formatBytes(source.size)}; the limit for such a file is ${formatBytes(MAX_WHOLE_FILE_BYTES)}.`,
    );
  }
  const content = allocate(source.size);
  let size = 0;
  for (const chunk of source.chunks(2 ** 20)) {
    if (size + chunk.length > content.length)
      throw badInput(`${source.name} grew while it was being read. Try again once it is complete.`);
    content.set(chunk, size);
    size += chunk.length;
  }
  return content.subarray(0, size);
}
