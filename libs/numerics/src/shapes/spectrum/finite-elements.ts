/** Linear finite elements for the Laplace-Beltrami operator. */
import type { Pencil } from "@fornix/kernels";
import { edgesOf } from "../meshes/edges.js";
import { groupByKey } from "../meshes/groups.js";
import { type Mesh, nextCorner, surfaceArea, triangleArea, vertexCount } from "../meshes/mesh.js";

/** A triangle is flat if its height is below this share of its longest side. */
const FLAT_HEIGHT = 1e-8;
/** The area that a flat triangle is given, as a share of the mean. */
const FLAT_AREA = 1e-4;

export interface Elements {
  /** The matrices of the surface once it is scaled to unit area. */
  readonly pencil: Pencil;
  readonly area: number;
  readonly flatTriangles: number;
}

export function finiteElements(mesh: Mesh): Elements {
  const edges = edgesOf(mesh);
  const size = vertexCount(mesh);
  const area = surfaceArea(mesh);
  const triangleCount = mesh.triangles.length / 3;
  const flatArea = (FLAT_AREA * area) / triangleCount;

  const edgeStiffness = new Float64Array(edges.count);
  const edgeMass = new Float64Array(edges.count);
  const dots = new Float64Array(3);
  let flatTriangles = 0;
  for (let triangle = 0; triangle < triangleCount; triangle++) {
    for (let i = 0; i < 3; i++) dots[i] = dotOfSidesAt(mesh, 3 * triangle + i);
    const longestSquared = Math.max(dots[0] + dots[1], dots[1] + dots[2], dots[2] + dots[0]);
    let ownArea = triangleArea(mesh, triangle);
    if (2 * ownArea <= FLAT_HEIGHT * longestSquared) {
      flatTriangles++;
      ownArea = flatArea;
      widen(dots, longestSquared, flatArea);
    }
    for (let i = 0; i < 3; i++) {
      const opposite = edges.ofCorner[nextCorner(3 * triangle + i)];
      // The cotangent of the angle at corner i is its dot product over twice the area.
      edgeStiffness[opposite] -= dots[i] / (4 * ownArea);
      edgeMass[opposite] += ownArea / (12 * area);
    }
  }

  const { start, items } = groupByKey(edges.ends, size);
  const neighbours = items.map((end) => edges.ends[end ^ 1]);
  const stiffness = new Float64Array(items.length);
  const mass = new Float64Array(items.length);
  for (let at = 0; at < items.length; at++) {
    stiffness[at] = edgeStiffness[items[at] >> 1];
    mass[at] = edgeMass[items[at] >> 1];
  }
  return { pencil: { size, start, neighbours, stiffness, mass }, area, flatTriangles };
}

function dotOfSidesAt({ vertices, triangles }: Mesh, corner: number): number {
  const a = 3 * triangles[corner];
  const b = 3 * triangles[nextCorner(corner)];
  const c = 3 * triangles[nextCorner(nextCorner(corner))];
  let dot = 0;
  for (let axis = 0; axis < 3; axis++) {
    dot += (vertices[b + axis] - vertices[a + axis]) * (vertices[c + axis] - vertices[a + axis]);
  }
  return dot;
}

/**
 * A flat triangle has infinite cotangents. This turns its dot products into those of a thin triangle with the given
 * area, which ties its vertices together nearly as the limit would.
 */
function widen(dots: Float64Array, longestSquared: number, area: number): void {
  const heightSquared = (2 * area) ** 2 / longestSquared;
  // Lift the middle vertex off the longest side; if that is too short to stand on, be equilateral.
  if (heightSquared < longestSquared) dots[dots.indexOf(Math.min(...dots))] += heightSquared;
  else dots.fill((2 * area) / Math.sqrt(3));
}
