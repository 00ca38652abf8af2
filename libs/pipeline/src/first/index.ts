export * from "./first-pipeline.js";
