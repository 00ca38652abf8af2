import { CholeskyDecomposition, EigenvalueDecomposition, inverse, Matrix } from "ml-matrix";
import { pointsOf, trianglesOf } from "./meshes.js";

/** All eigenvalues, from dense matrices. Stiffness is built from the gradients of the hat functions, not cotangents. */
export function denseSpectrum(mesh) {
  const points = pointsOf(mesh);
  const [stiffness, mass] = [0, 1].map(() => Matrix.zeros(points.length, points.length));
  const dot = (p, q) => p[0] * q[0] + p[1] * q[1] + p[2] * q[2];
  for (const triangle of trianglesOf(mesh)) {
    const sides = [0, 1, 2].map((i) =>
      points[triangle[(i + 2) % 3]].map((x, k) => x - points[triangle[(i + 1) % 3]][k]),
    );
    const area = Math.sqrt(dot(sides[0], sides[0]) * dot(sides[1], sides[1]) - dot(sides[0], sides[1]) ** 2) / 2;
    triangle.forEach((a, i) =>
      triangle.forEach((b, j) => {
        stiffness.set(a, b, stiffness.get(a, b) + dot(sides[i], sides[j]) / (4 * area));
        mass.set(a, b, mass.get(a, b) + area / (i === j ? 6 : 12));
      }),
    );
  }
  const whiten = inverse(new CholeskyDecomposition(mass).lowerTriangularMatrix);
  const symmetric = whiten.mmul(stiffness).mmul(whiten.transpose());
  return new EigenvalueDecomposition(symmetric, { assumeSymmetric: true }).realEigenvalues.sort((a, b) => a - b);
}

/** The largest difference between two spectra, relative to each expected value. Zeros are compared absolutely. */
export function worstError(found, expected) {
  if (found.length !== expected.length) return Infinity;
  return Math.max(
    ...[...expected].map((value, k) => Math.abs(found[k] - value) / (Math.abs(value) < 1e-10 ? 1 : value)),
  );
}
