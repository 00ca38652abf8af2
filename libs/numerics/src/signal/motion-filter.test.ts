import { planMotionFilter } from "./motion-filter.js";

const wave = (perMinute, tr) =>
  Float64Array.from({ length: 1000 }, (_, t) => Math.cos((2 * Math.PI * perMinute * tr * (t - 500)) / 60));
const gain = (request, tr, perMinute) => planMotionFilter(request, tr).apply(wave(perMinute, tr))[500];
const notch = (...band) => ({ type: "notch", band });
const lowpass = (cutoff) => ({ type: "lowpass", cutoff });

test("the notch removes its middle, and keeps a constant", () => {
  expect(gain(notch(12, 18), 0.8, 15)).toBeCloseTo(0, 9);
  expect(gain(notch(12, 18), 0.8, 0)).toBeCloseTo(1, 9);
  expect(planMotionFilter(notch(12, 18), 0.8).warnings).toEqual([]);
});

test.each([2, 6, 12])("the low-pass has the gain of order 2, twice, at %i breaths a minute", (perMinute) => {
  const warped = (f) => Math.tan((Math.PI * f * 0.8) / 60);
  expect(gain(lowpass(6), 0.8, perMinute)).toBeCloseTo(1 / (1 + (warped(perMinute) / warped(6)) ** 4), 9);
});

test("a band beyond the Nyquist frequency is folded, and still removes the breathing", () => {
  expect(planMotionFilter(notch(18, 24), 2)).toMatchObject({
    applied: notch(6, 12),
    warnings: [expect.stringMatching(/Nyquist.*6 to 12/)],
  });
  expect(gain(notch(18, 24), 2, 21)).toBeCloseTo(0, 9);
});

test.each([
  [notch(12, 18), 2, /no band.*lowpass/],
  [notch(35, 40), Math.fround(0.8), /no band.*lowpass/],
  [notch(15, 30), 2, /no motion/],
  [lowpass(30), 2, /no motion.*cutoff/],
])("%j at a TR of %f s is refused", (request, tr, message) => {
  expect(() => planMotionFilter(request, tr)).toThrow(message);
});

test("a low-pass at the Nyquist frequency removes nothing, and says so", () => {
  expect(gain(lowpass(15), 2, 14)).toBe(1);
  expect(planMotionFilter(lowpass(15), 2).warnings).toEqual([expect.stringContaining("removes nothing")]);
});
