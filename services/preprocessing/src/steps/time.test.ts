/** Steps that change which volumes there are, or depend on the time between them. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { expectClose } from "../../../../test/support/embedded.js";
import { afterSteps, meanOf, range, residual } from "../../../../test/support/series.js";
import { noise, write } from "../../../../test/support/study.js";

const N = 60;
const INPUT = noise(N, 1).map((value) => Math.fround(100 + value));
const moving = (...volumes) => ({ framewise_displacement: range(N).map((t) => (volumes.includes(t) ? 2 : 0.1)) });
const without = (volumes, ...dropped) => volumes.filter((t) => !dropped.includes(t));

const RAW = { detrend: false, standardize: false };
const slicer = (parameters) => ({ kind: "TemporalSlicer", ...parameters });
const filter = (parameters) => ({ kind: "TemporalFilter", ...parameters });
const scrubber = ({ strategy, ...parameters } = {}) => ({
  kind: "fMRIPrepConfoundRemover",
  strategy: { scrubbing: true, ...strategy },
  ...RAW,
  ...parameters,
});

describe("TemporalSlicer", () => {
  test.each([
    [2, { start: 4, stop: null }, 2, 59],
    [2, { start: 4, stop: -1 }, 2, 59],
    [2, { start: 0, stop: -5 }, 0, 55],
    [2, { start: 0, stop: null, duration: 20 }, 0, 9],
    [2, { start: 0, stop: 60 }, 0, 29],
    [0.8, { start: 8, stop: 16 }, 10, 19],
    [0.8, { start: 4, stop: null }, 5, 59],
  ])("at a TR of %f s, %j keeps volumes %i to %i", async (tr, span, first, last) => {
    const { series } = await afterSteps(range(N), [slicer(span)], { tr });
    expect(series).toEqual(range(last + 1 - first, first));
  });

  test("fails past the end of the run", async () => {
    expect((await afterSteps(INPUT, [slicer({ start: 0, stop: 200 })])).failure).toMatch(/0 to 99, but .* 0 to 59/);
  });
});

describe("scrubbing", () => {
  test("keeps every volume of somebody who lay still", async () => {
    expectClose((await afterSteps(INPUT, [scrubber()])).series, INPUT);
  });

  test("drops flagged volumes and the short runs between them", async () => {
    const { series, facts } = await afterSteps(range(N), [scrubber({ scrub: 5 })], { confounds: moving(2, 20, 24) });
    const kept = without(range(N), 0, 1, 2, 20, 21, 22, 23, 24);
    expect(facts.kept_volumes).toEqual(kept);
    expectClose(series, kept);
  });

  test("lets no flagged volume through the filter, even when its mirror image is flagged too", async () => {
    const steps = [scrubber({ high_pass: 0.01, low_pass: 0.1 })];
    const confounds = moving(0, 10, 49);
    const spiky = INPUT.map((value, t) => ([0, 10, 49].includes(t) ? 5000 : value));
    const { series } = await afterSteps(spiky, steps, { confounds });
    expect(series).toHaveLength(N - 3);
    expectClose(series, (await afterSteps(INPUT, steps, { confounds })).series);
  });

  test("fails when nothing is left", async () => {
    expect((await afterSteps(INPUT, [scrubber()], { confounds: moving(...range(N)) })).failure).toMatch(/all 60/);
  });
});

test.each([
  ["slicing, then scrubbing", [slicer({ start: 10 }), scrubber()], without(range(55, 5), 20)],
  ["scrubbing, then slicing", [scrubber(), slicer({ start: 10 })], without(range(54, 6), 20)],
])("after %s, the confounds still belong to the volumes", async (_, steps, kept) => {
  const global_signal = noise(N, 5);
  const regression = scrubber({ strategy: { scrubbing: false, global_signal: "basic" }, detrend: true });
  const confounds = { global_signal, ...moving(2, 20) };
  const { series, facts } = await afterSteps(INPUT, [...steps, regression], { confounds });
  const at = (values) => kept.map((t) => values[t]);
  expect(facts.kept_volumes).toEqual(kept);
  expectClose(series, residual(at(INPUT), [kept.map(() => 1), range(kept.length), at(global_signal)]));
});

describe("the filter", () => {
  const wave = (hertz, tr, volumes) => range(volumes).map((t) => Math.sin(2 * Math.PI * hertz * tr * t));

  test.each([2, 0.1])("keeps the pass band and removes the rest, at a TR of %f s", async (tr) => {
    const volumes = Math.round(1200 / tr);
    const [inside, outside] = [wave(0.03, tr, volumes), wave(0.2, tr, volumes)];
    const input = inside.map((value, t) => value + outside[t]);
    const { series } = await afterSteps(input, [filter({ ...RAW, high_pass: 0.008, low_pass: 0.08 })], { tr });
    const middle = (values) => values.slice(0.45 * volumes, 0.55 * volumes);
    expectClose(middle(series), middle(inside), 0.02);
  });

  test("leaves the mean as it was", async () => {
    const { series } = await afterSteps(INPUT, [filter({ ...RAW, low_pass: 0.1 })]);
    expect(meanOf(series)).toBeCloseTo(meanOf(INPUT), 4);
  });

  test("refuses a series no longer than its padding, with both counts", async () => {
    const { failure } = await afterSteps(INPUT.slice(0, 33), [filter({ high_pass: 0.01, low_pass: 0.1 })]);
    expect(failure).toMatch(/33.*33|33.*34|34.*33/);
  });
});

describe("the repetition time", () => {
  const steps = [filter({ low_pass: 0.1 })];
  const trOf = async (options, given = steps) => (await afterSteps(INPUT, given, options)).facts.repetition_time;
  const sidecar = (folder) => write(folder, "study/sub-01/bold.json", '{"RepetitionTime": 1.5}');

  test("comes from t_r, else the sidecar, else the header", async () => {
    expect(await trOf({ prepare: sidecar }, [filter({ low_pass: 0.1, t_r: 1 })])).toBe(1);
    expect(await trOf({ prepare: sidecar })).toBe(1.5);
    expect(await trOf({})).toBe(2);
  });

  test("that one step was given holds for the next", async () => {
    expect(await trOf({}, [slicer({ start: 1, t_r: 1 }), ...steps])).toBe(1);
  });

  test("is read in the header's unit", async () => {
    function prepare(folder) {
      const path = join(folder, "study/sub-01/bold.nii.gz");
      const [XYZT_UNITS, MM_AND_MS] = [123, 2 + 16];
      writeFileSync(path, gzipSync(gunzipSync(readFileSync(path)).fill(MM_AND_MS, XYZT_UNITS, XYZT_UNITS + 1)));
    }
    expect(await trOf({ tr: 2000, prepare })).toBe(2);
  });

  test("must be plausible, but only for a step that needs it", async () => {
    expect((await afterSteps(INPUT, steps, { tr: 2000 })).failure).toMatch(/2000.*t_r/);
    expect((await afterSteps(INPUT, [filter({})], { tr: 2000 })).series).toHaveLength(N);
  });
});

test("a constant voxel is 0 after standardising", async () => {
  const constant = INPUT.map(() => 100.1);
  const { series } = await afterSteps(constant, [filter({ high_pass: 0.01, low_pass: 0.1 })]);
  expect(series).toEqual(INPUT.map(() => 0));
});

test("every step is part of a feature's definition", async () => {
  const featureAfter = async (start) =>
    (await afterSteps(INPUT, [slicer({ start }), filter({})])).features.BOLD_m_aggregation;
  const [early, late] = [await featureAfter(2), await featureAfter(4)];
  expect(early.metadata.steps).toMatchObject([{ class: "TemporalSlicer", start: 2 }, { class: "TemporalFilter" }]);
  expect(early.id).not.toBe(late.id);
});
