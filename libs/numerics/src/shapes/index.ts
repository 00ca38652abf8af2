export { brainPrint, type BrainPrint } from "./brain-print.js";
export { parseSegmentation } from "./formats/segmentation.js";
export { parseSurface } from "./formats/surface.js";
export { MAX_EIGENVALUES } from "./limits.js";
export { brainPrintBytes } from "./memory.js";
export type { Mesh } from "./meshes/mesh.js";
