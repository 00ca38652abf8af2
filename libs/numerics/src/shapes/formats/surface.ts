import { badInput, inContext } from "@fornix/errors";
import type { Mesh } from "../meshes/mesh.js";
import { isFreeSurferSurface, parseFreeSurferSurface } from "./freesurfer-surface.js";
import { parseGiftiSurface } from "./gifti-surface.js";
import { inflateStart, isGzip } from "./inflate.js";

const SIGNATURE_BYTES = 1024;

function looksLikeXml(bytes: Uint8Array): boolean {
  const start = isGzip(bytes) ? inflateStart(bytes, SIGNATURE_BYTES) : bytes;
  return /^\s*</.test(new TextDecoder().decode(start.subarray(0, SIGNATURE_BYTES)));
}

/** Reads a FreeSurfer or GIFTI surface, told apart by content. */
export function parseSurface(bytes: Uint8Array, file: string): Mesh {
  try {
    if (isFreeSurferSurface(bytes)) return parseFreeSurferSurface(bytes);
    if (looksLikeXml(bytes)) return parseGiftiSurface(bytes);
    throw badInput("neither a FreeSurfer triangle surface nor GIFTI. Give a file such as lh.white or a .surf.gii.");
  } catch (error) {
    throw inContext(file, error);
  }
}
