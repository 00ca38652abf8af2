import { allBut, BAND, clean, largestDifference, mean, noise, plan, range, refusal, series } from "./testing/series.js";

/** The gain of a Butterworth filter of order 5 that is run twice. */
function butterworthGain(frequency, { repetitionTime, lowPass, highPass }) {
  const [w, low, high] = [frequency, highPass, lowPass].map((f) => Math.tan(Math.PI * f * repetitionTime));
  if (lowPass === undefined) return 1 / (1 + (low / w) ** 10);
  if (highPass === undefined) return 1 / (1 + (w / high) ** 10);
  return 1 / (1 + ((w * w - low * high) / (w * (high - low))) ** 10);
}

test.each([
  [2000, { repetitionTime: 2, lowPass: 0.08 }],
  [2000, { repetitionTime: 2, highPass: 0.01 }],
  [2000, BAND],
  [2000, { repetitionTime: 2, highPass: 0.04, lowPass: 0.05 }],
  [2000, { repetitionTime: 2, highPass: 0.01, lowPass: 0.24 }],
  [16000, { repetitionTime: 0.25, highPass: 0.008, lowPass: 0.08 }],
  [40000, { repetitionTime: 0.1, highPass: 0.008, lowPass: 0.08 }],
])("sine waves of %i volumes come out with the Butterworth gain and no phase shift (%j)", (volumes, filter) => {
  const frequencies = [0.004, 0.008, 0.01, 0.03, 0.045, 0.08, 0.11, 0.2];
  const waves = frequencies.map((f) =>
    series(volumes, (t) => Math.sin(2 * Math.PI * f * t * filter.repetitionTime + 1)),
  );
  const middle = (values) => {
    const part = values.slice(0.4 * volumes, 0.6 * volumes);
    const level = mean(part);
    return part.map((value) => value - level);
  };
  clean(waves, { filter }).forEach((result, i) => {
    const gain = butterworthGain(frequencies[i], filter);
    expect(
      largestDifference(
        middle(result),
        middle(waves[i]).map((x) => gain * x),
      ),
    ).toBeLessThan(1e-6);
  });
});

test("noise does not grow in a band-pass at a repetition time of 0.1 s", () => {
  const [result] = clean([noise(6000, 1)], { filter: { repetitionTime: 0.1, highPass: 0.008, lowPass: 0.08 } });
  expect(Math.max(...result.map(Math.abs))).toBeLessThan(1);
});

test.each([0.25, 3])("a low-pass of %d Hz, at or above the Nyquist frequency, removes nothing and warns", (lowPass) => {
  const [voxel, filter] = [noise(50, 1), { repetitionTime: 2, lowPass }];
  expect(largestDifference(clean([voxel], { filter })[0], voxel)).toBeLessThan(1e-12);
  expect(plan(50, { filter })).toMatchObject({
    warnings: [expect.stringMatching(/Nyquist frequency \(0.25 Hz/)],
    passBandDegreesOfFreedom: 50,
  });
});

test.each([1e-8, 1e-12, 2e-16])("a low-pass %d below the Nyquist frequency is close to one at it", (gap) => {
  for (const highPass of [0, 0.01]) {
    const upTo = (lowPass) => clean([noise(3000, 1)], { filter: { repetitionTime: 2, highPass, lowPass } })[0];
    expect(largestDifference(upTo(0.25 * (1 - gap)), upTo(0.25))).toBeLessThan(1e-4);
  }
});

test("a high-pass of 0 means none", () => {
  const voxel = noise(30, 1).map((x) => x + 5);
  const run = (filter) => clean([voxel], { filter, detrend: true, kept: allBut(30, [9]) });
  expect(run({ repetitionTime: 2, highPass: 0 })).toEqual(run(undefined));
  expect(run({ repetitionTime: 2, highPass: 0, lowPass: 0.1 })).toEqual(run({ repetitionTime: 2, lowPass: 0.1 }));
});

test.each([
  [{ repetitionTime: 2, highPass: 0.25 }, "bad-input", /high_pass \(0.25 Hz\).*Nyquist/],
  [{ ...BAND, repetitionTime: 2000 }, "bad-input", /0.00025 Hz at a repetition time of 2000 s/],
  [{ ...BAND, repetitionTime: 0 }, "bad-input", /repetition time above 0 s, not 0/],
  [{ ...BAND, highPass: 0.08 }, "bad-request", /must be below low_pass/],
  [{ ...BAND, highPass: -1 }, "bad-request", /high_pass must be 0 Hz or more/],
  [{ ...BAND, lowPass: NaN }, "bad-request", /low_pass must be above 0 Hz/],
  [{ repetitionTime: 2, lowPass: 0 }, "bad-request", /low_pass must be above 0 Hz/],
])("the filter %j is refused", (filter, kind, message) => {
  expect(() => plan(100, { filter })).toThrow(refusal(kind, message));
});

test.each([
  [19, { repetitionTime: 2, lowPass: 0.1 }],
  [19, { repetitionTime: 2, highPass: 0.01 }],
  [34, BAND],
])("a series needs %i volumes for the filter %j", (least, filter) => {
  expect(plan(least, { filter }).warnings).toEqual([]);
  expect(() => plan(least - 1, { filter })).toThrow(refusal("bad-input", RegExp(`least ${least} .* has ${least - 1}`)));
});

test("with scrubbing, the length that counts runs from the first kept volume to the last", () => {
  expect(plan(100, { filter: BAND, kept: [10, 11, 43] }).kept).toEqual([10, 11, 43]);
  expect(() => plan(100, { filter: BAND, kept: range(30) })).toThrow(refusal("bad-input", /34.*\(30 of 100 kept\)/));
  expect(() => plan(100, { filter: BAND, kept: [] })).toThrow(refusal("bad-input", /0 of 100 kept/));
});
