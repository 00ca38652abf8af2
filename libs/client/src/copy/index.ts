export * from "./copy-pipeline.js";
