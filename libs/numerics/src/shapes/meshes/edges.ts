import { groupByKey } from "./groups.js";
import { type Mesh, nextCorner, vertexCount } from "./mesh.js";

/** The edges of a mesh, each counted once whatever its direction. */
export interface Edges {
  readonly count: number;
  /** For each corner, the edge that leads from it to the next corner. */
  readonly ofCorner: Int32Array;
  /** The two vertices of each edge. */
  readonly ends: Int32Array;
}

export function edgesOf(mesh: Mesh): Edges {
  const { triangles } = mesh;
  const lowerEnds = triangles.map((vertex, corner) => Math.min(vertex, triangles[nextCorner(corner)]));
  const { start, items } = groupByKey(lowerEnds, vertexCount(mesh));
  const ofCorner = new Int32Array(triangles.length);
  const ends = new Int32Array(2 * triangles.length);
  const latestEdgeTo = new Int32Array(vertexCount(mesh)).fill(-1);
  let count = 0;
  for (let lower = 0; lower < latestEdgeTo.length; lower++) {
    const firstEdge = count;
    for (let at = start[lower]; at < start[lower + 1]; at++) {
      const corner = items[at];
      const upper = Math.max(triangles[corner], triangles[nextCorner(corner)]);
      if (latestEdgeTo[upper] < firstEdge) {
        ends[2 * count] = lower;
        ends[2 * count + 1] = upper;
        latestEdgeTo[upper] = count++;
      }
      ofCorner[corner] = latestEdgeTo[upper];
    }
  }
  return { count, ofCorner, ends: ends.subarray(0, 2 * count) };
}
