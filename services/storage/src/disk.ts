/** Estimates the disk space that a run needs beside its store. */
import { existsSync, statfsSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { type EstimateDiskRequest, type EstimateDiskResponse, ResultKind } from "@fornix/contracts";
import { needsBackup } from "./backup.js";
import { openIfPresent, using } from "./files.js";
import { layerReader } from "./layer.js";
import type { Target } from "./store.js";

/** An element's record, with the largest summaries that a series gets for the report. */
const RECORD_BYTES = 80 * 2 ** 10;

/** What an element's part or own file has besides: the plan, the labels, and the format's own structure. */
const FILE_BYTES = 48 * 2 ** 10;

/** The folder itself, or the nearest above it that exists. */
export function existingFolder(uri: string): string {
  let folder = dirname(uri);
  while (!existsSync(folder)) folder = dirname(folder);
  return folder;
}

function freeBytesBeside(uri: string): number | undefined {
  try {
    const { bavail, bsize, blocks } = statfsSync(existingFolder(uri));
    // Some network file systems report no size at all.
    return blocks > 0 ? Math.min(bavail * bsize, Number.MAX_SAFE_INTEGER) : undefined;
  } catch {
    return undefined;
  }
}

/**
 * At the peak the new tables exist twice, as parts or elements' files and in the new store, which also copies the old.
 * Images are only renamed, but one may pass through a temporary file. Their values hardly shrink.
 */
export async function estimateDisk(
  { uri, storeFormat, singleOutput, singlePrecision }: Target,
  { results, elements }: EstimateDiskRequest,
): Promise<EstimateDiskResponse> {
  const freeBytes = freeBytesBeside(uri);
  if (elements === 0) return { neededBytes: 0, freeBytes };
  let [plain, formatted, images, largest] = [0, 0, 0, 0];
  for (const planned of results) {
    if (planned.kind === ResultKind.IMAGE) {
      const bytes = planned.rows * planned.columns * Float32Array.BYTES_PER_ELEMENT;
      [images, largest] = [images + planned.count * bytes, Math.max(largest, bytes)];
      continue;
    }
    const bytes = planned.rows * planned.columns * (singlePrecision ? 4 : 8);
    plain += planned.count * bytes;
    formatted += planned.count * (storeFormat.estimateBytes?.(planned) ?? bytes);
  }
  const isJunifers = await using(openIfPresent(uri, storeFormat), async (reader) =>
    needsBackup(await layerReader()(uri, reader), reader),
  );
  const old = (statSync(uri, { throwIfNoEntry: false })?.size ?? 0) * (isJunifers ? 2 : 1);
  const needed =
    (singleOutput ? plain : formatted) +
    formatted +
    elements * (2 * RECORD_BYTES + FILE_BYTES) +
    old +
    images +
    largest;
  return { neededBytes: Math.min(Math.ceil(needed), Number.MAX_SAFE_INTEGER), freeBytes };
}
