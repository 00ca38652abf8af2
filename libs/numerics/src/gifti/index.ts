export { type GiftiDocument, parseGifti } from "./document.js";
export type { GiftiArray, GiftiHead } from "./markup.js";
export { createGiftiScanner } from "./scanner.js";
export { decodeValues, externalFile, isColumnMajor, parseShape, streamValues, type Values } from "./values.js";
