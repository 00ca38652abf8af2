import fc from "fast-check";
import { cube, joined, meshOf, moved, pointsOf, trianglesOf } from "../testing/meshes.js";
import { enclosedVolume } from "./volume.js";

const flipped = (mesh, which) =>
  meshOf(
    pointsOf(mesh),
    trianglesOf(mesh).map((triangle, i) => (which(i) ? triangle.reverse() : triangle)),
  );

test("a cube keeps its volume far from the origin", () => {
  expect(enclosedVolume(moved(cube(3), (point) => point.map((x) => x + 1e7 / 3)))).toBeCloseTo(27, 6);
});

test("the volume is the same whichever way each triangle faces", () => {
  fc.assert(
    fc.property(fc.array(fc.boolean(), { minLength: 96, maxLength: 96 }), (flips) => {
      expect(enclosedVolume(flipped(cube(2), (i) => flips[i]))).toBeCloseTo(8, 12);
    }),
  );
});

test("pieces add up, even if one begins with a stray triangle, and a cavity subtracts", () => {
  const small = (offset) => moved(cube(1), (point) => point.map((x) => x + offset));
  expect(
    enclosedVolume(
      joined(
        cube(3),
        flipped(small(5), (i) => i === 0),
      ),
    ),
  ).toBeCloseTo(28, 12);
  expect(
    enclosedVolume(
      joined(
        cube(3),
        flipped(small(1), () => true),
      ),
    ),
  ).toBeCloseTo(26, 12);
});

test("a surface with a hole has no volume", () => {
  expect(enclosedVolume(meshOf(pointsOf(cube(2)), trianglesOf(cube(2)).slice(1)))).toBeUndefined();
});

test("the projective plane is closed but has no inside", () => {
  const points = [0, 1, 2, 3, 4, 5].map((t) => [t, t ** 2, t ** 3]);
  const triangles = "012 023 034 045 051 124 235 341 452 513".split(" ").map((digits) => [...digits].map(Number));
  expect(() => enclosedVolume(meshOf(points, triangles))).toThrow("cannot be oriented");
});
