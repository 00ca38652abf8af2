/** Warped atlases on disk, so that other threads, jobs and runs need not even read the transform. */
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { encodeNumbers, decodeNumbers } from "@fornix/contracts";
import { cacheFolder } from "@fornix/io/downloads";
import { replaceFile } from "@fornix/io/files";

/** Raise it whenever the same files come to give other values, or the format changes. */
const VERSION = 1;

/** An entry is its key and then float32 values, under gzip's checksum. One that is damaged is made again. */
export async function cachedVolume(
  key: string,
  voxels: number,
  make: () => Promise<Float32Array>,
): Promise<Float32Array> {
  const path = join(cacheFolder(), "warped", `v${VERSION}-${key}.gz`);
  const length = key.length + voxels * Float32Array.BYTES_PER_ELEMENT;
  try {
    const bytes = gunzipSync(await readFile(path), { maxOutputLength: length });
    if (bytes.length === length && bytes.toString("latin1", 0, key.length) === key) {
      return decodeNumbers(Float32Array, bytes.subarray(key.length));
    }
  } catch {
    // Not there yet, or damaged.
  }
  const values = await make();
  const packed = gzipSync(Buffer.concat([Buffer.from(key), encodeNumbers(values)]), { level: 1 });
  // A cache that cannot be written only costs time.
  await replaceFile(path, (temporary) => writeFile(temporary, packed)).catch(() => undefined);
  return values;
}
