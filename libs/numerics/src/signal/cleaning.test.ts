import fc from "fast-check";
import {
  allBut,
  BAND,
  blockOf,
  clean,
  dot,
  largestDifference,
  mean,
  noise,
  plan,
  range,
  refusal,
  series,
} from "./testing/series.js";

const N = 60;
const filters = [undefined, BAND, { repetitionTime: 2, lowPass: 0.1 }, { repetitionTime: 0.8, highPass: 0.02 }];
const seeds = fc.nat(1e6);
const anyOptions = fc.record({
  kept: fc.option(
    fc.subarray(range(N), { maxLength: 12 }).map((removed) => allBut(N, removed)),
    { nil: undefined },
  ),
  confounds: fc
    .uniqueArray(fc.integer({ min: -99, max: -1 }), { maxLength: 11 })
    .map((ids) => ids.map((id) => noise(N, id))),
  detrend: fc.boolean(),
  standardize: fc.boolean(),
  filter: fc.constantFrom(...filters),
});
const voxels = (count, seed) => range(count).map((v) => noise(N, seed + v).map((x, t) => 100 + 8 * x + t / 4));

describe("against SciPy 1.10", () => {
  // In turn: CubicSpline, signal.detrend, signal.sosfiltfilt(butter(5, ..., output="sos"), padlen=18 or 33) and
  // linalg.qr, then z-scoring or the input's mean. Recorded at rows 0, 1, 9, 20 and the last.
  const voxel = series(48, (t) => 100 + ((7 * t * t + 3 * t) % 23) + t / 2);
  const confounds = [series(48, (t) => (5 * t * t) % 17), series(48, (t) => t ** 3 % 13)];
  const regress = { confounds, detrend: true, standardize: true };
  const kept = allBut(48, [0, 2, 10, 11, 12, 37, 45, 47]);

  test.each([
    [
      "a low-pass",
      { filter: { repetitionTime: 2, lowPass: 0.1 } },
      [99.9809221, 107.295851, 121.180655, 123.935233, 133.477998],
    ],
    [
      "a high-pass",
      { filter: { repetitionTime: 2, highPass: 0.02 } },
      [120.768475, 128.99951, 128.643545, 119.98735, 121.425452],
    ],
    ["a band-pass", { filter: BAND }, [120.179486, 123.98366, 130.444973, 122.182149, 121.263298]],
    [
      "a band-pass at a repetition time of 0.1 s",
      { filter: { repetitionTime: 0.1, highPass: 0.008, lowPass: 0.08 } },
      [118.768312, 118.949299, 120.267353, 121.62521, 122.898367],
    ],
    // SciPy was given an upper edge of 0.25 × (1 - 1e-8) Hz.
    [
      "a band-pass up to the Nyquist frequency",
      { filter: { ...BAND, lowPass: 0.25 } },
      [120.470038, 129.679608, 132.954535, 117.553082, 121.687475],
    ],
    ["regression", regress, [-1.04909418, 0.334034241, 1.51303006, -0.334856912, 0.0338830997]],
    ["scrubbing", { ...regress, kept }, [0.0886865795, -1.02591614, 0.385311407, -0.21849996, -1.38135141]],
    [
      "scrubbing with a band-pass",
      { ...regress, kept, filter: BAND },
      [-0.0154090906, -1.73805378, -0.955067956, -1.27563391, -0.114699169],
    ],
  ])("%s agrees to float32 precision", (_, options, expected) => {
    const [result] = clean([voxel], options);
    const ratios = [0, 1, 9, 20, -1].map((row, i) => result.at(row) / expected[i]);
    expect(largestDifference(ratios, [1, 1, 1, 1, 1])).toBeLessThan(1e-7);
  });
});

test("residuals are orthogonal to the design, and standardised if asked", () => {
  fc.assert(
    fc.property(anyOptions, seeds, (options, seed) => {
      const [result] = clean(voxels(1, seed), { ...options, standardize: true });
      const { design, rank } = plan(N, options);
      expect(rank).toBe(options.confounds.length);
      for (const column of design) expect(dot(column, result)).toBeCloseTo(0, 4);
      for (const column of [result, ...design]) {
        expect(mean(column)).toBeCloseTo(0, 6);
        expect(dot(column, column) / column.length).toBeCloseTo(1, 6);
      }
    }),
  );
});

test("a voxel's result is the same to the bit in any block and at any place", () => {
  fc.assert(
    fc.property(anyOptions, seeds, fc.integer({ min: 2, max: 27 }), (options, seed, count) => {
      const columns = voxels(count, seed);
      expect(clean(columns, options)).toEqual(columns.map((column) => clean([column], options)[0]));
    }),
    { numRuns: 60 },
  );
});

test("the input is left untouched, and a result outlives later calls", () => {
  const [block, confounds] = [blockOf(voxels(9, 1)), [noise(N, 50)]];
  const cleaning = plan(N, { confounds, kept: allBut(N, [7]), filter: BAND, detrend: true });
  const result = cleaning.apply(block);
  const copy = result.values.slice();
  cleaning.apply(blockOf(voxels(9, 20)));
  expect([block, confounds, result.values]).toEqual([blockOf(voxels(9, 1)), [noise(N, 50)], copy]);
});

test("without standardising the mean of the kept volumes stays, unless only detrending removes it", () => {
  fc.assert(
    fc.property(anyOptions, seeds, (options, seed) => {
      const [voxel] = voxels(1, seed);
      const before = mean((options.kept ?? range(N)).map((t) => voxel[t]));
      const [result] = clean([voxel], { ...options, standardize: false });
      expect(mean(result)).toBeCloseTo(options.detrend && !options.filter ? 0 : before, 4);
    }),
  );
});

test("a low-pass alone does not double the mean", () => {
  const [result] = clean([series(N, (t) => 100 + (-1) ** t)], { filter: { repetitionTime: 2, lowPass: 0.1 } });
  expect(mean(result)).toBeCloseTo(100, 4);
});

test("a constant voxel stays exactly constant, and standardises to exactly 0", () => {
  const levels = fc.oneof(fc.constant(Math.fround(100.1)), fc.float({ noNaN: true, noDefaultInfinity: true }));
  fc.assert(
    fc.property(anyOptions, levels, (options, level) => {
      const [result] = clean([series(N, () => level)], options);
      const expected = options.standardize || (options.detrend && !options.filter) ? 0 : level;
      expect(new Set(result)).toEqual(new Set([expected]));
    }),
  );
});

test.each([undefined, BAND, { ...BAND, repetitionTime: 0.1 }])(
  "a voxel that trend and confounds explain entirely standardises to 0 (filter %j)",
  (filter) => {
    const confounds = [noise(2000, 1), noise(2000, 2)];
    const explained = [series(2000, (t) => 7 + 3 * t), series(2000, (t) => t + confounds[0][t] - 2 * confounds[1][t])];
    const results = clean(explained, { confounds, filter, detrend: true, standardize: true });
    expect(new Set(results.flat())).toEqual(new Set([0]));
  },
);

test("a voxel that varies by one float32 step is not taken for constant", () => {
  const [result] = clean([series(N, (t) => 2 ** 23 + (t === 30 ? 1 : 0))], { filter: BAND, standardize: true });
  expect(dot(result, result) / N).toBeCloseTo(1, 5);
});

test("a non-finite value makes its own voxel NaN if its volume is kept, and otherwise does no harm", () => {
  const bad = fc.constantFrom(NaN, Infinity, -Infinity);
  fc.assert(
    fc.property(anyOptions, bad, fc.nat(N - 1), fc.nat(10), (options, value, volume, voxel) => {
      const columns = voxels(11, 3);
      const expected = clean(columns, options);
      if (options.kept?.includes(volume) ?? true) expected[voxel].fill(NaN);
      columns[voxel][volume] = value;
      expect(clean(columns, options)).toEqual(expected);
    }),
  );
});

test.each([
  [60, [10, 49]],
  [61, [30]],
  [60, [0, 1, 30, 59]],
])("no artefact in a scrubbed volume leaks through the filter (%i volumes without %j)", (volumes, removed) => {
  const [voxel, confound] = [noise(volumes, 1), noise(volumes, 2)];
  const spoil = (values, artefact) => values.map((value, t) => (removed.includes(t) ? artefact : value));
  const options = { kept: allBut(volumes, removed), filter: BAND, detrend: true, standardize: true };
  expect(clean([spoil(voxel, 1e4)], { ...options, confounds: [spoil(confound, NaN)] })).toEqual(
    clean([voxel], { ...options, confounds: [confound] }),
  );
});

test("scrubbed volumes at the ends are dropped, not extrapolated", () => {
  const voxel = noise(N, 1);
  const options = { filter: BAND, detrend: true };
  expect(clean([voxel], { ...options, kept: range(N).slice(3, -2) })).toEqual(clean([voxel.slice(3, -2)], options));
});

test("degrees of freedom count the kept volumes, the rank, the mean and the trend", () => {
  const confounds = [noise(N, 1), noise(N, 2), noise(N, 1)];
  expect(plan(N, { confounds })).toMatchObject({ rank: 2, degreesOfFreedom: 57, passBandDegreesOfFreedom: undefined });
  const scrubbed = plan(N, { confounds, kept: allBut(N, [5, 6]), detrend: true, filter: BAND });
  expect(scrubbed.degreesOfFreedom).toBe(54);
  expect(scrubbed.passBandDegreesOfFreedom).toBeCloseTo(2 * 0.07 * 58 * 2 - 2, 10);
});

test.each([0, 1, 2, 5])("%i kept volumes for 9 confounds leave no degrees of freedom, and only zeros", (count) => {
  const options = { kept: range(count), confounds: range(9).map((k) => noise(N, k)), standardize: true };
  for (const detrend of [false, true]) {
    expect(plan(N, { ...options, detrend }).degreesOfFreedom).toBeLessThanOrEqual(0);
    expect(clean(voxels(1, 20), { ...options, detrend })).toEqual([Array(count).fill(0)]);
  }
});

test("sizes that do not fit are refused, with the counts", () => {
  expect(() => plan(N, { confounds: [noise(59, 1)] })).toThrow(refusal("bad-input", /59 values.*60 volumes/));
  expect(() => plan(N).apply(blockOf([noise(59, 1)]))).toThrow(refusal("bad-input", /60 volumes.*59 volumes/));
  for (const kept of [[3, 3], [4, 2], [-1], [N], [0.5]]) {
    expect(() => plan(N, { kept })).toThrow(refusal("bad-request", /ascend from 0 to 59/));
  }
});
