import { counted } from "@fornix/errors";
import { AnalysisFailure } from "../analysis-failure.js";
import { type Mesh, vertexCount } from "../meshes/mesh.js";
import { connectedPieces } from "../meshes/pieces.js";
import { finiteElements } from "./finite-elements.js";
import { smallestEigenvalues } from "./smallest-eigenvalues.js";

/** With more flat triangles than this, the repairs would shape the result. */
const MAX_FLAT_SHARE = 0.1;

export interface Spectrum {
  /** In mm⁻², ascending. Each connected piece contributes one exact 0. */
  readonly eigenvalues: Float64Array;
  readonly pieces: number;
  /** The triangles that had no area and were given a little. */
  readonly flatTriangles: number;
}

/** The `count` smallest Laplace-Beltrami eigenvalues of a mesh in which no triangle names a vertex twice. */
export function surfaceSpectrum(mesh: Mesh, count: number): Spectrum {
  const { sizes, extract } = connectedPieces(mesh);
  const vertices = sizes.reduce((sum, size) => sum + size, 0);
  if (vertices < count) {
    throw new AnalysisFailure(
      `its surface has ${vertices} vertices, too few for ${counted(count, "eigenvalue")} (num)`,
    );
  }
  // Pieces do not interact, and the zeros of the others come before any positive value of one.
  const mostFromOne = Math.max(1, count - (sizes.length - 1));
  const values: number[] = [];
  let flatTriangles = 0;
  for (let index = 0; index < Math.min(sizes.length, count); index++) {
    const piece = extract(index);
    const { pencil, area, flatTriangles: flat } = finiteElements(piece);
    const triangles = piece.triangles.length / 3;
    if (flat > MAX_FLAT_SHARE * triangles) {
      const whose = sizes.length === 1 ? "its" : "one piece's";
      throw new AnalysisFailure(
        `it is degenerate, with no area in ${flat} of ${whose} ${counted(triangles, "triangle")}`,
      );
    }
    flatTriangles += flat;
    values.push(...smallestEigenvalues(pencil, Math.min(mostFromOne, vertexCount(piece))).map((value) => value / area));
  }
  return { eigenvalues: new Float64Array(values).sort().slice(0, count), pieces: sizes.length, flatTriangles };
}
