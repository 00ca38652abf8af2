export * from "./footprint.js";
export * from "./image.js";
export * from "./missing.js";
export * from "./smoothed.js";
export * from "./streams.js";
export * from "./wire.js";
export * from "./workspace.js";
export * from "./shared-memory.js";
