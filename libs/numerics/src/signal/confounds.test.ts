import { allBut, BAND, clean, largestDifference, noise, plan, range, refusal, series } from "./testing/series.js";

describe.each([
  ["no filter", 80, {}],
  ["a band-pass and scrubbing", 80, { filter: BAND, kept: allBut(80, [0, 9, 10, 11, 40]) }],
  ["a band-pass at a repetition time of 0.1 s", 5000, { filter: { ...BAND, repetitionTime: 0.1 } }],
])("with %s", (_, volumes, settings) => {
  const options = { ...settings, detrend: true, standardize: true };
  const [a, b] = [1, 2].map((seed) => noise(volumes, seed).map((x) => 1000.1 + x / 3));
  const voxel = noise(volumes, 3);

  function expectToDropOut(extra, leavesNothing) {
    const confounds = [extra, a, b];
    const { rank, design } = plan(volumes, { ...options, confounds });
    expect(rank).toBe(2);
    expect(design[0].every((value) => value === 0)).toBe(leavesNothing);
    const [result] = clean([voxel], { ...options, confounds });
    expect(largestDifference(result, clean([voxel], { ...options, confounds: [a, b] })[0])).toBeLessThan(1e-6);
  }

  test.each([
    ["zeros", () => 0],
    ["a constant", () => 100.1],
    ["a constant with rounding jitter", (t) => (t % 3 === 0 ? 0.1 + 0.2 : 0.3)],
    ["a straight line", (t) => 1e6 + 0.1 * t],
  ])("a confound of %s is not scaled up into a regressor", (_, value) => expectToDropOut(series(volumes, value), true));

  test.each([
    ["a duplicate", (t) => a[t]],
    ["a linear combination", (t) => 0.3 * a[t] - 1.7 * b[t] + 5],
    ["a small difference of large confounds", (t) => 0.7 * a[t] - 0.7 * b[t]],
  ])("%s drops out", (_, value) => expectToDropOut(series(volumes, value), false));

  test("a confound's unit does not matter", () => {
    const [result] = clean([voxel], { ...options, confounds: [a.map((x) => x * 1e-200), b.map((x) => x * 1e200)] });
    expect(largestDifference(result, clean([voxel], { ...options, confounds: [a, b] })[0])).toBeLessThan(1e-6);
  });
});

test("a confound that the filter removes entirely drops out", () => {
  const burst = series(400, (t) => 50 + (-1) ** t * Math.exp(-(((t - 200) / 25) ** 2)));
  const { rank, design } = plan(400, { confounds: [burst], filter: { repetitionTime: 2, lowPass: 0.05 } });
  expect([rank, design]).toEqual([0, [new Float64Array(400)]]);
});

test("a spike in a scrubbed volume drops out", () => {
  const spike = series(60, (t) => (t === 20 ? 1 : 0));
  expect(plan(60, { confounds: [spike], kept: allBut(60, [20]), filter: BAND }).rank).toBe(0);
});

test("36 band-passed confounds with squares of large signals are all kept and all removed", () => {
  const confounds = range(9).flatMap((k) => {
    const signal = noise(64, k).map((x) => (k < 6 ? x / 100 : 20000 + x));
    const derivative = signal.map((_, t) => signal[Math.max(t, 1)] - signal[Math.max(t, 1) - 1]);
    return [signal, derivative, signal.map((x) => x * x), derivative.map((x) => x * x)];
  });
  const options = { confounds, detrend: true, filter: { ...BAND, repetitionTime: 3 } };
  expect(plan(64, options).rank).toBe(36);
  // Only the difference between a signal and its square, 1e-9 of the latter, can explain this voxel.
  const [result] = clean([noise(64, 8).map((x) => x * x)], options);
  expect(Math.max(...result) - Math.min(...result)).toBeLessThan(1e-6);
});

test("a confound that is not finite in a kept volume is refused", () => {
  const confounds = [noise(20, 1), noise(20, 2).fill(NaN, 4, 6)];
  expect(() => plan(20, { confounds })).toThrow(
    refusal("bad-input", /Confound 2 .* 2 kept volumes, first in volume 4/),
  );
});
