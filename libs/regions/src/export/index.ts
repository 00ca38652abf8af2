export * from "./files.js";
export * from "./merge.js";
