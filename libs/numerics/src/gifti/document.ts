/** A GIFTI file that is small enough to be held whole, such as a mesh or labels. */
import { formatBytes, tooLarge } from "@fornix/errors";
import { inflate, isGzip } from "../shapes/formats/inflate.js";
import { MAX_GIFTI_BYTES } from "../shapes/limits.js";
import type { GiftiArray, GiftiHead } from "./markup.js";
import { createGiftiScanner } from "./scanner.js";

export interface GiftiDocument extends GiftiHead {
  /** `data` is the text of each, for `decodeValues`. */
  readonly arrays: readonly (GiftiArray & { readonly data: string })[];
}

/** The file may be gzipped. Errors leave it to the caller to name it. */
export function parseGifti(bytes: Uint8Array): GiftiDocument {
  if (bytes.length > MAX_GIFTI_BYTES) {
    throw tooLarge(
      `it has ${bytes.length} bytes; the limit for GIFTI is ${formatBytes(MAX_GIFTI_BYTES)}. Use GZipBase64Binary.`,
    );
  }
  const scanner = createGiftiScanner();
  const arrays: (GiftiArray & { data: string })[] = [];
  for (const part of scanner.push(isGzip(bytes) ? inflate(bytes, MAX_GIFTI_BYTES) : bytes)) {
    if (typeof part === "string") arrays[arrays.length - 1].data += part;
    else arrays.push({ ...part, data: "" });
  }
  scanner.end();
  return { ...scanner.head(), arrays };
}
