/** Finds and opens the files of a store. */
import { readdirSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { badInput, codeOf, FornixError } from "@fornix/errors";
import { fileError, fileSource } from "@fornix/io/files";
import { verifyingReader } from "./checksums.js";
import { unpackDetails } from "./details.js";
import type { StoreFormat, Reader } from "./store.js";

export { elementFile, juniferFile } from "@fornix/provenance";

/** Sorted, and none if there is no such folder. */
export function filesIn(folder: string): string[] {
  try {
    return readdirSync(folder)
      .sort()
      .map((name) => join(folder, name));
  } catch (error) {
    if (codeOf(error) === "ENOENT") return [];
    throw fileError("read", folder, error);
  }
}

/** Files that are named like those of the store's elements. Only their content tells whether they are. */
export const possibleElementFiles = (uri: string): string[] =>
  filesIn(dirname(uri)).filter((path) => basename(path).startsWith("element_") && path.endsWith(`_${basename(uri)}`));

/** Changes whenever the file does. A file that is absent has none, nor has an empty one, as `mktemp` leaves. */
export function readFileStamp(path: string): string | undefined {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats && stats.size > 0 ? `${stats.ino} ${stats.size} ${stats.mtimeMs}` : undefined;
  } catch (error) {
    throw fileError("read", path, error);
  }
}

export async function openStore(path: string, storeFormats: readonly StoreFormat[]): Promise<Reader> {
  const [head = new Uint8Array()] = fileSource(path).chunks(64);
  const storeFormat = storeFormats.find((candidate) => candidate.recognises(head));
  if (!storeFormat)
    throw badInput(`${path} is not a feature store (${storeFormats.map(({ kind }) => kind).join(", ")}).`);
  return verifyingReader(path, unpackDetails(path, await storeFormat.open(path)));
}

export async function using<T>(opening: Promise<Reader>, use: (reader: Reader) => Promise<T>): Promise<T> {
  const reader = await opening;
  try {
    return await use(reader);
  } finally {
    await reader.close();
  }
}

/** A store that does not exist yet. */
export const NOTHING: Reader = {
  features: () => Promise.resolve([]),
  values: () => Promise.reject(new RangeError("An empty store has no values.")),
  document: () => Promise.resolve(undefined),
  additions: () => Promise.resolve([]),
  close: () => Promise.resolve(),
};

export const openIfPresent = (path: string, storeFormat: StoreFormat): Promise<Reader> =>
  readFileStamp(path) ? openStore(path, [storeFormat]) : Promise.resolve(NOTHING);

/** Opens the file anew for each read, so that any number can be at hand. It must stay as it is now. */
export function unopened(path: string, open: (path: string) => Promise<Reader>): Reader {
  const stamp = readFileStamp(path);
  function checkUnchanged(): void {
    if (readFileStamp(path) !== stamp)
      throw new FornixError("unavailable", `Another process changed ${path} while it was being read. Try again.`);
  }
  async function read<T>(use: (reader: Reader) => Promise<T>): Promise<T> {
    await setImmediate();
    try {
      return await using(open(path), use);
    } finally {
      checkUnchanged();
    }
  }
  return {
    features: () => read((reader) => reader.features()),
    values: (feature, position) => read((reader) => reader.values(feature, position)),
    document: (name) => read((reader) => reader.document(name)),
    additions: () => read((reader) => reader.additions()),
    close: () => Promise.resolve(),
  };
}
