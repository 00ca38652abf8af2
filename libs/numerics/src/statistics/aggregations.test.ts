import fc from "fast-check";
import { mean, median, mode, standardDeviation, trimmedMean, winsorizedMean } from "./aggregations.js";
import { expectClose, filled, generate, of, refusal, sum, tiedSeries } from "./testing/series.js";

const all = [mean, standardDeviation, median, mode, (x) => trimmedMean(x, 0.2), (x) => winsorizedMean(x, [0.1, 0.3])];

test("the aggregations agree with NumPy and SciPy", () => {
  // mean, std, median, stats.mode, stats.trim_mean(v, 0.2), stats.mstats.winsorize(v, (0.1, 0.3)).mean()
  expectClose(
    all.map((aggregate) => aggregate(of(7, 1, 30, 4, 4, -9, 12, 2, 7, 5, 100))),
    [14.818181818181818, 28.395960602036283, 5, 4, 5.857142857142857, 4.7272727272727275],
  );
});

test("no values, or a NaN among them, give NaN", () => {
  for (const aggregate of all) expect([aggregate(of()), aggregate(of(1, 1, 2, NaN, 3, 4))]).toEqual([NaN, NaN]);
});

test("one value is its own summary", () => {
  expect(all.map((aggregate) => aggregate(of(3)))).toEqual([3, 0, 3, 3, 3, 3]);
});

test("the mode is one number: the smallest of the most frequent values", () => {
  expect([of(9, 9, 2, 5, 5), of(3, 1, 2), of(1, 1, 8, 8, 8)].map(mode)).toEqual([5, 1, 8]);
});

test("the standard deviation survives a large offset, and is exactly 0 for equal values", () => {
  expect(standardDeviation(of(1e12 - 1, 1e12 + 1))).toBe(1);
  expect(standardDeviation(filled(7, 0.1))).toBe(0);
});

test("selection gives what sorting gives, and only reorders the values", () => {
  const share = fc.integer({ min: 0, max: 49 }).map((percent) => percent / 100);
  fc.assert(
    fc.property(fc.oneof(tiedSeries(2, 80), tiedSeries(2, 80, 1e6)), share, share, (x, a, b) => {
      const sorted = x.toSorted();
      const n = x.length;
      const [low, high] = [Math.floor(a * n), Math.floor(b * n)];
      const copies = [x.slice(), x.slice(), x.slice()];
      expectClose(
        [median(copies[0]), trimmedMean(copies[1], a), winsorizedMean(copies[2], [a, b])],
        [
          (sorted[(n - 1) >> 1] + sorted[n >> 1]) / 2,
          sum(sorted.slice(low, n - low)) / (n - 2 * low),
          sum(x.map((v) => Math.min(Math.max(v, sorted[low]), sorted[n - 1 - high]))) / n,
        ],
      );
      for (const copy of copies) expect(copy.sort()).toEqual(sorted);
    }),
  );
});

test("the median is right for an order that gives poor pivots", () => {
  expect(median(generate(20_000, (t) => Math.min(t, 19_999 - t)))).toBe(4999.5);
});

test("cutting away every value is an error", () => {
  expect(() => trimmedMean(of(1, 2), 0.5)).toThrow(refusal("bad-input", /none of 2 values/));
  expect(() => trimmedMean(of(1, 2), 0.7)).toThrow(refusal("bad-request", /between 0 and 0.5/));
  expect(() => winsorizedMean(of(1, 2, 3, 4), [0.75, 0.5])).toThrow(refusal("bad-input", /none of 4 values/));
  expect(() => winsorizedMean(of(1, 2), [-0.1, 0])).toThrow(refusal("bad-request", /between 0 and 1/));
});
