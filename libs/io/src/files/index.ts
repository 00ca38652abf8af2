export * from "./atomic.js";
export * from "./byte-source.js";
export * from "./digest.js";
export * from "./file-error.js";
export * from "./lock.js";
export * from "./permissions.js";
export * from "./roots.js";
export * from "./within.js";
