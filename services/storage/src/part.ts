/**
 * A part holds one element's outcome and results from the moment they are safe until they are in the store.
 * After the line `fornix part 1` come a little-endian uint32 length, that much JSON that gives each section's start
 * and length, and the sections: `features`, `values/<feature id>` and the documents. With images or annotations the line ends in 2.
 */
import { randomBytes } from "node:crypto";
import { closeSync, constants, fstatSync, openSync, readSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { encodeNumbers, type Element, elementId, decodeNumbers } from "@fornix/contracts";
import { badInput } from "@fornix/errors";
import { fileError, sha256 } from "@fornix/io/files";
import { verifyingReader, withChecksums } from "./checksums.js";
import { DETAILED_VERSION, formatVersion } from "./details.js";
import { filesIn } from "./files.js";
import { jsonBytes, textOf } from "./format.js";
import type { Contents, Reader, StoredFeature } from "./store.js";
import type { Workspace } from "./workspace.js";

const signature = (version: number): Buffer => Buffer.from(`fornix part ${version}\n`);
const SIGNATURES = [1, DETAILED_VERSION].map(signature);
const SIGNATURE_BYTES = SIGNATURES[0].length;
const HEAD_BYTES = SIGNATURE_BYTES + 4;

/** Oldest first. */
export const partsIn = (folder: string): string[] => filesIn(folder).filter((path) => path.endsWith(".part"));

let lastStamp = 0;

/** Names sort by age. */
export function newPartName({ parts }: Workspace): string {
  lastStamp = Math.max(lastStamp + 1, Date.now() * 1000);
  return join(parts, `${String(lastStamp).padStart(17, "0")}-${randomBytes(6).toString("hex")}.part`);
}

export const failureName = ({ failures }: Workspace, element: Element): string =>
  join(failures, `${sha256(elementId(element)).slice(0, 32)}.part`);

export async function writePart(path: string, contents: Contents): Promise<void> {
  const { features, documents } = withChecksums(contents);
  const sections = new Map([["features", jsonBytes(features)]]);
  for (const { id, values } of features) sections.set(`values/${id}`, encodeNumbers(await values(0)));
  for await (const [name, content] of documents) sections.set(name, content);
  let end = 0;
  const places = jsonBytes([...sections].map(([name, { length }]) => [name, [(end += length) - length, length]]));
  const file = openSync(path, "w");
  try {
    writeFileSync(
      file,
      Buffer.concat([signature(formatVersion(features)), encodeNumbers(Uint32Array.of(places.length)), places]),
    );
    for (const section of sections.values()) writeFileSync(file, section);
  } finally {
    closeSync(file);
  }
}

function readSection(path: string, name: string): Uint8Array | undefined {
  // fornix makes no links here, and one could lead out of the roots.
  const file = openSync(path, constants.O_RDONLY | constants.O_NOFOLLOW);
  function bytesAt(position: number, length: number): Buffer {
    if (position + length > fstatSync(file).size) throw damaged(path);
    const bytes = Buffer.allocUnsafeSlow(length);
    for (let done = 0; done < length;)
      done += readSync(file, bytes, done, Math.min(length - done, 2 ** 30), position + done);
    return bytes;
  }
  try {
    const head = bytesAt(0, HEAD_BYTES);
    if (!SIGNATURES.some((known) => known.equals(head.subarray(0, SIGNATURE_BYTES)))) throw damaged(path);
    const listed = bytesAt(HEAD_BYTES, head.readUInt32LE(SIGNATURE_BYTES));
    const place = new Map(JSON.parse(textOf(listed)) as [string, [number, number]][]).get(name);
    return place && bytesAt(HEAD_BYTES + listed.length + place[0], place[1]);
  } finally {
    closeSync(file);
  }
}

const damaged = (path: string): Error =>
  badInput(`${path} is damaged, or from a newer fornix. Move it away and run again.`);

export function openPart(path: string): Promise<Reader> {
  function section<T>(name: string, decode: (bytes: Uint8Array | undefined) => T): Promise<T> {
    try {
      return Promise.resolve(decode(readSection(path, name)));
    } catch (error) {
      return Promise.reject(error instanceof SyntaxError ? damaged(path) : fileError("read", path, error));
    }
  }
  const present = (bytes: Uint8Array | undefined): Uint8Array => {
    if (!bytes) throw damaged(path);
    return bytes;
  };
  const reader: Reader = {
    features: () => section("features", (bytes) => JSON.parse(textOf(present(bytes))) as StoredFeature[]),
    values: ({ id, singlePrecision }) =>
      section(`values/${id}`, (bytes) =>
        singlePrecision ? decodeNumbers(Float32Array, present(bytes)) : decodeNumbers(Float64Array, present(bytes)),
      ),
    document: (name) => section(name, (bytes) => bytes),
    additions: () => Promise.resolve([]),
    close: () => Promise.resolve(),
  };
  return Promise.resolve(verifyingReader(path, reader));
}
