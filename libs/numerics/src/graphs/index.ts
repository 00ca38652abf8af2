export { isPositiveDefinite } from "@fornix/kernels";
export { networkMeans } from "./networks.js";
export {
  followsRows,
  type Measure,
  measureNodes,
  MEASURES,
  NAN_POLICIES,
  type NanPolicy,
  needsSymmetry,
  usesPaths,
} from "./nodes.js";
export { packTriangle } from "./symmetric.js";
export { fitTangentSpace } from "./tangent.js";
export { applyThresholds, type Caution, hasThresholds, NEGATIVE_POLICIES, type Thresholds } from "./thresholds.js";
export { isSymmetric, type Weights } from "./weights.js";
