export * from "./memory.js";
export * from "./status.js";
export * from "./volumes.js";
