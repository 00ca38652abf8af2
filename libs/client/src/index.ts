export * from "./recompute.js";
export * from "./selectors.js";
export * from "./stored-feature.js";
