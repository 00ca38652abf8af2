/** Shapes whose answers are known. */
import fc from "fast-check";

export const meshOf = (points, triangles) => ({
  vertices: new Float64Array(points.flat()),
  triangles: new Int32Array(triangles.flat()),
});

const triples = (values) => Array.from({ length: values.length / 3 }, (_, i) => [...values.subarray(3 * i, 3 * i + 3)]);
export const pointsOf = (mesh) => triples(mesh.vertices);
export const trianglesOf = (mesh) => triples(mesh.triangles);

export const moved = (mesh, move) => meshOf(pointsOf(mesh).map(move), trianglesOf(mesh));

export function joined(...meshes) {
  const [points, triangles] = [[], []];
  for (const mesh of meshes) {
    triangles.push(...trianglesOf(mesh).map((triangle) => triangle.map((vertex) => vertex + points.length)));
    points.push(...pointsOf(mesh));
  }
  return meshOf(points, triangles);
}

/** Builds a mesh from triangles of points, welding equal points. */
function welded(faces) {
  const points = [...new Map(faces.flat().map((point) => [String(point), point])).values()];
  const numbers = new Map(points.map((point, i) => [String(point), i]));
  return meshOf(
    points,
    faces.map((face) => face.map((point) => numbers.get(String(point)))),
  );
}

/** An octahedron whose triangles are split in four `levels` times, on the sphere. It keeps all 48 symmetries. */
export function sphere(levels, radius = 1) {
  const middle = (p, q) => p.map((x, i) => x + q[i]).map((x, _, sum) => x / Math.hypot(...sum));
  let faces = [1, -1].flatMap((x) =>
    [1, -1].flatMap((y) =>
      [1, -1].map((z) => {
        const face = [
          [x, 0, 0],
          [0, y, 0],
          [0, 0, z],
        ];
        return x * y * z > 0 ? face : face.reverse();
      }),
    ),
  );
  for (let level = 0; level < levels; level++) {
    faces = faces.flatMap(([a, b, c]) => {
      const [ab, bc, ca] = [middle(a, b), middle(b, c), middle(c, a)];
      return [
        [a, ab, ca],
        [b, bc, ab],
        [c, ca, bc],
        [ab, bc, ca],
      ];
    });
  }
  return moved(welded(faces), (point) => point.map((x) => x * radius));
}

/** Unit squares, each cut in four about its centre, placed by `place(u, v)`. */
function squares(width, height, place) {
  return Array.from({ length: width * height }, (_, i) => {
    const [u, v] = [i % width, Math.floor(i / width)];
    const rim = [place(u, v), place(u + 1, v), place(u + 1, v + 1), place(u, v + 1)];
    return rim.map((point, k) => [place(u + 0.5, v + 0.5), point, rim[(k + 1) % 4]]);
  }).flat();
}

export const rectangle = (width, height) => welded(squares(width, height, (u, v) => [u, v, 0]));

export function cube(side) {
  const rolled = (point, by) => point.map((_, i) => point[(i + by) % 3]);
  return welded(
    [0, 1, 2].flatMap((by) => [
      ...squares(side, side, (u, v) => rolled([u, v, side], by)),
      ...squares(side, side, (u, v) => rolled([v, u, 0], by)),
    ]),
  );
}

/** Equal strips that share one edge, like the pages of a book. Many eigenvalues occur `pages - 1` times. */
export function book(pages, length) {
  return welded(
    Array.from({ length: pages }, (_, page) => {
      const angle = (2 * Math.PI * page) / pages;
      return squares(length, 1, (u, v) => [u * Math.cos(angle), u * Math.sin(angle), v]);
    }).flat(),
  );
}

export const IDENTITY = Float64Array.of(1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0);

export function gridOf(shape, labelAt, affine = IDENTITY) {
  const [nx, ny, nz] = shape;
  const labels = new Uint8Array(nx * ny * nz).map((_, i) =>
    labelAt(i % nx, Math.floor(i / nx) % ny, Math.floor(i / (nx * ny)), i),
  );
  return { shape, affine, labels };
}

/** Grids of 0 and 1, with at least one 1. */
export const voxelSets = (maxSide) => {
  const side = fc.integer({ min: 1, max: maxSide });
  return fc.tuple(side, side, side).chain((shape) => {
    const count = shape[0] * shape[1] * shape[2];
    return fc
      .array(fc.boolean(), { minLength: count, maxLength: count })
      .filter((inside) => inside.includes(true))
      .map((inside) => gridOf(shape, (_x, _y, _z, i) => Number(inside[i])));
  });
};
