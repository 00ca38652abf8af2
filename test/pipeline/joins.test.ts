/** Joined runs: one element of a subject's several runs. */
import { copyFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { cifti, surface } from "../../libs/images/src/testing/files.js";
import { embedded, expectClose, featuresOf, runPipeline } from "../support/embedded.js";
import { noise, SPACE, write, writeImage } from "../support/study.js";
import { statesOf, watchedStudy } from "../support/upkeep.js";

/** `runs` has each subject's runs as [name, volumes]. Every voxel of a run has that run's own series. */
function studyOfRuns(runs) {
  const study = watchedStudy({ subjects: [] });
  const seriesOf = (run, volumes) => noise(volumes, volumes + run.length).map((value) => Math.fround(100 + value));
  function add(subject, run, volumes) {
    const series = seriesOf(run, volumes);
    writeImage(study.folder, `study/${subject}/${run}.nii`, (_i, _j, _k, t) => series[t], { volumes });
  }
  for (const [subject, own] of Object.entries(runs)) for (const [run, volumes] of own) add(subject, run, volumes);
  const datagrabber = {
    ...study.pipeline().datagrabber,
    replacements: ["subject", "run"],
    patterns: { BOLD: { pattern: "{subject}/{run}.nii", space: SPACE } },
  };
  return { ...study, add, seriesOf, pipeline: (parts) => study.pipeline({ datagrabber, join: "run", ...parts }) };
}

function zScores(series) {
  const mean = series.reduce((sum, value) => sum + value) / series.length;
  const sd = Math.sqrt(series.reduce((sum, value) => sum + (value - mean) ** 2, 0) / series.length);
  return series.map((value) => (value - mean) / sd);
}

const firstColumn = (values, columns = 3) => values.filter((_, i) => i % columns === 0);
const RUNS = {
  a: [
    ["run-10", 7],
    ["run-2", 5],
  ],
  b: [["run-1", 6]],
};

test("runs follow each other by number, each z-scored, on every branch", async () => {
  const { folder, pipeline, seriesOf } = studyOfRuns(RUNS);
  const branches = { raw: [], late: [{ kind: "TemporalSlicer", start: 2, stop: 10 }] };
  const features = await featuresOf(folder, pipeline({ branches }));
  const runs = [seriesOf("run-2", 5), seriesOf("run-10", 7)];
  expectClose(firstColumn(features.BOLD_m_raw_aggregation.values.a), runs.flatMap(zScores));
  expectClose(
    firstColumn(features.BOLD_m_late_aggregation.values.a),
    runs.flatMap((series) => zScores(series.slice(1, 5))),
  );
  expectClose(firstColumn(features.BOLD_m_raw_aggregation.values.b), zScores(seriesOf("run-1", 6)));
  expect(features.BOLD_m_raw_aggregation.metadata).toMatchObject({
    _element_keys: ["subject"],
    join: { over: ["run"] },
  });
});

test("a run that is added, changed or removed makes its subject stale, and no other", async () => {
  const { folder, pipeline, call, add } = studyOfRuns(RUNS);
  const status = async () => statesOf(await call("survey", pipeline()));
  await call("run", pipeline());
  expect(await status()).toEqual({ a: "stored", b: "stored" });
  add("b", "run-2", 4);
  expect(await status()).toEqual({ a: "stored", b: 'pending: the run "b,run-2" was added' });
  expect(Object.keys((await call("run", pipeline())).computed)).toEqual(["b"]);
  add("a", "run-10", 8);
  rmSync(join(folder, "study/b/run-1.nii"));
  expect(await status()).toEqual({ a: "pending: the BOLD file changed", b: 'pending: the run "b,run-1" was removed' });
});

test("an element below the join's min_time is excluded until it has another run", async () => {
  const { pipeline, call, add } = studyOfRuns(RUNS);
  const limited = pipeline({ join: { over: ["run"], min_time: 24 } });
  const expected = { a: expect.stringMatching(/^(stored|ready)$/), b: expect.stringMatching(/^skipped: .*12 s.*24 s/) };
  for (const method of ["validate", "run", "survey"]) expect(statesOf(await call(method, limited))).toEqual(expected);
  expect((await call("run", limited)).computed).toEqual({});
  add("b", "run-2", 6);
  expect(statesOf(await call("run", limited))).toEqual({ a: "stored", b: "stored" });
});

test("selectors name joined elements, also when the first key is joined over", async () => {
  const { folder, pipeline, call } = studyOfRuns(RUNS);
  expect(Object.keys((await call("selectElements", pipeline())).outcomes)).toEqual(["a", "b"]);
  copyFileSync(join(folder, "study/a/run-2.nii"), join(folder, "study/b/run-2.nii"));
  const { computed, outcomes } = await call("run", pipeline({ join: "subject" }), { elements: ["run-2"] });
  expect([Object.keys(computed), statesOf({ outcomes })]).toEqual([["run-2"], { "run-2": "stored" }]);
});

test("runs of CIFTI are joined", async () => {
  const { folder, pipeline } = studyOfRuns({});
  const structures = [surface("CORTEX_LEFT", 2, [0, 1])];
  const series = [6, 9].map((volumes) => noise(volumes, volumes).map(Math.fround));
  series.forEach((row, run) => write(folder, `study/a/${run}.dtseries.nii`, cifti({ structures, rows: [row, row] })));
  write(folder, "a.dlabel.nii", cifti({ structures, rows: [[1], [1]], labels: { 1: "x" } }));
  const made = pipeline({
    register: { parcellations: [{ name: "A", path: "a.dlabel.nii", space: "fsLR" }] },
    markers: [{ kind: "ParcelAggregation", name: "m", parcellation: "A" }],
  });
  made.datagrabber.patterns.BOLD = { pattern: "{subject}/{run}.dtseries.nii", space: "fsLR" };
  expectClose((await featuresOf(folder, made)).BOLD_m_aggregation.values.a, series.flatMap(zScores));
});

test.each([
  [["run", "direction"], /join: The elements have no key "direction" to join over. Choose from: subject, run/],
  [["run", "subject"], /join: It would leave the elements no key/],
  [{ over: "run", mintime: 3 }, /join.mintime: Unknown key "mintime". Did you mean "min_time"/],
])("a join over %j is refused with its line", async (over, message) => {
  const { folder, pipeline } = studyOfRuns(RUNS);
  const { refusal } = await runPipeline(folder, pipeline({ join: over }));
  expect(refusal).toMatch(message);
  expect(refusal).toMatch(/^pipeline.yaml:\d+:\d+: /);
});

test.each([
  ["check", "joinable", /markers\[0\].kind: ParcelAggregation on BOLD cannot be computed over joined runs/],
  ["describe", "namedImages", /join: The markers service does not know `join`/],
])("a markers service whose %s lacks %s is never sent runs", async (method, field, message) => {
  const { folder, pipeline } = studyOfRuns(RUNS);
  const wrap = (role, service) =>
    role === "markers"
      ? { ...service, [method]: async (...given) => ({ ...(await service[method](...given)), [field]: undefined }) }
      : service;
  expect((await runPipeline(folder, pipeline(), { services: embedded({ wrap }) })).refusal).toMatch(message);
});

test("joining the runs of an existing store tells that the runs' own results stay", async () => {
  const { folder, pipeline } = studyOfRuns(RUNS);
  await runPipeline(folder, pipeline({ join: undefined }));
  const { warnings } = await runPipeline(folder, pipeline());
  expect(warnings.join()).toMatch(/several definitions.*different keys.*another `uri`/);
});
