/**
 * A checksum of each result, written with every file and compared at every read. The document `checksums/<feature id>`
 * holds them one after another, in the order of the feature's elements. A file without it is read unchecked.
 */
import { createHash } from "node:crypto";
import { type Axes, encodeNumbers, elementId, elementName, ResultKind } from "@fornix/contracts";
import { asFornixError } from "@fornix/errors";
import { digestOfValue } from "@fornix/io/files";
import { type Contents, DamagedResult, type Documents, type Reader, type StoredFeature, type Values } from "./store.js";

const CHECKSUM_BYTES = 16;

/** Stands in for the checksum of a result that was damaged when it was copied, so that it stays so. */
const KNOWN_DAMAGED = new Uint8Array(CHECKSUM_BYTES);

const documentName = ({ id }: StoredFeature): string => `checksums/${id}`;

const rowLabels = ({ kind, rows }: Axes): string[] =>
  kind === ResultKind.VECTOR || kind === ResultKind.TIMESERIES ? [] : rows;

/** How many values are hashed at once, so that a large result is not copied whole. */
const PIECE_VALUES = 2 ** 16;
const QUIET_NAN_HIGH_WORD = 0x7ff80000;

/** As float64, with one zero and one NaN: formats differ in precision, and need not keep a sign of those. */
function canonicalBytes(values: Values): Uint8Array {
  const numbers = new Float64Array(values.length);
  const words = new Uint32Array(numbers.buffer);
  for (let i = 0; i < values.length; i++) {
    if (Number.isNaN(values[i])) words[2 * i + 1] = QUIET_NAN_HIGH_WORD;
    else if (values[i] !== 0) numbers[i] = values[i];
  }
  return encodeNumbers(numbers);
}

/** Covers the element, the labels and the details too, since right values under a wrong name are as wrong. */
function computeChecksum({ axes, elements, details }: StoredFeature, position: number, values: Values): Buffer {
  const names = JSON.stringify([elementId(elements[position]), rowLabels(axes), axes.columns]);
  const hash = createHash("sha256").update(names);
  if (details?.[position]) hash.update(digestOfValue(details[position]));
  for (let start = 0; start < values.length; start += PIECE_VALUES)
    hash.update(canonicalBytes(values.subarray(start, start + PIECE_VALUES)));
  return hash.digest().subarray(0, CHECKSUM_BYTES);
}

/** How many of the feature's results have a checksum. They are its first. */
export async function countChecksums(documents: Documents, feature: StoredFeature): Promise<number> {
  return Math.floor(((await documents(documentName(feature)))?.length ?? 0) / CHECKSUM_BYTES);
}

export const damagedResult = (path: string, feature: StoredFeature, position: number, values?: Values): DamagedResult =>
  new DamagedResult(
    `${path} has damaged values of ${feature.name} for ${elementName(feature.elements[position])}.`,
    values,
  );

/** A reader whose `values` throws DamagedResult for those that do not match their checksum, or have one but cannot be read. */
export function verifyingReader(path: string, reader: Reader): Reader {
  const documents = new Map<string, Promise<Uint8Array | undefined>>();
  return {
    ...reader,
    async values(feature, position) {
      const all = documents.get(feature.id) ?? reader.document(documentName(feature));
      documents.set(feature.id, all);
      const expected = (await all)?.subarray(position * CHECKSUM_BYTES, (position + 1) * CHECKSUM_BYTES);
      if (!expected?.length) return reader.values(feature, position);
      const values = await reader.values(feature, position).catch((error: unknown) => {
        const isUnreadable = !(error instanceof DamagedResult) && asFornixError(error).kind === "bad-input";
        throw isUnreadable ? damagedResult(path, feature, position) : error;
      });
      if (computeChecksum(feature, position, values).equals(expected)) return values;
      throw damagedResult(path, feature, position, values);
    },
  };
}

/**
 * Adds the checksums to what is written. A damaged result neither blocks the write nor passes for sound afterwards:
 * it is copied as it is, or as NaN if it cannot be read, stays marked, and is told to `onDamaged`.
 */
export function withChecksums(
  contents: Contents,
  onDamaged?: (feature: StoredFeature, position: number) => void,
): Contents {
  const features = contents.features.map((feature) => {
    const checksums = new Map<number, Uint8Array>();
    async function values(position: number): Promise<Values> {
      try {
        const found = await feature.values(position);
        checksums.set(position, computeChecksum(feature, position, found));
        return found;
      } catch (error) {
        if (!(error instanceof DamagedResult)) throw error;
        checksums.set(position, KNOWN_DAMAGED);
        onDamaged?.(feature, position);
        const { axes } = feature;
        return error.values ?? new Float64Array(axes.columns.length * Math.max(1, rowLabels(axes).length)).fill(NaN);
      }
    }
    return { feature: { ...feature, values }, checksums };
  });
  async function* documents(): AsyncGenerator<readonly [string, Uint8Array]> {
    yield* contents.documents;
    for (const { feature, checksums } of features) {
      const all = new Uint8Array(feature.elements.length * CHECKSUM_BYTES);
      for (const position of feature.elements.keys()) {
        // An extension's format may take the documents before the values.
        if (!checksums.has(position)) await feature.values(position);
        all.set(checksums.get(position) ?? KNOWN_DAMAGED, position * CHECKSUM_BYTES);
      }
      yield [documentName(feature), all];
    }
  }
  return { features: features.map(({ feature }) => feature), documents: documents() };
}
