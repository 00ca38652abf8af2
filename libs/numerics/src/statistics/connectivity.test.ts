import fc from "fast-check";
import { connectivity } from "./connectivity.js";
import * as recorded from "./testing/recorded.js";
import {
  expectClose,
  filled,
  generate,
  nearlyConstant,
  noise,
  of,
  refusal,
  sum,
  tiedSeries,
} from "./testing/series.js";

const run = (series, method, options = {}) =>
  connectivity(series, { method, empirical: true, standardize: true, fisherZ: false, ...options });
const fromCovariance = Object.keys(recorded.empirical);
const shrink = { empirical: false };
const { long } = recorded;

test.each(fromCovariance)("the %s agrees with scikit-learn, with and without shrinkage", (method) => {
  expectClose(run(long, method), recorded.empirical[method]);
  expectClose(run(long, method, shrink), recorded.shrunk[method]);
});

test("standardising matters only to the shrunk correlation", () => {
  expectClose(run(long, "correlation", { standardize: false }), recorded.empirical.correlation);
  expectClose(run(long, "correlation", { standardize: false, ...shrink }), recorded.shrunkUnstandardized);
});

test("one region is not shrunk", () => {
  expectClose(run([of(1, 2, 6)], "covariance", shrink), [14 / 3]);
});

describe.each([...fromCovariance, "xi correlation"])("the %s", (method) => {
  test.each([true, false])("is computed without the empty regions, which are NaN (empirical: %s)", (empirical) => {
    const places = [-1, 0, -1, 1, 2, -1];
    const without = run(long, method, { empirical });
    const series = places.map((i) => long[i] ?? filled(12, NaN));
    const expected = places.flatMap((i) => places.map((j) => (i < 0 || j < 0 ? NaN : without[i * 3 + j])));
    expect([...run(series, method, { empirical })]).toEqual(expected);
  });

  test("leaves its input alone", () => {
    const series = long.map((x) => x.slice());
    run(series, method);
    expect(series).toEqual(long);
  });
});

test.each([
  ["correlation", true],
  ["correlation", false],
  ["spearman correlation", true],
  ["spearman correlation", false],
  ["partial correlation", false],
  ["xi correlation", true],
])("a constant region has no %s, whatever its rounding residue (empirical: %s)", (method, empirical) => {
  for (const constant of [filled(12, 0), filled(12, 0.1), nearlyConstant(12)]) {
    const matrix = run([constant, long[0], long[1]], method, { empirical });
    expect([0, 1, 2, 3, 6].map((i) => matrix[i])).toEqual([1, NaN, NaN, NaN, NaN]);
    expect(Math.abs(matrix[5])).toBeLessThan(1);
  }
});

test("a constant region has a covariance of exactly 0", () => {
  expect([...run([nearlyConstant(12), long[0]], "covariance").slice(0, 3)]).toEqual([0, 0, 0]);
});

test("a variation of one float32 step still counts", () => {
  const steps = of(0, 1, 1, 0, 1);
  expectClose(run([steps, steps.map((v) => 8192 + v / 1024)], "correlation"), [1, 1, 1, 1]);
});

test("Fisher's z is atanh, with NaN on the diagonal", () => {
  const expected = recorded.empirical.correlation.map((r, i) => (i % 4 === 0 ? NaN : Math.atanh(r)));
  expectClose(run(long, "correlation", { fisherZ: true }), expected);
  expect([...run([long[0], long[0]], "correlation", { fisherZ: true })]).toEqual([NaN, Infinity, Infinity, NaN]);
});

test("rounding never takes a correlation beyond 1", () => {
  const [x] = noise(1, 50);
  const multiples = [1, 3, -7, 0.1, -1e5, 13].map((factor) => x.map((v) => v * factor));
  expect(Math.max(...run(multiples, "correlation").map(Math.abs))).toBe(1);
});

test("too few volumes, unequal lengths, no data and too many series are refused", () => {
  expect(() => run(noise(2, 2), "correlation")).toThrow(refusal("bad-input", /at least 3 volumes.* has 2/));
  expect(() => run(noise(2, 1), "covariance")).toThrow(refusal("bad-input", /at least 2 volumes.* has 1/));
  expect(() => run([of(1, 2, 3), of(1, 2)], "covariance")).toThrow(refusal("bad-input", /3 and 2 volumes/));
  expect(() => run([filled(5, NaN)], "covariance")).toThrow(refusal("bad-input", /None of the 1 series/));
  expect(() => run(Array(79_800).fill(long[0]), "correlation")).toThrow(refusal("too-large", /79800 series/));
});

describe("the precision", () => {
  const needsShrinkage = (reason) =>
    refusal("bad-input", new RegExp(`${reason}.*conn_method_params: {empirical: false}`));

  test("of more regions than volumes agrees with scikit-learn", () => {
    expectClose(run(recorded.wide, "precision", shrink), recorded.widePrecision);
  });

  test.each([
    [40, 41, true],
    [40, 40, false],
    [140, 30, false],
  ])("of %i regions over %i volumes inverts the covariance", (size, volumes, empirical) => {
    const series = noise(size, volumes).map((x, i) => x.map((v) => v * (1 + (i % 5))));
    const [covariance, precision] = ["covariance", "precision"].map((method) => run(series, method, { empirical }));
    const row = (matrix, i) => matrix.subarray(i * size, (i + 1) * size);
    const product = generate(size * size, (at) =>
      sum(row(covariance, Math.floor(at / size)).map((v, k) => v * precision[k * size + (at % size)])),
    );
    expectClose(
      product,
      generate(size * size, (at) => Number(at % (size + 1) === 0)),
      1e-8,
    );
  });

  test("does not mistake regions of very different scale for a singular covariance", () => {
    const scaled = long.map((x, i) => x.map((v) => v * 1e9 ** (i - 1)));
    expectClose(run(scaled, "partial correlation"), recorded.empirical["partial correlation"]);
  });

  test.each(["precision", "partial correlation"])("is refused as an empirical %s that does not exist", (method) => {
    expect(() => run(noise(6, 6), method)).toThrow(needsShrinkage("6 series.*there are 6"));
    expect(() => run(noise(6, 30), method, { degreesOfFreedom: 5 })).toThrow(needsShrinkage("5 degrees of freedom"));
    expect(() => run([...long, nearlyConstant(12)], method)).toThrow(needsShrinkage("1 of them is constant"));
    expect(() => run([...long, long[1]], method)).toThrow(needsShrinkage("singular"));
    expect(run(noise(6, 30), method, { degreesOfFreedom: 6 })).toEqual(run(noise(6, 30), method));
  });

  test.each([0, 10_000])("is refused if only float32 rounding about %i gives the covariance full rank", (level) => {
    const mix = (sources) =>
      noise(20, sources, 2).map((weights) => {
        const signals = noise(sources, 100);
        return generate(100, (t) => Math.fround(level + 50 * sum(weights.map((w, k) => w * signals[k][t]))));
      });
    expect(() => run(mix(19), "precision")).toThrow(needsShrinkage("20 series over 100 volumes is singular"));
    expect(run(mix(19), "precision", shrink).every(Number.isFinite)).toBe(true);
    expect(run(mix(25), "precision").every(Number.isFinite)).toBe(true);
  });

  test("is refused if shrinkage cannot help either", () => {
    expect(() => run(noise(5, 2), "precision", shrink)).toThrow(refusal("bad-input", /even with shrinkage/));
    expect(() => run([filled(5, 1), filled(5, 2)], "precision", shrink)).toThrow(
      refusal("bad-input", /even with shrinkage/),
    );
  });
});

describe("xi", () => {
  const orders = (items) =>
    items.length === 0
      ? [[]]
      : items.flatMap((item, i) => orders(items.toSpliced(i, 1)).map((rest) => [item, ...rest]));

  test("asks whether the column is a function of the row", () => {
    // By x the ranks of y are 5 3 1 2 4, and by y the ranks of x are 3 4 2 5 1.
    const matrix = run([of(1, 2, 3, 4, 5), of(9, 3, 0, 1, 7)], "xi correlation");
    expectClose(matrix, [1, 1 - (3 * 7) / 24, 1 - (3 * 10) / 24, 1]);
  });

  test("with ties is Chatterjee's general formula, averaged over all orders of the predictor's ties", () => {
    const allOrders = orders([0, 1, 2, 3, 4, 5]);
    fc.assert(
      fc.property(fc.oneof(tiedSeries(6, 6, 2), tiedSeries(6, 6, 999)), tiedSeries(6), (x, y) => {
        const atMost = y.map((v) => y.filter((other) => other <= v).length);
        const atLeast = y.map((v) => y.filter((other) => other >= v).length);
        const values = allOrders
          .filter((order) => order.slice(1).every((t, i) => x[order[i]] <= x[t]))
          .map((order) => sum(order.slice(1).map((t, i) => Math.abs(atMost[t] - atMost[order[i]]))))
          .map((jumps) => 1 - (6 * jumps) / (2 * sum(atLeast.map((l) => l * (6 - l)))));
        expectClose([run([x, y], "xi correlation")[1]], [sum(values) / values.length]);
      }),
    );
  });

  test("is near 0 between a two-valued series and an unrelated slow one", () => {
    const matrix = run([noise(1, 2000)[0].map(Math.sign), generate(2000, (t) => Math.sin(t / 50))], "xi correlation");
    expectClose(matrix, [1, 0, 0, 1], 0.06);
  });
});
