import { isPositiveDefinite, matrixLogarithm } from "@fornix/kernels";
import { EigenvalueDecomposition, inverse as invert, Matrix } from "ml-matrix";
import { seededRandom } from "../random/index.js";
import { packTriangle } from "./symmetric.js";
import { fitTangentSpace } from "./tangent.js";

const pack = (matrix) => packTriangle(Float64Array.from(matrix.to1DArray()), matrix.rows);
const largestGap = (a, b) => Math.max(...a.map((value, i) => Math.abs(value - b[i])));

/** A matrix with random eigenvectors, and eigenvalues spread evenly over so many powers of ten; and its logarithm. */
function randomMatrix(n, decades, seed, scale = 1) {
  const random = seededRandom(seed);
  const noise = Matrix.rand(n, n, { random: () => random.noise() });
  const basis = new EigenvalueDecomposition(Matrix.add(noise, noise.transpose()), { assumeSymmetric: true })
    .eigenvectorMatrix;
  const values = Array.from({ length: n }, (_, i) => scale * 10 ** ((-decades * i) / Math.max(n - 1, 1)));
  return [values, values.map(Math.log)].map((each) => basis.mmul(Matrix.diag(each)).mmul(basis.transpose()));
}

test.each([1, 2, 3, 4, 5, 8, 18, 31])("the logarithm of %i rows is that of the eigenvalues", (n) => {
  for (const [decades, scale, tolerance] of [
    [0, 1, 1e-11],
    [2, 1e-30, 1e-11],
    [4, 1e9, 1e-10],
    [9, 1, 1e-6],
  ]) {
    const [matrix, logarithm] = randomMatrix(n, decades, n, scale).map(pack);
    expect(largestGap(matrixLogarithm(matrix, n), logarithm)).toBeLessThan(tolerance);
  }
});

test("a matrix that is not positive definite has no logarithm", () => {
  for (const packed of [
    [1, 2, 1],
    [1, 1, 1],
    [0, 0, 0],
    [1, NaN, 1],
  ].map((each) => Float64Array.from(each)))
    expect([matrixLogarithm(packed, 2), isPositiveDefinite(packed, 2, 1e-10)]).toEqual([undefined, false]);
  // The smallest eigenvalue of its correlations is 0.01.
  expect([0.009, 0.011].map((margin) => isPositiveDefinite(Float64Array.of(1e6, 990, 1), 2, margin))).toEqual([
    true,
    false,
  ]);
});

test.each([1, 3, 7])("matrices that span %i powers of ten have the mean 0 in their tangent space", async (decades) => {
  const matrices = [1, 2, 3, 4, 5].map((seed) => pack(randomMatrix(9, decades, seed, 10 ** seed)[0]));
  const { project, converged, passes } = await fitTangentSpace(() => matrices, 9);
  const projected = matrices.map(project);
  const mean = projected[0].map((_, at) => projected.reduce((sum, each) => sum + each[at], 0) / 5);
  expect(
    largestGap(
      mean,
      mean.map(() => 0),
    ),
  ).toBeLessThan(5e-6);
  expect([converged, passes < 20]).toEqual([true, true]);
});

test("the mean of a matrix and its inverse is the identity", async () => {
  const [matrix, logarithm] = randomMatrix(6, 3, 1);
  const inverse = invert(matrix);
  const { project } = await fitTangentSpace(() => [matrix, inverse].map(pack), 6);
  expect(largestGap(project(pack(matrix)), pack(logarithm))).toBeLessThan(1e-5);
});

test("a search that is cut short says so", async () => {
  const matrices = [1, 2, 3].map((seed) => pack(randomMatrix(9, 4, seed)[0]));
  expect(await fitTangentSpace(() => matrices, 9, 2)).toMatchObject({ converged: false, passes: 2 });
});
