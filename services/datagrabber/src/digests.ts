/** Tells files by their content, and remembers the answer for as long as a file's size, times and inode stay. */
import { createHash } from "node:crypto";
import { type BigIntStats, createReadStream, mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { Call, DigestFilesRequest, DigestFilesResponse, FileContent, FileDigest } from "@fornix/contracts";
import { readAnnexKey, lacksContent } from "@fornix/datalad";
import { cacheFolder } from "@fornix/io/downloads";
import { type ByteSource, type Digest, fileError, fileSource, type PathGuard, sha256 } from "@fornix/io/files";
import { fileNamesOf } from "@fornix/images";
import { exists } from "./folders.js";

const readStats = (path: string): BigIntStats => statSync(path, { bigint: true });

/** The time of the last change counts too, since a program can set the time of modification back. */
function memoOf(path: string, { size, mtimeNs, ctimeNs, ino }: BigIntStats): string {
  const key = sha256([basename(path), size, mtimeNs, ctimeNs, ino].join(" "));
  return join(cacheFolder(), "digests", key.slice(0, 2), key.slice(2, 40));
}

function recall(path: string): string | undefined {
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
      if (!settled || memo !== memoOf(path, readStats(path)) || recall(path) === digest) return;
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

async function readDigest(path: string, { signal }: Call): Promise<string> {
  const remember = beforeReading(path);
  const hash = createHash("sha256");
  for await (const chunk of createReadStream(path, { highWaterMark: 2 ** 20, signal })) hash.update(chunk as Buffer);
  const digest = hash.digest("hex");
  remember(digest);
  return digest;
}

async function digestContent(path: string, known: readonly FileDigest[], call: Call): Promise<FileContent> {
  try {
    const annexKey = readAnnexKey(path) ?? "";
    if (lacksContent(path)) return { path, sha256: "", size: 0, annexKey };
    const { size } = known.find((each) => each.path === path) ?? fileSource(path);
    const digest = known.find((each) => each.path === path)?.sha256 ?? recall(path) ?? (await readDigest(path, call));
    return { path, sha256: digest, size, annexKey };
  } catch (error) {
    call.signal.throwIfAborted();
    throw fileError("read", path, error);
  }
}

export async function digestFiles(
  { paths, known }: DigestFilesRequest,
  guard: PathGuard,
  call: Call,
): Promise<DigestFilesResponse> {
  const files = [];
  for (const path of paths) {
    const parts = [];
    // FreeSurfer's main item may be a folder, of which only the nested items are read.
    const isFolder = statSync(guard(path), { throwIfNoEntry: false })?.isDirectory();
    for (const names of isFolder ? [] : fileNamesOf(path))
      parts.push(await digestContent(guard(names.find(exists) ?? names[0]), known, call));
    files.push({ parts });
  }
  return { files };
}
