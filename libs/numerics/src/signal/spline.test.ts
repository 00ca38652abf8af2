import fc from "fast-check";
import { splineSums } from "./spline.js";
import { allBut, largestDifference, range } from "./testing/series.js";

const gapsOf = (knots) => allBut(knots.at(-1), knots);

function interpolate(knots, value) {
  const rows = [];
  for (const knot of knots) rows[knot] = value(knot);
  for (const { target, terms } of splineSums(knots)) {
    rows[target] = terms.reduce((sum, [row, weight]) => sum + weight * rows[row], 0);
  }
  return gapsOf(knots).map((row) => rows[row]);
}

// scipy.interpolate.CubicSpline(knots, knots**3 % 7)(gaps)
test.each([
  { knots: [0, 3], expected: [2, 4] },
  { knots: [0, 2, 5], expected: [0.266666666667, 2.2, 3.86666666667] },
  { knots: [0, 1, 4, 6], expected: [1, 0.75, 2.5] },
  { knots: [0, 2, 3, 6, 8], expected: [-2.66666666667, 8.33333333333, 8, 3.33333333333] },
  {
    knots: [0, 3, 4, 5, 7, 8, 11],
    expected: [17.9147350993, 15.7764900662, 4.37820778146, 4.91142384106, 6.61713576159],
  },
])("the spline through $knots agrees with SciPy", ({ knots, expected }) => {
  expect(
    largestDifference(
      interpolate(knots, (t) => t ** 3 % 7),
      expected,
    ),
  ).toBeLessThan(1e-9);
});

test("a cubic is reproduced from any four knots or more", () => {
  const cubic = (t) => (t / 20) ** 3 - 4 * (t / 20) ** 2 + t / 7 + 1;
  fc.assert(
    fc.property(fc.subarray(range(80).slice(1), { minLength: 3 }), (later) => {
      const knots = [0, ...later];
      expect(largestDifference(interpolate(knots, cubic), gapsOf(knots).map(cubic))).toBeLessThan(1e-8);
    }),
  );
});

test("the work grows in proportion to the series", () => {
  expect(splineSums(range(4000).filter((t) => t % 3 !== 1)).length).toBeLessThan(2 * 4000);
});
