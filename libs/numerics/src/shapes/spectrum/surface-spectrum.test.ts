import fc from "fast-check";
import { vertexCount } from "../meshes/mesh.js";
import { voxelMesher } from "../meshes/voxel-surface.js";
import { denseSpectrum, worstError } from "../testing/dense-spectrum.js";
import {
  book,
  cube,
  joined,
  meshOf,
  moved,
  pointsOf,
  rectangle,
  sphere,
  trianglesOf,
  voxelSets,
} from "../testing/meshes.js";
import { surfaceSpectrum } from "./surface-spectrum.js";

const spectrum = (mesh, count) => surfaceSpectrum(mesh, count).eigenvalues;

test("a sphere has l(l + 1) / r², 2l + 1 times each", () => {
  const radius = 70;
  const exact = [0, 1, 2, 3, 4, 5, 6].flatMap((l) => Array(2 * l + 1).fill((l * (l + 1)) / radius ** 2));
  const found = spectrum(sphere(5, radius), exact.length);
  expect(found[0]).toBe(0);
  expect(worstError(found, exact)).toBeLessThan(0.02);
});

test("the error on a sphere falls fourfold when the edges are halved", () => {
  const [coarse, fine] = [3, 4].map((levels) => spectrum(sphere(levels), 2)[1] - 2);
  expect(coarse / fine).toBeCloseTo(4, 1);
});

test.each([
  [64, 40],
  [3000, 1],
])("a rectangle of %i x %i has the spectrum of a membrane with a free rim", (width, height) => {
  const exact = Array.from(
    { length: 144 },
    (_, i) => Math.PI ** 2 * (((i % 12) / width) ** 2 + (Math.floor(i / 12) / height) ** 2),
  );
  expect(worstError(spectrum(rectangle(width, height), 12), exact.sort((a, b) => a - b).slice(0, 12))).toBeLessThan(
    0.005,
  );
});

test.each([
  ["an octahedron", sphere(0)],
  ["a sphere", sphere(2)],
  ["a cube", cube(3)],
  ["a book with eigenvalues that occur 24 times", book(25, 2)],
  ["equal and unequal pieces", joined(sphere(1), cube(1), sphere(1), sphere(0, 3), sphere(1))],
  [
    "one triangle",
    meshOf(
      [
        [0, 0, 0],
        [3, 0, 0],
        [1, 2, 0],
      ],
      [[0, 1, 2]],
    ),
  ],
])("%s matches a dense solver, repeats included, wherever the list is cut", (_, mesh) => {
  const all = denseSpectrum(mesh);
  for (const count of [1, 2, 3, 4, 5, 6, 7, 10, 17, 26, 30, 50, all.length - 1, all.length]) {
    if (count <= all.length) expect(worstError(spectrum(mesh, count), all.slice(0, count))).toBeLessThan(1e-9);
  }
});

test("the surfaces of random voxels match a dense solver", () => {
  fc.assert(
    fc.property(voxelSets(3), fc.nat(60), (grid, draw) => {
      const mesh = voxelMesher(grid)([1]);
      const count = 1 + (draw % vertexCount(mesh));
      expect(worstError(spectrum(mesh, count), denseSpectrum(mesh).slice(0, count))).toBeLessThan(1e-9);
    }),
    { numRuns: 40 },
  );
});

const potato = moved(sphere(3), ([x, y, z]) => [3 * x + y * y, 2 * y + x * z, z + 0.3 * x * x]);

test("turning, mirroring and shifting change nothing, and scaling by s divides by s²", () => {
  const expected = spectrum(potato, 12);
  const between = (min, max) => fc.double({ min, max, noNaN: true });
  fc.assert(
    fc.property(between(0, 7), between(-100, 100), between(-6, 6), (angle, shift, power) => {
      const [cos, sin, scale] = [Math.cos(angle), Math.sin(angle), 10 ** power];
      const mesh = moved(potato, ([x, y, z]) =>
        [cos * x - sin * y, z, sin * x + cos * y].map((v) => (v + shift) * scale),
      );
      expect(
        worstError(
          spectrum(mesh, 12).map((value) => value * scale ** 2),
          expected,
        ),
      ).toBeLessThan(1e-9);
    }),
    { numRuns: 20 },
  );
});

test("the same mesh gives the same bits, whatever was computed in between", () => {
  const first = spectrum(cube(5), 20);
  spectrum(potato, 30);
  expect(spectrum(cube(5), 20)).toEqual(first);
});

test("vertices that no triangle uses are ignored", () => {
  expect(spectrum(joined(meshOf([[9, 9, 9]], []), potato), 8)).toEqual(spectrum(potato, 8));
});

describe("triangles with no area", () => {
  const [a, b, c] = trianglesOf(potato)[100];
  const points = pointsOf(potato);
  /** The same shape, with a new vertex in one triangle, at `height` along the way from side ab to c. */
  const split = (along, height) => {
    const point = points[a].map((x, i) => (1 - height) * (x + along * (points[b][i] - x)) + height * points[c][i]);
    const v = points.length;
    return meshOf([...points, point], trianglesOf(potato).toSpliced(100, 1, [a, b, v], [b, c, v], [c, a, v]));
  };

  test.each([
    ["a vertex on another", split(0, 0), 2],
    ["a vertex on an edge", split(0.4, 0), 1],
    ["a vertex very near an edge", split(0.4, 1e-7), 0],
    [
      "a whisker",
      meshOf([...points, points[a], points[a]], [...trianglesOf(potato), [a, points.length, points.length + 1]]),
      1,
    ],
  ])("%s leaves the spectrum as it was", (_, mesh, flat) => {
    const { eigenvalues, flatTriangles } = surfaceSpectrum(mesh, 20);
    expect(flatTriangles).toBe(flat);
    expect(worstError(eigenvalues, spectrum(potato, 20))).toBeLessThan(1e-5);
  });

  test("a mesh with many of them has no spectrum", () => {
    const halfCrushed = moved(potato, (point) => (point[2] < 0 ? [0, 0, 0] : point));
    expect(() => spectrum(halfCrushed, 5)).toThrow(/degenerate, with no area in \d+ of its 512 triangles/);
  });
});

test("a mesh has no more eigenvalues than vertices", () => {
  expect(() => spectrum(sphere(0), 7)).toThrow("6 vertices, too few for 7 eigenvalues");
});

test("triangles between random vertices are refused before they are factorised", () => {
  const size = 8000;
  const points = Array.from({ length: size }, (_, i) => [Math.sin(i), Math.cos(2.3 * i), Math.sin(0.7 * i)]);
  const far = fc.sample(fc.noBias(fc.integer({ min: 2, max: size - 1 })), size);
  const tangle = meshOf(
    points,
    far.map((step, i) => [i, (i + 1) % size, (i + step) % size]),
  );
  expect(() => spectrum(tangle, 5)).toThrow("too tangled");
});
