export * from "./fetch.js";
export * from "./job-folder.js";
export * from "./needed.js";
