export type { MemoryCheck } from "./field.js";
export { geometryOf, isotropicGrid, buildPull, type Registered, scaledVoxelFrame } from "./geometry.js";
export { invertPoints } from "./invert.js";
export { chain, movePoints, type Pull } from "./pull.js";
export { asItkText, openTransform, readTransform, readTransformFile } from "./read.js";
export * from "./resample.js";
export { batchVolumes, resampleFrames } from "./stream.js";
export type { Geometry, Transform, Warper } from "./transform.js";
