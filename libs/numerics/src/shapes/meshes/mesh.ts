/** A surface of triangles. */
export interface Mesh {
  /** x, y and z of each vertex, in mm. */
  readonly vertices: Float64Array;
  /** Three vertex numbers for each triangle, from 0. */
  readonly triangles: Int32Array;
}

export const vertexCount = (mesh: Mesh): number => mesh.vertices.length / 3;

/** A corner is an index into `triangles`. This is the following corner of the same triangle. */
export const nextCorner = (corner: number): number => (corner % 3 === 2 ? corner - 2 : corner + 1);

/** det(a, b, c) of three of the `points`. */
export function determinant(points: Float64Array, a: number, b: number, c: number): number {
  const [p, i, j, k] = [points, 3 * a, 3 * b, 3 * c];
  return (
    p[i] * (p[j + 1] * p[k + 2] - p[j + 2] * p[k + 1]) +
    p[i + 1] * (p[j + 2] * p[k] - p[j] * p[k + 2]) +
    p[i + 2] * (p[j] * p[k + 1] - p[j + 1] * p[k])
  );
}

export function triangleArea({ vertices, triangles }: Mesh, triangle: number): number {
  const a = 3 * triangles[3 * triangle];
  const b = 3 * triangles[3 * triangle + 1];
  const c = 3 * triangles[3 * triangle + 2];
  const ux = vertices[b] - vertices[a];
  const uy = vertices[b + 1] - vertices[a + 1];
  const uz = vertices[b + 2] - vertices[a + 2];
  const vx = vertices[c] - vertices[a];
  const vy = vertices[c + 1] - vertices[a + 1];
  const vz = vertices[c + 2] - vertices[a + 2];
  return Math.sqrt((uy * vz - uz * vy) ** 2 + (uz * vx - ux * vz) ** 2 + (ux * vy - uy * vx) ** 2) / 2;
}

export function surfaceArea(mesh: Mesh): number {
  let area = 0;
  for (let triangle = 0; triangle < mesh.triangles.length / 3; triangle++) area += triangleArea(mesh, triangle);
  return area;
}

/** Leaves out triangles that name a vertex twice: they have no area, and their edges cancel. */
export function withoutCollapsedTriangles({ vertices, triangles }: Mesh): Mesh {
  const kept = new Int32Array(triangles.length);
  let length = 0;
  for (let at = 0; at < triangles.length; at += 3) {
    const [a, b, c] = [triangles[at], triangles[at + 1], triangles[at + 2]];
    if (a === b || b === c || c === a) continue;
    kept[length++] = a;
    kept[length++] = b;
    kept[length++] = c;
  }
  return { vertices, triangles: kept.subarray(0, length) };
}
