import { applyAffine } from "@fornix/images";
import { geometryOf, invertPoints, isotropicGrid, movePoints, buildPull, readTransform } from "./index.js";
import { fslField, itkNiftiField } from "./testing/files.js";

const RAS = { shape: [11, 13, 9], affine: [1, 0, 0, -5, 0, 1, 0, -6, 0, 0, 1, -4] };
const LAS = { ...RAS, affine: [-1, 0, 0, 5, ...RAS.affine.slice(4)] };

describe("the isotropic grid", () => {
  const made = (grid, warper) => isotropicGrid(geometryOf({ grid }), 2, warper);

  test("ANTs rounds the counts, and keeps the first voxel", () => {
    expect(made(RAS, "ants")).toEqual({ shape: [6, 7, 5], affine: [2, 0, 0, -5, 0, 2, 0, -6, 0, 0, 2, -4] });
  });

  test("FSL rounds them down, and keeps the rightmost voxel", () => {
    expect(made(RAS, "fsl").shape).toEqual([5, 6, 4]);
    expect(applyAffine(made(RAS, "fsl").affine, [4, 0, 0])).toEqual([5, -6, -4]);
    expect(applyAffine(made(LAS, "fsl").affine, [0, 0, 0])).toEqual([5, -6, -4]);
  });

  test("the stated voxel size decides a count, not the affine's rounding", () => {
    const grid = { ...RAS, affine: [0.99999994, ...RAS.affine.slice(1)] };
    expect(isotropicGrid({ grid, pixdim: [1, 1, 1] }, 2, "ants").shape[0]).toBe(6);
  });
});

describe("inverting a transform", () => {
  const grid = { shape: [21, 21, 21], affine: [-4, 0, 0, 40, 0, 4, 0, -40, 0, 0, 4, -40] };
  const images = { src: geometryOf({ grid }), dst: geometryOf({ grid }) };
  const swirl = ([x, y, z]) => [9 * Math.sin(y / 12) + 20, 9 * Math.sin(z / 11), 0.4 * z + 6 * Math.cos(x / 9)];
  const points = [
    [0, 0, 0],
    [39, -38.5, 12],
    [-31, 17, -39.9],
    [8, 8, 8],
  ];

  test.each([
    ["ITK", () => itkNiftiField(grid, swirl)],
    ["FSL", () => fslField(grid, (...node) => swirl(applyAffine(grid.affine, node)))],
  ])("finds the points that a strong %s field has moved", async (_, content) => {
    const pull = buildPull(await readTransform("field", content()), images);
    const found = invertPoints(pull, movePoints(pull, points), grid);
    expect(found.flat()).toEqual(points.flat().map((value) => expect.closeTo(value, 3)));
  });

  test("gives NaN for a point that the field does not reach", async () => {
    const pull = buildPull(
      await readTransform(
        "field",
        fslField(grid, () => [1, 1, 1]),
      ),
      images,
    );
    expect(invertPoints(pull, [[0, 90, 0]], grid)).toEqual([[NaN, NaN, NaN]]);
  });
});
