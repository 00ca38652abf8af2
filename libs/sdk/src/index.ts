/** All that `import ... from "fornix"` offers. Whatever is released here must keep working. */
export { type ErrorKind, FornixError } from "@fornix/errors";
export type { ArrayView, NdArray } from "@fornix/images";
export type { GatewayOptions } from "./gateway.js";
export { type Image, type ImageSource, readImage, type ReadImageOptions, writeImage } from "./images.js";
export type { ConfoundsFile, TransformOptions } from "./maskers/cleaning.js";
export * from "./maskers/families.js";
export type { Masker } from "./maskers/masker.js";
export type { MaskerOptions } from "./maskers/settings.js";
export type { MaskerSource } from "./maskers/sources.js";
export type { NumberTable } from "./maskers/numbers.js";
export * from "./maskers/voxels.js";
export * from "./ndarray.js";
export * from "./run.js";
export * from "./store.js";
export * from "./extensions.js";
