import fc from "fast-check";
import { gridOf, pointsOf, trianglesOf, voxelSets } from "../testing/meshes.js";
import { surfaceArea, triangleArea, vertexCount } from "./mesh.js";
import { connectedPieces } from "./pieces.js";
import { enclosedVolume } from "./volume.js";
import { voxelMesher } from "./voxel-surface.js";

const surfaceOf = (grid) => voxelMesher(grid)([1]);

test("one voxel gives the octahedron on its face centres, in mm", () => {
  const affine = Float64Array.of(0, 2, 0, 10, -4, 0, 0, 20, 0, 0, 6, 30);
  const mesh = surfaceOf(gridOf([2, 1, 1], (x) => x, affine));
  expect(pointsOf(mesh).map(String).sort()).toEqual([
    "10,14,30",
    "10,16,27",
    "10,16,33",
    "10,18,30",
    "11,16,30",
    "9,16,30",
  ]);
  expect(enclosedVolume(mesh)).toBeCloseTo((2 * 4 * 6) / 6, 12);
});

test("a box that fills the grid is closed, with bevelled edges and corners", () => {
  const mesh = surfaceOf(gridOf([5, 4, 3], () => 1));
  // Between the outermost voxel centres lies a box of 4 x 3 x 2.
  const [faces, edges] = [2 * (4 * 3 + 3 * 2 + 2 * 4), 4 * (4 + 3 + 2)];
  expect(surfaceArea(mesh)).toBeCloseTo(faces + edges * Math.SQRT1_2 + Math.sqrt(3), 10);
  expect(enclosedVolume(mesh)).toBeCloseTo(24 + faces / 2 + edges / 8 + 1 / 6, 10);
});

test("only the labels asked for are inside, and labels without voxels give an empty mesh", () => {
  const mesher = voxelMesher(gridOf([3, 1, 1], (x) => [7, 9, 8][x]));
  expect(connectedPieces(mesher([7, 8, 200])).sizes).toEqual([6, 6]);
  expect(connectedPieces(mesher([7, 9])).sizes).toEqual([10]);
  expect(vertexCount(mesher([200]))).toBe(0);
});

test("voxels that share an edge are joined, and those that share only a corner are not", () => {
  const pieces = (other) =>
    connectedPieces(surfaceOf(gridOf([2, 2, 2], (_x, _y, _z, i) => Number(i === 0 || i === other))));
  expect([3, 5, 6, 7].map((other) => pieces(other).sizes.length)).toEqual([1, 1, 1, 2]);
});

function expectClosedAndOriented(grid) {
  const mesh = surfaceOf(grid);
  const triangles = trianglesOf(mesh);
  const arrows = triangles.flatMap((triangle) => triangle.map((from, i) => [from, triangle[(i + 1) % 3]]));
  const known = new Set(arrows.map(String));
  expect(known.size).toBe(arrows.length);
  expect(arrows.every(([from, to]) => known.has(`${to},${from}`))).toBe(true);
  expect(new Set(pointsOf(mesh).map(String)).size).toBe(vertexCount(mesh));
  expect(Math.min(...triangles.map((_, i) => triangleArea(mesh, i)))).toBeGreaterThan(0.05);
}

test("every pattern of one cube gives a closed, consistently oriented surface", () => {
  for (let bits = 1; bits < 256; bits++) expectClosedAndOriented(gridOf([2, 2, 2], (_x, _y, _z, i) => (bits >> i) & 1));
});

test("every set of voxels gives a closed, consistently oriented surface", () => {
  fc.assert(fc.property(voxelSets(6), expectClosedAndOriented));
});

test("area and volume do not depend on the order in which the axes are stored", () => {
  fc.assert(
    fc.property(voxelSets(5), (grid) => {
      const [nx, ny, nz] = grid.shape;
      const turned = gridOf([nz, nx, ny], (z, x, y) => grid.labels[nx - 1 - x + nx * (y + ny * z)]);
      expect(surfaceArea(surfaceOf(turned))).toBeCloseTo(surfaceArea(surfaceOf(grid)), 9);
      expect(enclosedVolume(surfaceOf(turned))).toBeCloseTo(enclosedVolume(surfaceOf(grid)), 9);
    }),
  );
});

test("noise that would pass the limit on vertices is given up", () => {
  const sparseDots = gridOf([112, 112, 112], (x, y, z) => x & y & z & 1);
  expect(() => surfaceOf(sparseDots)).toThrow("more than the limit of 1000000 vertices");
});
