import { AnalysisFailure } from "../analysis-failure.js";
import { type Edges, edgesOf } from "./edges.js";
import { groupByKey } from "./groups.js";
import { determinant, type Mesh, nextCorner } from "./mesh.js";

/** The volume that a mesh encloses, or undefined if it has a rim. Triangles need not all face the same way. */
export function enclosedVolume(mesh: Mesh): number | undefined {
  const { triangles } = mesh;
  const edges = edgesOf(mesh);
  const uses = new Int32Array(edges.count);
  for (let corner = 0; corner < triangles.length; corner++) uses[edges.ofCorner[corner]]++;
  if (uses.includes(1)) return undefined;

  const signs = consistentSigns(mesh, edges);
  const balance = new Int32Array(edges.count);
  for (let corner = 0; corner < triangles.length; corner++) {
    balance[edges.ofCorner[corner]] += signs[triangleOf(corner)] * direction(mesh, corner);
  }
  if (balance.some((excess) => excess !== 0)) {
    throw new AnalysisFailure("its triangles cannot be oriented consistently, so it has no inside");
  }

  // Measured from a point of the surface, no digits are lost to its distance from the origin.
  const points = mesh.vertices.map((value, i) => value - mesh.vertices[3 * triangles[0] + (i % 3)]);
  let sum = 0;
  for (let t = 0; t < signs.length; t++) {
    sum += signs[t] * determinant(points, triangles[3 * t], triangles[3 * t + 1], triangles[3 * t + 2]);
  }
  return Math.abs(sum) / 6;
}

const triangleOf = (corner: number): number => Math.floor(corner / 3);

const direction = ({ triangles }: Mesh, corner: number): number =>
  triangles[corner] < triangles[nextCorner(corner)] ? 1 : -1;

/** -1 for each triangle that must be turned over to agree with most of its sheet, 1 for the others. */
function consistentSigns(mesh: Mesh, edges: Edges): Int8Array {
  const { start, items } = groupByKey(edges.ofCorner, edges.count);
  const signs = new Int8Array(mesh.triangles.length / 3);
  const queue = new Int32Array(signs.length);
  for (let seed = 0; seed < signs.length; seed++) {
    if (signs[seed] !== 0) continue;
    signs[seed] = 1;
    queue[0] = seed;
    let size = 1;
    let majority = 0;
    for (let head = 0; head < size; head++) {
      const triangle = queue[head];
      majority += signs[triangle];
      for (let corner = 3 * triangle; corner < 3 * triangle + 3; corner++) {
        const edge = edges.ofCorner[corner];
        if (start[edge + 1] - start[edge] !== 2) continue;
        const twin = items[start[edge]] + items[start[edge] + 1] - corner;
        if (signs[triangleOf(twin)] !== 0) continue;
        signs[triangleOf(twin)] = -signs[triangle] * direction(mesh, corner) * direction(mesh, twin);
        queue[size++] = triangleOf(twin);
      }
    }
    if (majority < 0) for (let i = 0; i < size; i++) signs[queue[i]] *= -1;
  }
  return signs;
}
