import { counted } from "@fornix/errors";
import { AnalysisFailure } from "./analysis-failure.js";
import { type Mesh, surfaceArea, withoutCollapsedTriangles } from "./meshes/mesh.js";
import { enclosedVolume } from "./meshes/volume.js";
import { surfaceSpectrum } from "./spectrum/surface-spectrum.js";

export interface ShapeOptions {
  /** The number of eigenvalues, the first of which is 0. */
  readonly num: number;
  /** `surface` and `geometry` multiply the eigenvalues by the area, `volume` by volume^(2/3). */
  readonly norm: "none" | "surface" | "geometry" | "volume";
  /** Whether eigenvalue k, from 0, is then divided by k + 1. */
  readonly reweight: boolean;
}

export interface Shape {
  readonly eigenvalues: Float64Array;
  readonly area: number;
  readonly volume: number;
  /** Clauses about anything that a reader of the numbers should know. */
  readonly remarks: readonly string[];
}

/** A volume below this share of area^(3/2) is the rounding error of a surface folded flat. A sphere has 0.094. */
const MIN_RELATIVE_VOLUME = 1e-12;

/** The Shape-DNA of one surface. Throws an AnalysisFailure if it has none. */
export function describeShape(given: Mesh, { num, norm, reweight }: ShapeOptions): Shape {
  const mesh = withoutCollapsedTriangles(given);
  const area = surfaceArea(mesh);
  if (!(area > 0 && area < Infinity)) throw new AnalysisFailure(`its area is ${area}`);
  const enclosed = enclosedVolume(mesh);
  const volume = enclosed ?? 0;
  if (norm === "volume" && volume <= MIN_RELATIVE_VOLUME * area ** 1.5) {
    const reason = enclosed === undefined ? "is not closed" : "encloses nothing";
    throw new AnalysisFailure(`its surface ${reason}, so there is no volume to normalise by`);
  }
  const { eigenvalues, pieces, flatTriangles } = surfaceSpectrum(mesh, num);
  const factor = { none: 1, surface: area, geometry: area, volume: volume ** (2 / 3) }[norm];

  const remarks = [];
  if (enclosed === undefined) remarks.push("its surface is not closed, so its volume is stored as 0");
  if (pieces > 1) remarks.push(`its surface has ${pieces} separate pieces, and each adds an eigenvalue of 0`);
  if (flatTriangles > 0) remarks.push(`it has ${counted(flatTriangles, "triangle")} with no area, taken as very thin`);
  return {
    eigenvalues: eigenvalues.map((value, k) => (value * factor) / (reweight ? k + 1 : 1)),
    area,
    volume,
    remarks,
  };
}
