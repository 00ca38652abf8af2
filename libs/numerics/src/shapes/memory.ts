import { formatBytes, tooLarge } from "@fornix/errors";
import { vectorsNeeded } from "./spectrum/smallest-eigenvalues.js";

/** What one kernel call may use. */
const MAX_SOLVER_BYTES = 2 ** 31;
/** The parsed segmentation and its unpacked file, at 256³ voxels. */
const SEGMENTATION_BYTES = 96 * 2 ** 20;
/** Four meshes, and the copies, edges and matrices of the one in hand, with what awaits collection. */
const MESH_BYTES_PER_VERTEX = 1000;

function solverBytes(vertices: number, num: number): number {
  // The factor grows as n log n. The rest is the matrices, the fronts and the updates between them.
  const matrixEntries = 3.2 * Math.log2(vertices + 1) + 40;
  return 8 * vertices * (matrixEntries + vectorsNeeded(vertices, num));
}

/**
 * An estimate of the peak memory of parsing a subject's files and computing their BrainPrint. At 1 mm, a cortical
 * surface has about 140,000 vertices, and the largest of the others, the cerebellum, under 50,000.
 */
export function brainPrintBytes(largestVertexCount: number, num: number): number {
  const projectedMatrices = 8 * 8 * vectorsNeeded(largestVertexCount, num) ** 2;
  const meshes = MESH_BYTES_PER_VERTEX * largestVertexCount;
  return Math.ceil(SEGMENTATION_BYTES + meshes + projectedMatrices + solverBytes(largestVertexCount, num));
}

export function checkSolverFits(structure: string, vertices: number, num: number): void {
  const bytes = solverBytes(vertices, num);
  if (bytes <= MAX_SOLVER_BYTES) return;
  throw tooLarge(
    `${structure}: ${num} eigenvalues of ${vertices} vertices need ${formatBytes(bytes)}; ` +
      `the limit for one surface is ${formatBytes(MAX_SOLVER_BYTES)}. Lower num.`,
  );
}
