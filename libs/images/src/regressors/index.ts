export * from "./choose-confounds.js";
export * from "./confound-table.js";
export * from "./motion-summary.js";
export * from "./regressor.js";
export * from "./strategy.js";
export * from "./task.js";
export * from "./wording.js";
