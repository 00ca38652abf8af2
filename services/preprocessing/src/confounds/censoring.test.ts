/** Choosing columns, deriving motion, and dropping volumes or runs by the confound table. */
import { join } from "node:path";
import { decodeNumbers, RecordDetail } from "@fornix/contracts";
import { planMotionFilter } from "@fornix/numerics/signal";
import { CALL, embedded, expectClose } from "../../../../test/support/embedded.js";
import { afterSteps, column, range, residual } from "../../../../test/support/series.js";
import { BASE_CONFOUNDS, noise } from "../../../../test/support/study.js";
import { confoundRemover } from "../steps/confound-remover.js";

const N = 60;
const INPUT = noise(N, 1).map((value) => Math.fround(100 + value));
const MOTION = BASE_CONFOUNDS.slice(0, 6);

const remover = (parameters) => ({ kind: "fMRIPrepConfoundRemover", standardize: false, ...parameters });
const clean = (parameters, options) => afterSteps(INPUT, [remover(parameters)], options);
const flagging = (...volumes) => range(N).map((t) => Number(volumes.includes(t)));
const allBut = (...volumes) => range(N).filter((t) => !volumes.includes(t));
const recorded = ({ reports }, name) =>
  Array.from(decodeNumbers(Float64Array, reports.at(-1).arrays.find((array) => array.name === name).values));

test.each([
  [{ preset: "36P" }, "36P"],
  [{ preset: "24P", wm_csf: "basic", global_signal: "basic" }, "27P"],
  [{ preset: "acompcor_gsr", global_signal: false }, "acompcor"],
  [
    { preset: "24P", motion: "basic", scrubbing: true },
    { motion: "basic", scrubbing: true },
  ],
  [{ columns: ["b", "a", "b"] }, { columns: ["a", "b"] }],
])("the strategy %j is %j", (one, other) => {
  const [first, second] = [one, other].map((strategy) => confoundRemover.parameters.parse({ strategy }));
  expect(first).toStrictEqual(second);
});

describe("columns", () => {
  const names = ["Pulse.1", "pulse_1", "edge_0", "edge_1_x", "my_edge_0", "aCompCor00"];
  const confounds = Object.fromEntries(names.map((name, c) => [name, noise(N, 200 + c)]));

  test.each([
    [["edge_*"], ["edge_0", "edge_1_x"]],
    [
      ["*e*_0", "edge_0"],
      ["edge_0", "my_edge_0"],
    ],
    [["PULSE.1", "csf"], ["pulse.1"]],
    [["aCompCor*"], ["a_comp_cor_00"]],
  ])("%j adds %j to the other parts", async (columns, added) => {
    const { facts } = await clean({ strategy: { wm_csf: "basic", columns } }, { confounds });
    expect(facts.regressors).toEqual(["csf", "white_matter", ...added]);
  });

  test.each(["edge", "edge_0*0"])("%s matches nothing, and fails the element", async (pattern) => {
    const { failure } = await clean({ strategy: { columns: ["csf", pattern] } }, { confounds });
    expect(failure).toContain(`no column that matches "${pattern}"`);
  });
});

test("std_dvars_threshold: false censors by displacement alone", async () => {
  const confounds = { framewise_displacement: flagging(5), std_dvars: flagging(9).map((flag) => 1 + flag) };
  const keptWith = async (std_dvars_threshold) =>
    (await clean({ strategy: { scrubbing: true }, std_dvars_threshold }, { confounds })).facts.kept_volumes;
  expect([await keptWith(null), await keptWith(false)]).toEqual([allBut(5, 9), allBut(5)]);
});

test("head_radius replaces the table's displacement", async () => {
  const still = Object.fromEntries(MOTION.map((name) => [name, flagging()]));
  const confounds = { ...still, rot_y: range(N).map((t) => (t < 20 ? 0 : 0.008)) };
  const result = await clean({ strategy: { scrubbing: true }, head_radius: 80 }, { confounds });
  expect(result.facts).toMatchObject({ kept_volumes: allBut(20), head_radius: 80 });
  expectClose(
    recorded(result, "framewise_displacement"),
    flagging(20).map((flag) => 0.64 * flag),
    1e-12,
  );
  expect(result.warnings).toEqual([]);
});

test("the motion is filtered after the dummy scans are dropped, and all that derives from it follows", async () => {
  const motion_filter = { type: "lowpass", cutoff: 6 };
  const steps = [{ kind: "TemporalSlicer", dummy_scans: 4 }, remover({ strategy: "24P", motion_filter })];
  let path;
  const prepare = (folder) => (path = join(folder, "out/features.hdf5"));
  const result = await afterSteps(INPUT, steps, { confounds: { trans_x_derivative1: noise(N, 9) }, prepare });
  const motion = range(6).map((c) =>
    Array.from(planMotionFilter(motion_filter, 2).apply(Float64Array.from(noise(N, 100 + c).slice(4)))),
  );
  const changes = motion.map((x) => x.map((_, t) => x[Math.max(t, 1)] - x[Math.max(t, 1) - 1]));
  const regressors = [...motion, ...changes].flatMap((x) => [x, x.map((value) => value * value)]);
  const time = range(N - 4);
  expectClose(result.series, residual(INPUT.slice(4), [time.map(() => 1), time, ...regressors]));
  expectClose(column(recorded(result, "motion"), 6, 4), motion[4], 1e-12);
  const displacement = time.map((t) => t && changes.reduce((sum, d, c) => sum + Math.abs(d[t]) * (c < 3 ? 1 : 50), 0));
  expectClose(recorded(result, "framewise_displacement"), displacement, 1e-9);
  const request = { store: { place: { $case: "path", path } }, elements: [], detail: RecordDetail.ARRAYS };
  const records = [];
  for await (const response of embedded().gateway.readRecords(request, CALL)) records.push(...response.records);
  expectClose(decodeNumbers(Float32Array, records[0].trace.summaries[0].motion.displacement), displacement, 1e-4);
});

describe("min_time", () => {
  const reasonWith = async (min_time, framewise_displacement, tr) => {
    const parameters = { strategy: { scrubbing: true }, min_time, high_pass: 0.01 };
    const { outcomes } = await clean(parameters, { confounds: { framewise_displacement }, tr });
    return outcomes[0].reason;
  };

  test("skips a short run, which is no failure", async () => {
    const { summary } = await clean({ min_time: 121 });
    expect(summary).toMatchObject({ failed: 0, succeeded: 0 });
  });

  test("keeps a run of exactly that length, though the header rounds its repetition time down", async () => {
    expect(await reasonWith(40.6, flagging(3, 4), 0.7)).toBeFalsy();
    expect(await reasonWith(40.6, flagging(3, 4, 5), 0.7)).toMatch(/39.9 s left \(57 volumes\).*40.6 s of `min_time`/);
  });

  test.each([0, 5])("comes before the faults of a run with %i volumes left", async (left) => {
    expect(await reasonWith(60, flagging(...range(N - left)), 2)).toMatch(/min_time/);
  });
});

describe("dummy_scans", () => {
  const slicer = (parameters) => ({ kind: "TemporalSlicer", ...parameters });
  const confounds = { non_steady_state_outlier00: flagging(0), NonSteadyStateOutlier01: flagging(3) };

  test.each([
    [[{ dummy_scans: 5 }], confounds, range(55, 5)],
    [[{ dummy_scans: 0, stop: -3 }], confounds, range(58)],
    [[{ dummy_scans: "auto" }], confounds, range(56, 4)],
    [[{ dummy_scans: "auto" }], {}, range(60)],
    [[{ dummy_scans: "auto", duration: 20 }], confounds, range(10, 4)],
    [[{ start: 4 }, { dummy_scans: "auto" }], confounds, range(56, 4)],
  ])("%j (%#)", async (steps, columns, kept) => {
    expect((await afterSteps(range(N), steps.map(slicer), { confounds: columns })).series).toEqual(kept);
  });

  test.each([{}, { start: 0, dummy_scans: 2 }])("%j is refused", async (parameters) => {
    expect((await afterSteps(INPUT, [slicer(parameters)])).refusal).toMatch(/`start` or `dummy_scans`/);
  });
});

test("the methods paragraph says how motion was derived and what was censored", () => {
  const parameters = confoundRemover.parameters.parse({
    strategy: { columns: ["edge_*"], scrubbing: true },
    motion_filter: { type: "notch", band: [12, 18] },
    head_radius: 35,
    std_dvars_threshold: false,
    low_pass: 0.08,
    filter_order: 2,
    min_time: 240,
  });
  const text = confoundRemover.wording(parameters, { cite: () => "" });
  expect(text).toMatch(/order 2.*edge_\*.*notch filtered \(12–18.*35 mm.*above 0.5 mm were censored.*less than 240 s/);
});
