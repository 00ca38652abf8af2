/** Task models in whole pipelines. Their numbers are held against nilearn in tasks.peer.ts. */
import { decodeNumbers } from "@fornix/contracts";
import { stringify } from "yaml";
import { cifti, surface } from "../../libs/images/src/testing/files.js";
import { embedded, expectClose, featuresOf, runPipeline } from "../support/embedded.js";
import { column, correlation, range } from "../support/series.js";
import { noise, write } from "../support/study.js";
import { taskStudy, trials } from "../support/task-study.js";

const glm = (parameters = {}) => ({ kind: "GLMParcels", name: "m", parcellation: "Slabs", ...parameters });
const betas = (parameters = {}) => ({ kind: "BetaSeriesParcels", name: "b", parcellation: "Slabs", ...parameters });
const remover = (parameters) => ({
  kind: "fMRIPrepConfoundRemover",
  detrend: false,
  standardize: false,
  ...parameters,
});

/** Services that keep the designs of the markers' traces, and the results' annotations by feature. */
function watching() {
  const [designs, annotations] = [[], {}];
  async function* watch(responses) {
    for await (const response of responses) {
      const { trace, result } = response.part;
      if (trace) designs.push(...trace.models, ...trace.runs.flatMap((run) => run.trace.models));
      if (result?.part.header) annotations[result.part.header.feature] = result.part.header.annotations;
      yield response;
    }
  }
  const wrap = (role, service) =>
    role === "markers" ? { ...service, compute: (...args) => watch(service.compute(...args)) } : service;
  return { designs, annotations, services: embedded({ wrap }) };
}

const regressor = ({ regressors, design }, name) =>
  column([...decodeNumbers(Float64Array, design.values)], regressors.length, regressors.indexOf(name));

test("contrasts keep their written order, also with numbers for names, and another order is another feature", async () => {
  const { folder, pipeline } = taskStudy({ "sub-01": { events: trials(["go", "no-go", "2"]) } });
  const run = (contrasts) =>
    featuresOf(folder, stringify(pipeline([glm({ contrasts: "HERE" })])).replace("HERE", contrasts));
  const first = (await run("{z: go - `no-go`, 10: no-go, 2: '`2`'}")).BOLD_m_effect;
  const second = (await run("[{2: '`2`'}, {10: no-go}, {z: go - `no-go`}]")).BOLD_m_effect;
  expect([first.rowAxis, first.rows, second.rows]).toEqual(["contrast", ["z", "10", "2"], ["2", "10", "z"]]);
  expect(second.id).not.toBe(first.id);
  expect(second.values["sub-01"].slice(6)).toEqual(first.values["sub-01"].slice(0, 3));
});

test("what cannot be a model is refused before any file is read, with its place", async () => {
  const { folder, pipeline } = taskStudy();
  const markers = [
    glm({ contrasts: { fine: "go", odd: "go -" } }),
    betas({ confounds: { motion: "basic", scrubbing: true } }),
  ];
  const { refusal } = await runPipeline(folder, pipeline(markers));
  expect(refusal).toMatch(/pipeline.yaml:\d+:7: markers\[0\].contrasts.odd: Cannot read the contrast "go -"/);
  expect(refusal).toMatch(/markers\[1\].confounds.scrubbing: .*`spike`/);
});

test.each([
  [{ kind: "TemporalFilter", standardize: false }, "detrend", "`high_pass` and `confounds`"],
  [{ kind: "TemporalFilter", detrend: false, low_pass: 0.1 }, "low_pass", "`high_pass` and `confounds`"],
  [remover({ strategy: "24P" }), "strategy", "`high_pass` and `confounds`"],
  [remover({ strategy: {}, spike: 0.5 }), "spike", "`high_pass` and `confounds`"],
  [{ kind: "TemporalFilter", detrend: false }, "standardize", "`scale`"],
])("a model is refused on the branch of %j", async (step, parameter, remedy) => {
  const { folder, pipeline } = taskStudy();
  const markers = [betas({ branch: "clean" }), glm({ branch: "raw" })];
  const { refusal } = await runPipeline(folder, pipeline(markers, { branches: { clean: [step], raw: [] } }));
  expect(refusal).toContain(`branches.clean[0].${parameter}: The marker "b_clean" cannot follow this ${step.kind}.`);
  expect(refusal).toContain(remedy);
  expect(refusal).not.toContain("m_raw");
});

test("dropped and censored volumes keep the clock, which starts at the sidecar's StartTime", async () => {
  const confounds = { framewise_displacement: range(60).map((t) => Number(t === 20 || t === 21)) };
  const { folder, pipeline } = taskStudy(undefined, { confounds });
  write(folder, "study/sub-01/bold.json", '{"StartTime": 2}');
  const branches = {
    all: [],
    some: [{ kind: "TemporalSlicer", start: 6, stop: null }, remover({ strategy: { scrubbing: true } })],
    rest: [remover({ strategy: { events: true } })],
  };
  const markers = [
    glm({ branch: ["all", "some"] }),
    glm({ name: "zero", start_time: 0, branch: "all" }),
    betas({ branch: "all" }),
    { kind: "ParcelAggregation", name: "a", parcellation: "Slabs", branch: "rest" },
  ];
  const { designs, services } = watching();
  const { warnings, failures, features } = await runPipeline(folder, pipeline(markers, { branches }), { services });
  expect(failures).toEqual({});
  const byName = Object.fromEntries(designs.map((design) => [design.marker, design]));
  const [all, some, zero] = ["m_all", "m_some", "zero_all"].map((name) => regressor(byName[name], "go"));
  expectClose(
    some,
    all.filter((_, t) => t >= 3 && t !== 20 && t !== 21),
    1e-12,
  );
  expectClose(all.slice(0, -1), zero.slice(1), 1e-12);
  expect(warnings.join()).toContain("autocorrelation is taken across censored volumes");
  expect(byName.b_all).toMatchObject({
    regressors: ["go", "stop", "drift_1", "drift_2", "constant"],
    degreesOfFreedom: 54,
  });
  expect(designs).toHaveLength(4);
  expect(correlation(column(features.BOLD_a_rest_aggregation.values["sub-01"], 3, 2), all)).toBeCloseTo(0, 4);
});

test("each fault of a run's events or data fails that element alone, with a remedy", async () => {
  const { folder, pipeline } = taskStudy({
    good: {},
    milli: { events: trials().map(([onset, , type]) => [1000 * onset, 2, type]) },
    long: { events: trials().map(([onset, , type]) => [onset, 500, type]) },
    other: { events: trials(undefined, 400) },
    early: { events: trials(undefined, 150) },
    typo: { events: trials(["go", "Stop"]) },
    split: { events: trials(["go", "stop", "stop-go"]) },
    late: { events: [...trials(["go"]), [119, 1, "stop"]] },
    alike: { events: trials(["go"]).flatMap(([onset]) => ["go", "stop"].map((type) => [onset, 2, type])) },
    centred: { bold: (_i, _j, _k, t) => Math.sin(t) },
    partly: { bold: (i, _j, _k, t) => (i < 2 ? -100 : 100) + Math.sin(t) },
  });
  const { failures, warnings, features } = await runPipeline(
    folder,
    pipeline([glm({ contrasts: { c: "2*(stop-go)" } })]),
  );
  const saying = (pattern) => expect.stringMatching(pattern);
  expect(failures).toEqual({
    milli: saying(/events.tsv, line 9: the onset 88300 looks like milliseconds, since the scan ends at 120 s/),
    long: saying(/events.tsv, line 2: the duration 500 looks like milliseconds/),
    other: saying(/events.tsv, line 12: 23 of the 33 events lie beyond the scan.*Check the repetition time/),
    typo: saying(/"c" cannot be estimated: .*events.tsv has no trial type "stop". Did you mean "Stop"/),
    split: saying(/Put it in backticks: `stop-go`/),
    late: saying(/"c" cannot be estimated .*no kept volume holds a response to "stop"/),
    alike: saying(/"c" cannot be estimated .*always occur together/),
    centred: saying(/set `scale: false`/),
  });
  expect(warnings).toEqual(
    expect.arrayContaining([saying(/line 12: 2 of the 12 events lie beyond/), saying(/are NaN: A\./)]),
  );
  expect(features.BOLD_m_z.values.partly.map(Number.isNaN)).toEqual([true, false, false]);
});

test("default contrasts that differ between elements or runs ask for named ones", async () => {
  const { folder, pipeline } = taskStudy({ "01_1": {}, "01_2": { events: trials(["go", "wait"]) } });
  const apart = await runPipeline(folder, pipeline([glm()]));
  expect(apart.refusal ?? Object.values(apart.failures).join()).toContain("name the model's `contrasts`");
  const joined = await runPipeline(folder, pipeline([glm({ name: "j" })], { join: ["run"] }));
  expect(joined.failures["01"]).toMatch(/go, stop, but .* has go, wait. .*name `contrasts`/);
});

test("joined runs are fixed effects, and their trials follow each other, with NaN for one that was not seen", async () => {
  const runs = { "01_1": { events: [...trials(), [117.9, 1, "go"], [130, 1, "go"]] }, "01_2": { volumes: 70 } };
  const markers = [
    glm(),
    { kind: "GLMVoxels", name: "v", masks: "inherit" },
    betas(),
    { kind: "BetaSeriesVoxels", name: "bv" },
  ];
  const [alone, together] = [taskStudy(runs), taskStudy(runs)];
  const each = await featuresOf(alone.folder, alone.pipeline(markers));
  const { annotations, designs, services } = watching();
  const joined = await featuresOf(together.folder, together.pipeline(markers, { join: ["run"] }), { services });
  for (const name of ["m", "v"]) {
    const sum = (output) => {
      const [first, second] = Object.values(each[`BOLD_${name}_${output}`].values);
      return first.map((value, i) => value + second[i]);
    };
    const [effects, variances] = [sum("effect"), sum("variance")];
    expectClose(
      joined[`BOLD_${name}_effect`].values["01"],
      effects.map((value) => value / 2),
    );
    expectClose(
      joined[`BOLD_${name}_variance`].values["01"],
      variances.map((value) => value / 4),
    );
    expectClose(
      joined[`BOLD_${name}_t`].values["01"],
      effects.map((value, i) => value / Math.sqrt(variances[i])),
    );
  }
  for (const feature of ["BOLD_b_betas", "BOLD_bv_betas"]) {
    expect(joined[feature].values["01"]).toEqual(Object.values(each[feature].values).flat());
    const listed = [...trials(), [117.9, 1, "go"], ...trials()];
    expect(annotations[feature].map(({ values }) => values)).toEqual([
      listed.map((row) => row[2]),
      listed.map((row) => `${row[0]}`),
    ]);
  }
  expect(column(joined.BOLD_b_betas.values["01"], 3, 0).map(Number.isNaN)).toEqual(
    range(17).map((trial) => trial === 8),
  );
  expect(designs).toHaveLength(2 * markers.length);
});

test("missing voxels are left out of a region, and a grayordinate is fitted like a voxel", async () => {
  const series = noise(60, 5).map((value) => Math.fround(100 + value));
  const { folder, pipeline } = taskStudy({ "sub-01": { bold: (i, _j, _k, t) => (i === 0 ? 0 : series[t]) } });
  const voxelwise = { kind: "GLMVoxels", name: "v", scale: false };
  const volume = await featuresOf(folder, pipeline([glm({ scale: false }), voxelwise]));
  const [go, stop] = column(volume.BOLD_m_effect.values["sub-01"], 3, 1);
  expectClose(volume.BOLD_m_effect.values["sub-01"], [go, go, go, stop, stop, stop]);
  expectClose(volume.BOLD_v_effect.values["sub-01"].slice(0, 2), [NaN, go]);

  const rows = [series, series.map(() => 0), series.map((value) => 2 * value)];
  write(folder, "study/sub-01/bold.dtseries.nii", cifti({ structures: [surface("CORTEX_LEFT", 6, [3, 0, 1])], rows }));
  const onSurface = pipeline([{ ...voxelwise, name: "s", tr: 2 }]);
  Object.assign(onSurface.datagrabber.patterns.BOLD, { pattern: "{subject}/bold.dtseries.nii", space: "fsLR" });
  const { BOLD_s_effect } = await featuresOf(folder, onSurface);
  expectClose(BOLD_s_effect.values["sub-01"], [go, NaN, 2 * go, stop, NaN, 2 * stop]);
});

test("elements with other trial types are told of once, with the type, and are stored once contrasts are named", async () => {
  const { folder, pipeline } = taskStudy({ a: {}, b: {}, c: { events: trials(["go", "stop", "error"]) } });
  const outcome = await runPipeline(folder, pipeline([glm()])).then(JSON.stringify, ({ message }) => message);
  expect(outcome.match(/The labels of/g)).toHaveLength(1);
  expect(outcome).toMatch(
    /BOLD_m_z for c differ .*: 3 rows against 2 \(with \W+error\W+\)\. .*name the model's `contrasts`/,
  );
  const { BOLD_m_z } = await featuresOf(folder, pipeline([glm({ contrasts: { both: "go - stop" } })]));
  expect(Object.keys(BOLD_m_z.values)).toEqual(["a", "b", "c"]);
});
