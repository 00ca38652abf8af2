/** Reads a GIFTI surface. Coordinates are taken as stored: a transform in the file is not applied. */
import { badInput, counted, inContext } from "@fornix/errors";
import type { Mesh } from "../meshes/mesh.js";
import { checkCounts, checkedMesh } from "./checked-mesh.js";
import { type DataArray, dataArraysOf } from "./gifti-document.js";
import { inflate } from "./inflate.js";
import { NUMBER_TYPES, type NumberType, readNumbers } from "./numbers.js";

const DATA_TYPES = Object.fromEntries<NumberType>(
  Object.entries(NUMBER_TYPES).map(([name, type]) => [`NIFTI_TYPE_${name.toUpperCase()}`, type]),
);
const ENCODINGS = { ASCII: "text", Base64Binary: "plain", GZipBase64Binary: "packed" } as const;
const IS_LITTLE_ENDIAN = { LittleEndian: true, BigEndian: false };
const IS_COLUMN_MAJOR = { RowMajorOrder: false, ColumnMajorOrder: true };

export function parseGiftiSurface(bytes: Uint8Array): Mesh {
  const arrays = dataArraysOf(bytes);
  const points = onlyArray(arrays, "NIFTI_INTENT_POINTSET");
  const triangles = onlyArray(arrays, "NIFTI_INTENT_TRIANGLE");
  checkCounts(about(points, rowCount), about(triangles, rowCount));
  return checkedMesh(about(points, readRows), about(triangles, readRows));
}

function onlyArray(arrays: readonly DataArray[], intent: string): DataArray {
  const found = arrays.filter((array) => array.attribute("Intent") === intent);
  if (found.length === 1) return found[0];
  throw badInput(`it has ${counted(found.length, `${intent} array`)}, and a surface has 1. Give a .surf.gii file.`);
}

/** Names the array in any error. */
function about<T>(array: DataArray, read: (array: DataArray) => T): T {
  try {
    return read(array);
  } catch (error) {
    throw inContext(`the ${array.attribute("Intent")} array`, error);
  }
}

const quoted = (text: string | undefined): string =>
  text === undefined ? "missing" : JSON.stringify(text.slice(0, 40));

function choice<T>(array: DataArray, name: string, meanings: Readonly<Record<string, T>>): T {
  const written = array.attribute(name);
  if (written !== undefined && Object.hasOwn(meanings, written)) return meanings[written];
  throw badInput(`${name} is ${quoted(written)}. Save the file with one of: ${Object.keys(meanings).join(", ")}.`);
}

function rowCount(array: DataArray): number {
  const [rows, columns] = [array.attribute("Dim0"), array.attribute("Dim1")];
  if (/^\d+$/.test(rows ?? "") && columns === "3") return Number(rows);
  throw badInput(`Dim0 is ${quoted(rows)} and Dim1 is ${quoted(columns)}; they must be a count and 3.`);
}

/** The values, row after row. */
function readRows(array: DataArray): Float64Array {
  const rows = rowCount(array);
  const values = readValues(array, 3 * rows);
  if (!choice(array, "ArrayIndexingOrder", IS_COLUMN_MAJOR)) return values;
  return values.map((_, i) => values[(i % 3) * rows + Math.floor(i / 3)]);
}

function readValues(array: DataArray, count: number): Float64Array {
  const type = choice(array, "DataType", DATA_TYPES);
  const encoding = choice(array, "Encoding", ENCODINGS);
  if (encoding === "text") {
    const values = parseText(array.data, count);
    // Rounded to the declared type, a surface gives the same numbers in every encoding.
    return type === NUMBER_TYPES.float32 ? values.map(Math.fround) : values;
  }
  const stray = /[^A-Za-z0-9+/=\s]/.exec(array.data);
  if (stray !== null) throw badInput(`its Base64 holds ${quoted(stray[0])}. Copy or make the file again.`);
  const needed = count * type.bytes;
  const decoded = Buffer.from(array.data, "base64");
  const bytes = encoding === "packed" ? inflate(decoded, needed) : decoded;
  if (bytes.length !== needed) {
    throw badInput(`it has ${bytes.length} bytes, and its ${count} values need ${needed}. Make the file again.`);
  }
  return readNumbers(bytes, type, count, choice(array, "Endian", IS_LITTLE_ENDIAN));
}

function parseText(text: string, count: number): Float64Array {
  const values = new Float64Array(count);
  let found = 0;
  for (const [word] of text.matchAll(/\S+/g)) {
    if (found === count) throw badInput(`it has more than the ${count} values it declares. Make the file again.`);
    const value = Number(word);
    if (Number.isNaN(value)) throw badInput(`value ${found} is ${quoted(word)}, not a number. Make the file again.`);
    values[found++] = value;
  }
  if (found < count) throw badInput(`it has ${found} of the ${count} values it declares. Make the file again.`);
  return values;
}
