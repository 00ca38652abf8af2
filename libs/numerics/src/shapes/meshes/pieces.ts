import { groupByKey } from "./groups.js";
import { type Mesh, nextCorner, vertexCount } from "./mesh.js";

/** The connected pieces of a mesh. A vertex that no triangle uses is in none. */
export interface Pieces {
  /** The number of vertices in each piece. */
  readonly sizes: readonly number[];
  readonly extract: (piece: number) => Mesh;
}

export function connectedPieces(mesh: Mesh): Pieces {
  const { triangles } = mesh;
  const rootOf = joinVertices(mesh);
  const pieceOfRoot = new Int32Array(vertexCount(mesh)).fill(-1);
  const numberInPiece = new Int32Array(vertexCount(mesh)).fill(-1);
  const pieceOfTriangle = new Int32Array(triangles.length / 3);
  const sizes: number[] = [];
  for (let corner = 0; corner < triangles.length; corner++) {
    const vertex = triangles[corner];
    const root = rootOf(vertex);
    if (pieceOfRoot[root] < 0) pieceOfRoot[root] = sizes.push(0) - 1;
    if (numberInPiece[vertex] < 0) numberInPiece[vertex] = sizes[pieceOfRoot[root]]++;
    if (corner % 3 === 0) pieceOfTriangle[corner / 3] = pieceOfRoot[root];
  }
  const { start, items } = groupByKey(pieceOfTriangle, sizes.length);

  function extract(piece: number): Mesh {
    const vertices = new Float64Array(3 * sizes[piece]);
    const corners = new Int32Array(3 * (start[piece + 1] - start[piece]));
    for (let corner = 0; corner < corners.length; corner++) {
      const vertex = triangles[3 * items[start[piece] + Math.floor(corner / 3)] + (corner % 3)];
      corners[corner] = numberInPiece[vertex];
      for (let axis = 0; axis < 3; axis++) vertices[3 * corners[corner] + axis] = mesh.vertices[3 * vertex + axis];
    }
    return { vertices, triangles: corners };
  }
  return { sizes, extract };
}

/** Union-find: gives a function from a vertex to one vertex that stands for its piece. */
function joinVertices(mesh: Mesh): (vertex: number) => number {
  const parent = new Int32Array(vertexCount(mesh)).map((_, vertex) => vertex);
  function rootOf(vertex: number): number {
    while (parent[vertex] !== vertex) {
      parent[vertex] = parent[parent[vertex]];
      vertex = parent[vertex];
    }
    return vertex;
  }
  for (let corner = 0; corner < mesh.triangles.length; corner++) {
    const a = rootOf(mesh.triangles[corner]);
    const b = rootOf(mesh.triangles[nextCorner(corner)]);
    parent[Math.max(a, b)] = Math.min(a, b);
  }
  return rootOf;
}
