/**
 * Cubic spline interpolation with not-a-knot ends. The knots are the same for every voxel, so the equations are
 * eliminated once, and what remains is a list of weighted sums of rows whose length is linear in the series'.
 */
import type { RowSum } from "@fornix/kernels";

type Terms = RowSum["terms"];

/** below·slope[i-1] + diagonal·slope[i] + above·slope[i+1] = a weighted sum of the values at three knots. */
interface SlopeEquation {
  readonly below: number;
  readonly diagonal: number;
  readonly above: number;
  readonly values: Terms;
}

function slopeEquation(knots: readonly number[], i: number): SlopeEquation {
  const middle = Math.min(Math.max(i, 1), knots.length - 2);
  const [before, at, after] = knots.slice(middle - 1, middle + 2);
  const [left, right, both] = [at - before, after - at, after - before];
  const secants = (leftWeight: number, rightWeight: number): Terms => [
    [before, -leftWeight / left],
    [at, leftWeight / left - rightWeight / right],
    [after, rightWeight / right],
  ];
  // The second derivative is continuous at every inner knot, and the third too at the outermost of them.
  if (i === middle) return { below: right, diagonal: 2 * both, above: left, values: secants(3 * right, 3 * left) };
  return i < middle
    ? { below: 0, diagonal: right, above: both, values: secants((right * (left + 2 * both)) / both, left ** 2 / both) }
    : { below: both, diagonal: left, above: 0, values: secants(right ** 2 / both, (left * (right + 2 * both)) / both) };
}

/** Solves the tridiagonal system, leaving the slope at knot i in row `firstSlope + i`. */
function slopeSums(knots: readonly number[], firstSlope: number): RowSum[] {
  const elimination: RowSum[] = [];
  const substitution: RowSum[] = [];
  let carried = 0;
  for (let i = 0; i < knots.length; i++) {
    const { below, diagonal, above, values } = slopeEquation(knots, i);
    const target = firstSlope + i;
    const pivot = diagonal - below * carried;
    carried = above / pivot;
    const terms: Terms = i === 0 ? values : [...values, [target - 1, -below]];
    elimination.push({ target, terms: terms.map(([row, weight]) => [row, weight / pivot]) });
    if (i === knots.length - 1) break;
    substitution.push({
      target,
      terms: [
        [target, 1],
        [target + 1, -carried],
      ],
    });
  }
  return [...elimination, ...substitution.reverse()];
}

/** The cubic between knots i and i + 1, from the values and slopes at both. */
function hermiteTerms(knots: readonly number[], firstSlope: number, i: number, row: number): Terms {
  const width = knots[i + 1] - knots[i];
  const u = (row - knots[i]) / width;
  return [
    [knots[i], (1 + 2 * u) * (1 - u) ** 2],
    [knots[i + 1], u ** 2 * (3 - 2 * u)],
    [firstSlope + i, width * u * (1 - u) ** 2],
    [firstSlope + i + 1, width * u ** 2 * (u - 1)],
  ];
}

/** The one polynomial through all the knots. */
function lagrangeTerms(knots: readonly number[], row: number): Terms {
  return knots.map((knot) => [
    knot,
    knots.reduce((weight, other) => (other === knot ? weight : (weight * (row - other)) / (knot - other)), 1),
  ]);
}

/** Fills every row between the ascending `knots`. Uses one working row per knot, after the last. */
export function splineSums(knots: readonly number[]): RowSum[] {
  const gaps: { interval: number; row: number }[] = [];
  for (let interval = 0; interval < knots.length - 1; interval++) {
    for (let row = knots[interval] + 1; row < knots[interval + 1]; row++) gaps.push({ interval, row });
  }
  if (gaps.length === 0) return [];
  // Through four knots or fewer, the spline is a single polynomial.
  if (knots.length <= 4) return gaps.map(({ row }) => ({ target: row, terms: lagrangeTerms(knots, row) }));
  const firstSlope = knots[knots.length - 1] + 1;
  return [
    ...slopeSums(knots, firstSlope),
    ...gaps.map(({ interval, row }) => ({ target: row, terms: hermiteTerms(knots, firstSlope, interval, row) })),
  ];
}
