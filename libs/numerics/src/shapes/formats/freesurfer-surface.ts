/** Reads FreeSurfer's triangle format, as in lh.white. */
import { badInput } from "@fornix/errors";
import type { Mesh } from "../meshes/mesh.js";
import { checkCounts, checkedMesh } from "./checked-mesh.js";
import { bufferOf, NUMBER_TYPES, readNumbers } from "./numbers.js";

const MAGIC = [0xff, 0xff, 0xfe];

export const isFreeSurferSurface = (bytes: Uint8Array): boolean => MAGIC.every((byte, i) => bytes[i] === byte);

export function parseFreeSurferSurface(bytes: Uint8Array): Mesh {
  const commentEnd = bufferOf(bytes).indexOf("\n\n", MAGIC.length);
  const countsAt = commentEnd + 2;
  const verticesAt = countsAt + 8;
  if (commentEnd < 0 || verticesAt > bytes.length) throw badInput("cut short in its header. Copy the file again.");

  const [vertices, triangles] = readNumbers(bytes.subarray(countsAt), NUMBER_TYPES.int32, 2);
  checkCounts(vertices, triangles);
  const trianglesAt = verticesAt + 12 * vertices;
  const end = trianglesAt + 12 * triangles;
  if (end > bytes.length) {
    throw badInput(
      `cut short: ${vertices} vertices and ${triangles} triangles need ${end} bytes, and there are ${bytes.length}. ` +
        "Copy the file again.",
    );
  }
  return checkedMesh(
    readNumbers(bytes.subarray(verticesAt), NUMBER_TYPES.float32, 3 * vertices),
    readNumbers(bytes.subarray(trianglesAt), NUMBER_TYPES.int32, 3 * triangles),
  );
}
