/** Whether a file is the one that was asked for. */
import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { open, readFile, stat, writeFile } from "node:fs/promises";
import { basename } from "node:path";
import { replaceFile } from "@fornix/io/files";
import type { Expected } from "./download.js";

export async function firstBytes(file: string): Promise<Buffer> {
  const handle = await open(file);
  const { buffer, bytesRead } = await handle.read(Buffer.alloc(256)).finally(() => handle.close());
  return buffer.subarray(0, bytesRead);
}

/** A transform is asked for once per element, and is too large to digest each time. */
const digests = new Map<string, { state: string; digest: string }>();

async function computeDigest(file: string, algorithm: Expected["algorithm"]): Promise<string> {
  const { ino, size, ctimeNs } = await stat(file, { bigint: true });
  const state = [algorithm, ino, size, ctimeNs].join();
  const known = digests.get(file);
  if (known?.state === state) return known.digest;
  const hash = createHash(algorithm);
  for await (const chunk of createReadStream(file, { highWaterMark: 2 ** 20 })) hash.update(chunk as Buffer);
  const digest = hash.digest("hex");
  digests.set(file, { state, digest });
  return digest;
}

/** What hosts and clones hold in place of a file's content. */
const STAND_INS = [
  [/^$/, "it is empty"],
  [/^\s*<(!doctype html|html)/i, "it is a web page"],
  [/^\S*\/annex\/objects\/|^version https:\/\/git-lfs/, "it only points to the content"],
] as const;

const recordOf = (cached: string): string => `${cached}.sha256`;

/** What is wrong with a copy, if anything. `cached` is the place in the cache whose record it must match. */
export async function findIntegrityFault(
  file: string,
  expected?: Expected,
  cached?: string,
): Promise<string | undefined> {
  const start = (await firstBytes(file)).toString("latin1");
  const standIn = STAND_INS.find(([pattern]) => pattern.test(start));
  if (standIn) return standIn[1];
  if (expected) {
    const { size } = await stat(file);
    if (size !== expected.size) return `it has ${size} bytes instead of ${expected.size}`;
    const digest = await computeDigest(file, expected.algorithm);
    return digest === expected.digest ? undefined : `its ${expected.algorithm} is ${digest}, not ${expected.digest}`;
  }
  const recorded = cached && (await recordedDigest(cached));
  if (!recorded || recorded === (await computeDigest(file, "sha256"))) return undefined;
  return `it differs from the copy used before; to accept it, delete ${recordOf(cached)}`;
}

async function recordedDigest(cached: string): Promise<string | undefined> {
  return /^[0-9a-f]{64}/.exec(await readFile(recordOf(cached), "latin1").catch(() => ""))?.[0];
}

/** Writes the digest beside the file, as `sha256sum` does, unless it is there or the cache is read-only. */
export async function recordDigest(cached: string): Promise<void> {
  if (await recordedDigest(cached)) return;
  const line = `${await computeDigest(cached, "sha256")}  ${basename(cached)}\n`;
  await replaceFile(recordOf(cached), (temporary) => writeFile(temporary, line)).catch(() => undefined);
}
