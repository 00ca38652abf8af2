/** The numbers of a GIFTI array, in the order that the file has them. */
import { pipeline } from "node:stream";
import { createUnzip } from "node:zlib";
import { badInput, FornixError, tooLarge } from "@fornix/errors";
import { damagedStream, inflate } from "../shapes/formats/inflate.js";
import { NUMBER_TYPES, type NumberType, readNumbers } from "../shapes/formats/numbers.js";
import { MAX_TRIANGLES } from "../shapes/limits.js";
import type { GiftiArray } from "./markup.js";

export type Values = Float32Array | Float64Array;

const DATA_TYPES = Object.fromEntries<NumberType>(
  Object.entries(NUMBER_TYPES).map(([name, type]) => [`NIFTI_TYPE_${name.toUpperCase()}`, type]),
);
const ENCODINGS = { ASCII: "text", Base64Binary: "plain", GZipBase64Binary: "packed" } as const;
const IS_LITTLE_ENDIAN = { LittleEndian: true, BigEndian: false };
const IS_COLUMN_MAJOR = { RowMajorOrder: false, ColumnMajorOrder: true };
/** Early releases of nibabel wrote the names of gifticlib's constants. */
const OLD_SPELLINGS = new Map([
  ["GIFTI_ENCODING_ASCII", "ASCII"],
  ["GIFTI_ENCODING_B64BIN", "Base64Binary"],
  ["GIFTI_ENCODING_B64GZ", "GZipBase64Binary"],
  ["GIFTI_ENDIAN_LITTLE", "LittleEndian"],
  ["GIFTI_ENDIAN_BIG", "BigEndian"],
]);

/** The most that is decoded in one piece: the triangles of the largest mesh. */
const MAX_WHOLE_VALUES = 3 * MAX_TRIANGLES;
const MAX_WORD_LENGTH = 1024;
const INFLATED_CHUNK_BYTES = 2 ** 18;

export const quoted = (text: string | undefined): string =>
  text === undefined ? "missing" : JSON.stringify(text.slice(0, 40));

function choice<T>(array: GiftiArray, name: string, meanings: Readonly<Record<string, T>>): T {
  const written = array.attribute(name);
  const key = OLD_SPELLINGS.get(written ?? "") ?? written;
  if (key !== undefined && Object.hasOwn(meanings, key)) return meanings[key];
  throw badInput(`${name} is ${quoted(written)}. Save the file with one of: ${Object.keys(meanings).join(", ")}.`);
}

export const isColumnMajor = (array: GiftiArray): boolean => choice(array, "ArrayIndexingOrder", IS_COLUMN_MAJOR);

/** The length of each axis. */
export function parseShape(array: GiftiArray): number[] {
  const count = (name: string, pattern = /^0*[1-9]\d*$/): number => {
    if (pattern.test(array.attribute(name) ?? "")) return Number(array.attribute(name));
    throw badInput(`${name} is ${quoted(array.attribute(name))}, which no array can have. Make the file again.`);
  };
  return Array.from({ length: count("Dimensionality", /^[1-6]$/) }, (_, axis) => count(`Dim${axis}`));
}

const countValues = (array: GiftiArray): number => parseShape(array).reduce((product, length) => product * length);

/** Where an array's bytes are, if another file has them. */
export function externalFile(array: GiftiArray): { name: string; offset: number; length: number } | undefined {
  if (array.attribute("Encoding") !== "ExternalFileBinary") return undefined;
  const [name = "", offset = ""] = [array.attribute("ExternalFileName"), array.attribute("ExternalFileOffset")];
  if (!/^[^/\\]+$/.test(name) || !/^\d*$/.test(offset)) {
    throw badInput(
      `its data is at byte ${quoted(offset)} of ${quoted(name)}, but must be at a number of bytes into a file ` +
        "of the same folder. Save it as GZipBase64Binary.",
    );
  }
  return { name, offset: Number(offset), length: countValues(array) * choice(array, "DataType", DATA_TYPES).bytes };
}

/** All of an array's values, from the text of its data. */
export function decodeValues(array: GiftiArray, data: string, count = countValues(array)): Values {
  if (count > MAX_WHOLE_VALUES)
    throw tooLarge(`an array claims ${count} values; the limit is ${MAX_WHOLE_VALUES}. It may be damaged.`);
  const type = choice(array, "DataType", DATA_TYPES);
  const encoding = choice(array, "Encoding", ENCODINGS);
  if (encoding === "text") {
    const values = parseText(data, type, 0, count);
    checkCount(values.length, count);
    return values;
  }
  const needed = count * type.bytes;
  // A compressed stream has a checksum, which spares the search for stray characters.
  const bytes = encoding === "packed" ? inflate(Buffer.from(data, "base64"), needed) : decodeBase64(data);
  if (bytes.length !== needed) throw wrongLength(bytes.length, count, type);
  return decodeBytes(array, bytes, type);
}

/** The same in pieces, for an array of any size. `data` is its text, or the bytes of its external file. */
export async function* streamValues(
  array: GiftiArray,
  data: { readonly text: AsyncIterable<string> } | { readonly bytes: Iterable<Uint8Array> },
): AsyncGenerator<Values, void> {
  const [type, count] = [choice(array, "DataType", DATA_TYPES), countValues(array)];
  if ("bytes" in data) return yield* streamBinary(array, data.bytes, type, count);
  const encoding = choice(array, "Encoding", ENCODINGS);
  if (encoding === "text") return yield* streamText(data.text, type, count);
  const bytes = streamBase64(data.text);
  yield* streamBinary(array, encoding === "packed" ? streamInflated(bytes) : bytes, type, count);
}

const wrongLength = (length: number, count: number, { bytes }: NumberType): Error =>
  badInput(`it has ${length} bytes, and its ${count} values need ${count * bytes}. Make the file again.`);

function checkCount(found: number, count: number): void {
  if (found < count) throw badInput(`it has ${found} of the ${count} values it declares. Make the file again.`);
}

function decodeBase64(text: string): Buffer {
  const stray = /[^A-Za-z0-9+/=\s]/.exec(text);
  if (stray !== null) throw badInput(`its Base64 holds ${quoted(stray[0])}. Copy or make the file again.`);
  return Buffer.from(text, "base64");
}

function decodeBytes(array: GiftiArray, bytes: Uint8Array, type: NumberType): Values {
  const littleEndian = choice(array, "Endian", IS_LITTLE_ENDIAN);
  const count = bytes.length / type.bytes;
  if (type !== NUMBER_TYPES.float32 || !littleEndian) return readNumbers(bytes, type, count, littleEndian);
  const aligned = bytes.byteOffset % type.bytes === 0 ? bytes : new Uint8Array(bytes);
  return new Float32Array(aligned.buffer, aligned.byteOffset, count);
}

/** `before` of the array's `count` values precede this text. */
function parseText(text: string, type: NumberType, before: number, count: number): Values {
  const values: number[] = [];
  for (const [word] of text.matchAll(/\S+/g)) {
    const at = before + values.length;
    if (at === count) throw badInput(`it has more than the ${count} values it declares. Make the file again.`);
    const value = Number(word);
    values.push(Number.isNaN(value) ? parseNonFinite(word, at) : value);
  }
  // Rounded to the declared type, a file gives the same numbers in every encoding.
  return type === NUMBER_TYPES.float32 ? Float32Array.from(values) : Float64Array.from(values);
}

function parseNonFinite(word: string, at: number): number {
  if (/^[+-]?nan$/i.test(word)) return NaN;
  if (/^[+-]?inf$/i.test(word)) return word.startsWith("-") ? -Infinity : Infinity;
  throw badInput(`value ${at} is ${quoted(word)}, not a number. Make the file again.`);
}

async function* streamText(
  pieces: AsyncIterable<string>,
  type: NumberType,
  count: number,
): AsyncGenerator<Values, void> {
  let [rest, found] = ["", 0];
  for await (const piece of pieces) {
    const text = rest + piece;
    let end = text.length;
    while (end > 0 && text[end - 1] > " ") end--;
    // A word that goes on and on is no number, and is refused as it is parsed.
    if (text.length - end > MAX_WORD_LENGTH) end = text.length;
    const values = parseText(text.slice(0, end), type, found, count);
    [rest, found] = [text.slice(end), found + values.length];
    yield values;
  }
  const values = parseText(rest, type, found, count);
  checkCount(found + values.length, count);
  yield values;
}

async function* streamBase64(pieces: AsyncIterable<string>): AsyncGenerator<Uint8Array> {
  let rest = "";
  for await (const piece of pieces) {
    const text = rest + piece.replace(/\s+/g, "");
    const end = text.length - (text.length % 4);
    rest = text.slice(end);
    yield decodeBase64(text.slice(0, end));
  }
  yield decodeBase64(rest);
}

async function* streamInflated(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  try {
    // An error of either stream ends the reading of the last.
    yield* pipeline(chunks, createUnzip({ chunkSize: INFLATED_CHUNK_BYTES }), () => undefined);
  } catch (error) {
    throw error instanceof FornixError ? error : damagedStream(error);
  }
}

async function* streamBinary(
  array: GiftiArray,
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  type: NumberType,
  count: number,
): AsyncGenerator<Values, void> {
  let [rest, length] = [Buffer.alloc(0), 0];
  for await (const chunk of chunks) {
    length += chunk.length;
    if (length > count * type.bytes)
      throw badInput(`it has more than the ${count} values it declares. Make the file again.`);
    const bytes = Buffer.concat([rest, chunk]);
    const end = bytes.length - (bytes.length % type.bytes);
    rest = bytes.subarray(end);
    yield decodeBytes(array, bytes.subarray(0, end), type);
  }
  if (length < count * type.bytes) throw wrongLength(length, count, type);
}
