/** Reads a GIFTI surface. Coordinates are taken as stored: a transform in the file is not applied. */
import { badInput, counted, inContext } from "@fornix/errors";
import { type GiftiDocument, parseGifti } from "../../gifti/document.js";
import { decodeValues, isColumnMajor, quoted } from "../../gifti/values.js";
import type { Mesh } from "../meshes/mesh.js";
import { checkCounts, checkedMesh } from "./checked-mesh.js";

type DataArray = GiftiDocument["arrays"][number];

export function parseGiftiSurface(bytes: Uint8Array): Mesh {
  const { arrays } = parseGifti(bytes);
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

function rowCount(array: DataArray): number {
  const [rows, columns] = [array.attribute("Dim0"), array.attribute("Dim1")];
  if (/^\d+$/.test(rows ?? "") && columns === "3") return Number(rows);
  throw badInput(`Dim0 is ${quoted(rows)} and Dim1 is ${quoted(columns)}; they must be a count and 3.`);
}

/** The values, row after row. */
function readRows(array: DataArray): Float64Array {
  const rows = rowCount(array);
  const values = Float64Array.from(decodeValues(array, array.data, 3 * rows));
  if (!isColumnMajor(array)) return values;
  return values.map((_, i) => values[(i % 3) * rows + Math.floor(i / 3)]);
}
