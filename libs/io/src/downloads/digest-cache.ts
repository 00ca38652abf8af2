/** Remembers a file's digest in the cache folder, for as long as its size, times and inode stay. */
import { createHash } from "node:crypto";
import { type BigIntStats, createReadStream, mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { type ByteSource, type Digest, fileSource, sha256 } from "@fornix/io/files";
import { cacheFolder } from "./settings.js";

const readStats = (path: string): BigIntStats => statSync(path, { bigint: true });

/** The time of the last change counts too, since a program can set the time of modification back. */
function memoOf(path: string, { size, mtimeNs, ctimeNs, ino }: BigIntStats): string {
  const key = sha256([basename(path), size, mtimeNs, ctimeNs, ino].join(" "));
  return join(cacheFolder(), "digests", key.slice(0, 2), key.slice(2, 40));
}

/** The digest that the file had when it was last read, if it has not changed since. */
export function recallDigest(path: string): string | undefined {
  try {
    return /^[0-9a-f]{64}$/.exec(readFileSync(memoOf(path, readStats(path)), "latin1"))?.[0];
  } catch {
    return undefined;
  }
}

/** Two writes within one tick of the file system's clock leave the same times. */
function isOlderThanClockTick({ ctimeNs, ctimeMs }: BigIntStats): boolean {
  const tickMs = ctimeNs % 1_000_000_000n === 0n ? 2000 : 20;
  return Math.abs(Date.now() - Number(ctimeMs)) > tickMs;
}

/** Call it before reading a file, and give the function that it returns the digest. */
function beforeReading(path: string): (digest: string) => void {
  const before = readStats(path);
  const settled = isOlderThanClockTick(before);
  return (digest) => {
    try {
      const memo = memoOf(path, before);
      if (!settled || memo !== memoOf(path, readStats(path)) || recallDigest(path) === digest) return;
      mkdirSync(dirname(memo), { recursive: true });
      writeFileSync(memo, digest);
    } catch {
      // Without a cache, the next run only has to read the file again.
    }
  };
}

/** As `fileSource`, and a file that is read to its end need not be read for its digest again. */
export function rememberingSource(path: string, onDigest: (digest: Digest) => void): ByteSource {
  const source = fileSource(path, (digest) => {
    remember(digest.sha256);
    onDigest(digest);
  });
  const remember = beforeReading(path);
  return source;
}

/** Reads the whole file, and remembers its digest. */
export async function readDigest(path: string, signal: AbortSignal): Promise<string> {
  const remember = beforeReading(path);
  const hash = createHash("sha256");
  for await (const chunk of createReadStream(path, { highWaterMark: 2 ** 20, signal })) hash.update(chunk as Buffer);
  const digest = hash.digest("hex");
  remember(digest);
  return digest;
}
