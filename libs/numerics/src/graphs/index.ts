export { isSymmetric } from "./weights.js";
export { type Measure, measureNodes, MEASURES, NAN_POLICIES, needsSymmetry } from "./nodes.js";
