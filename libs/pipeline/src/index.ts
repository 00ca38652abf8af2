export * from "./document.js";
export * from "./editor-schema.js";
export { MAX_PIPELINE_BYTES } from "./limits.js";
export * from "./load.js";
export * from "./register.js";
export { outlineProblems, type SoundParts, soundParts } from "./schema.js";
export * from "./written.js";
