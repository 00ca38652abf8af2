/** The times that a series' JSON sidecars give. */
import { badInput, FornixError } from "@fornix/errors";
import { type ByteSource, readWhole } from "@fornix/io/files";
import { parseJson } from "@fornix/io/tables";
import { overrides } from "./bids/tree.js";

type Open = (path: string) => ByteSource;

function readField(field: string, sidecar: string, open: Open): number | undefined {
  const content = parseJson(readWhole(open(sidecar)), sidecar) as Record<string, unknown> | null;
  const seconds = content?.[field] ?? undefined;
  if (seconds === undefined || typeof seconds === "number") return seconds;
  throw badInput(`${sidecar}: ${field} must be a number of seconds, but is ${JSON.stringify(seconds)}.`);
}

/** From the nearest sidecar that has the field. */
export function readSeconds(field: string, sidecars: readonly string[], open: Open): number | undefined {
  for (const [i, sidecar] of sidecars.entries()) {
    const seconds = readField(field, sidecar, open);
    if (seconds === undefined) continue;
    const rival = sidecars
      .slice(i + 1)
      .find((other) => !overrides(sidecar, other) && (readField(field, other, open) ?? seconds) !== seconds);
    if (rival) throw badInput(`${sidecar} and ${rival} both apply, but differ in ${field}. Keep it in one.`);
    return seconds;
  }
  return undefined;
}

/** NaN if it is unusable: only task models need it, so only they may fail for it. */
export function readStartTime(sidecars: readonly string[], open: Open): number | undefined {
  try {
    return readSeconds("StartTime", sidecars, open);
  } catch (error) {
    if (error instanceof FornixError && error.kind === "bad-input") return NaN;
    throw error;
  }
}
