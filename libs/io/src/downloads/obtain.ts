/** Finds a file on this machine, or else downloads it into the cache. */
import { createReadStream, createWriteStream, existsSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { dirname } from "node:path";
import { pipeline } from "node:stream/promises";
import { asFornixError, badInput, FornixError, messageOf } from "@fornix/errors";
import { replaceFile, withLock } from "@fornix/io/files";
import { extractMember } from "./archive.js";
import type { Download, Route } from "./download.js";
import { shownAddress } from "./http.js";
import { findIntegrityFault, recordDigest } from "./integrity.js";
import { MissingFile } from "./missing.js";
import { cachedPath, isOffline, onMirrors } from "./settings.js";
import { saveAddress } from "./transfer.js";

interface Search {
  /** Each place that was tried, with what was wrong there. */
  readonly failures: Map<string, string>;
  readonly signal: AbortSignal | undefined;
}

/** Whether a copy seems to be on this machine, going by names alone. */
export const isAtHand = (download: Download): boolean =>
  [cachedPath(download), ...(download.existing ?? []), ...onMirrors(download.path).files].some(existsSync) ||
  download.routes.some((route) => typeof route !== "string" && isAtHand(route.archive));

/** The path of a checked copy. If there is none to be had, the error says which file to put where. */
export async function obtain(download: Download, signal?: AbortSignal): Promise<string> {
  const failures = new Map<string, string>();
  const file = await find(download, { failures, signal });
  if (file) return file;
  throw new MissingFile(download, failures);
}

/** As `obtain`, but a copy in a mirror's folder is brought into the cache, which then does without the mirror. */
export async function fetchToCache(download: Download, signal?: AbortSignal): Promise<string> {
  const file = await obtain(download, signal);
  return download.existing?.includes(file) ? file : copyToCache(download, file);
}

/** Gives the cache its own copy of a file that `obtain` found, and returns its path. */
export async function copyToCache(download: Download, file: string): Promise<string> {
  const cached = cachedPath(download);
  if (file === cached) return cached;
  await replaceFile(cached, async (temporary) => {
    // copyFile would take over the mode of a read-only mirror.
    await pipeline(createReadStream(file), createWriteStream(temporary));
    const fault = await findIntegrityFault(temporary, download.expected, cached);
    if (fault) throw badInput(`${file}: ${fault}`);
  });
  if (!download.expected) await recordDigest(cached);
  return cached;
}

async function find(download: Download, search: Search): Promise<string | undefined> {
  const found = await onThisMachine(download, search);
  if (found) return found;
  const allowed = download.routes.filter((route) => typeof route !== "string" || !isOffline());
  const routes = [...onMirrors(download.path).addresses, ...allowed];
  if (routes.length === 0) return undefined;
  async function byAnyRoute(): Promise<string | undefined> {
    for (const route of routes) {
      // Another job may have brought it meanwhile.
      if (await isCached(download, search)) break;
      await follow(route, download, search);
    }
    return (await isCached(download, search)) ? cachedPath(download) : undefined;
  }
  // The lock spares the hosts when many jobs want one file. Nothing depends on it, since files are renamed into place.
  const lock = `${cachedPath(download)}.lock`;
  await mkdir(dirname(lock), { recursive: true }).catch(() => undefined);
  return withLock(lock, { optional: true, staleMs: 20_000, signal: search.signal }, byAnyRoute);
}

async function onThisMachine(download: Download, search: Search): Promise<string | undefined> {
  for (const file of download.existing ?? []) if (await isSound(file, download, search)) return file;
  if (await isCached(download, search)) return cachedPath(download);
  for (const file of onMirrors(download.path).files) if (await isSound(file, download, search)) return file;
  return undefined;
}

async function isSound(file: string, { expected }: Download, { failures }: Search): Promise<boolean> {
  if (!existsSync(file)) return false;
  const fault = await findIntegrityFault(file, expected, file).catch(messageOf);
  if (fault) failures.set(file, fault);
  return !fault;
}

async function isCached(download: Download, search: Search): Promise<boolean> {
  const sound = await isSound(cachedPath(download), download, search);
  if (sound && !download.expected) await recordDigest(cachedPath(download));
  return sound;
}

async function follow(route: Route, download: Download, search: Search): Promise<void> {
  const source = typeof route === "string" ? route : await find(route.archive, search);
  if (!source) return;
  const cached = cachedPath(download);
  try {
    await replaceFile(cached, async (temporary) => {
      await (
        typeof route === "string"
          ? saveAddress(source, temporary, download, search.signal)
          : extractMember(source, route.member, temporary)
      ).catch((error: unknown) => {
        // A failing host must not pass for a failing disk.
        throw error instanceof FornixError ? error : new FornixError("unavailable", messageOf(error));
      });
      const fault = await findIntegrityFault(temporary, download.expected, cached);
      if (fault) throw badInput(fault);
    });
  } catch (error) {
    search.signal?.throwIfAborted();
    search.failures.set(shownAddress(source), asFornixError(error).message);
  }
}
