export { designTrialsSeparately, designTrialsTogether, planBetaSeries } from "./beta-series.js";
export { type ContrastWeights, parseContrast, quoteTrialType } from "./contrast.js";
export { buildNuisanceColumns, buildTaskColumns, type Column, listTrialTypes, type Model } from "./design.js";
export { planGlm } from "./glm.js";
export { basisVectors, factorizeColumns, solveWeights } from "./least-squares.js";
export type { Clock, Hrf, TaskEvent } from "./response.js";
export type { Fitted } from "./scaling.js";
export { planTToZ } from "./t-to-z.js";
