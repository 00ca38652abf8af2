import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { Axes, ResultKind, Triangle } from "@fornix/contracts";
import { provenanceToText, readProvenance } from "@fornix/provenance";
import { compareValues, planConversion } from "../../services/gateway/src/adoption/agreement.js";
import { File, titled, writeBytes } from "../../services/storage/src/hdf5/nodes.js";
import { all, HDF5, SQLITE } from "../../services/storage/src/testing/client.js";
import { sql } from "../../services/storage/src/testing/sqlite-contract.js";
import { CALL, embedded, readStore, requestFor } from "../support/embedded.js";
import { writeImage } from "../support/study.js";
import { statesOf, watchedStudy } from "../support/upkeep.js";

const NAME = "BOLD_m_aggregation";
const ADOPT = { adopt: true };

/** Subject n has 100 n + t in every voxel. junifer's values are off by what float32 holds exactly, and is tolerated. */
const exact = (subject) => [0, 0, 0, 1, 1, 1].map((t) => 100 * Number(subject.at(-1)) + t);
const junifers = (subject) => exact(subject).map((value) => value + 2 ** -11);

/** As release 0.0.7 records it. */
const definition = ({ marker, ...rest } = {}) => ({
  name: NAME,
  type: "BOLD",
  _element_keys: ["subject", "task"],
  dependencies: { numpy: "1.26.4" },
  marker: {
    class: "ParcelAggregation",
    name: "m_aggregation",
    parcellation: ["Slabs"],
    method: "mean",
    method_params: {},
    masks: null,
    ...marker,
  },
  ...rest,
});

const WRITERS = {
  [HDF5](path, rows, meta, labels) {
    const file = new File(path, "w");
    const json = (group, key, value) => titled(writeBytes(group, key, Buffer.from(JSON.stringify(value)), 0), "json");
    json(file, "meta", { abc: meta });
    const group = titled(file.create_group("abc"), "dict");
    const keys = {
      kind: "timeseries",
      element: rows.map(([element]) => element),
      column_headers: labels,
      row_header_column_name: "timepoint",
    };
    for (const [key, value] of Object.entries(keys)) json(group, `key_${key}`, value);
    const list = titled(group.create_group("key_data"), "list");
    for (const [i, [, values]] of rows.entries())
      titled(list.create_dataset({ name: `idx_${i}`, data: Float32Array.from(values), shape: [2, 3] }), "ndarray");
    file.close();
  },
  [SQLITE](path, rows, meta, labels) {
    const cells = Object.values(meta).map((value) => `'${JSON.stringify(value)}'`);
    const tuples = rows.flatMap(([{ subject, task }, values]) =>
      [0, 1].map((t) => `('${subject}', '${task}', ${t}, ${values.slice(3 * t, 3 * t + 3)})`),
    );
    sql(
      path,
      `CREATE TABLE meta (meta_md5, ${Object.keys(meta)}); INSERT INTO meta VALUES ('abc', ${cells});
       CREATE TABLE meta_abc (subject TEXT, task TEXT, timepoint BIGINT, ${labels.map((label) => `${label} FLOAT`)});
       ${["subject", "task", "timepoint"].map((key) => `CREATE INDEX ix_${key} ON meta_abc (${key});`).join("")}
       INSERT INTO meta_abc VALUES ${tuples}`,
    );
  },
};

/** The subjects' names have an underscore, which fornix encodes in the names of their files and junifer does not. */
function cohort(storage, count = 3) {
  const subjects = Array.from({ length: count }, (_, i) => `s_${i + 1}`);
  const study = watchedStudy({ subjects: [] });
  const fill = (subject, shift = 0) =>
    writeImage(study.folder, `study/${subject}/rest.nii`, (_i, _j, _k, t) => exact(subject)[3 * t] + shift, {
      volumes: 2,
    });
  subjects.forEach((subject) => fill(subject));
  const uri = join(study.folder, "out/f.store");
  const pipeline = study.pipeline({ storage: { uri, ...storage } });
  pipeline.datagrabber.replacements = ["subject", "task"];
  pipeline.datagrabber.patterns = {
    BOLD: { pattern: "{subject}/{task}.nii", space: pipeline.datagrabber.patterns.BOLD.space },
  };
  mkdirSync(dirname(uri));
  function plant(path, some, { meta, labels = ["A", "B", "C"], values = junifers } = {}) {
    WRITERS[storage.kind](
      path,
      some.map((subject) => [{ subject, task: "rest" }, values(subject)]),
      definition(meta),
      labels,
    );
  }
  const listFeatures = () => all(embedded().gateway.listFeatures({ path: uri }, CALL));
  return {
    folder: study.folder,
    pipeline,
    subjects,
    uri,
    fill,
    plant,
    call: (method, options) => study.call(method, pipeline, options),
    plantFile: (subject, more) => plant(join(dirname(uri), `element_${subject}_rest_f.store`), [subject], more),
    snapshot: () => readdirSync(dirname(uri)).map((name) => [name, readFileSync(join(dirname(uri), name), "hex")]),
    async expectOneFeature(adopted, computed) {
      expect(await listFeatures()).toHaveLength(1);
      const expected = [
        ...adopted.map((s) => [`${s},rest`, junifers(s)]),
        ...computed.map((s) => [`${s},rest`, exact(s)]),
      ];
      expect((await readStore(uri))[NAME].values).toEqual(Object.fromEntries(expected));
    },
  };
}

const SPLIT = expect.stringMatching(/two features of one name.*BOLD_m_aggregation.*--adopt/);

describe.each([
  [HDF5, { overwrite: false }],
  [SQLITE, { upsert: "ignore" }],
])("%s", (kind, keeping) => {
  test.each([{}, keeping])(
    "a single store that was split is warned of, and becomes one feature, with %j",
    async (more) => {
      const { call, plant, uri, expectOneFeature } = cohort({ kind, single_output: true, ...more }, 4);
      plant(uri, ["s_1", "s_2"]);
      const original = readFileSync(uri);
      expect((await call("validate", { elements: ["s_3"] })).warnings).toEqual([SPLIT]);
      expect((await call("run", { elements: ["s_3"] })).warnings[0]).toEqual(SPLIT);
      const { warnings } = await call("run", { ...ADOPT, elements: ["s_4"] });
      expect(warnings).toEqual([
        expect.stringMatching(/Adopted .* for 2 elements.*"s_1,rest", "s_2,rest" differed by at most 0.00049/),
      ]);
      await expectOneFeature(["s_1", "s_2"], ["s_3", "s_4"]);
      expect(readFileSync(`${uri}.junifer-backup`)).toEqual(original);
      expect(await call("run")).toMatchObject({ reads: 0, warnings: [], summary: { upToDate: 4 } });
    },
  );

  test.each([{}, keeping])("elements' files are adopted, also without their data or file, with %j", async (more) => {
    const { call, plant, plantFile, uri, expectOneFeature } = cohort({ kind, ...more });
    plant(uri, ["s_1", "s_2", "s_9"]);
    for (const subject of ["s_1", "s_9"]) plantFile(subject);
    expect((await call("validate", { elements: ["s_3"] })).warnings).toEqual([SPLIT]);
    expect((await call("run", ADOPT)).warnings).not.toContainEqual(SPLIT);
    expect(Object.values(statesOf(await call("collectResults")))).toEqual(Array(3).fill("stored"));
    await expectOneFeature(["s_1", "s_2", "s_9"], ["s_3"]);
    expect(existsSync(`${uri}.junifer-backup`)).toBe(true);
    expect((await call("run", ADOPT)).warnings).toEqual([expect.stringContaining("nothing to adopt")]);
  });
});

test("after a step that junifer does not record, every element is compared", async () => {
  const { call, plant, uri, subjects, fill, pipeline } = cohort({ kind: HDF5, single_output: true }, 9);
  const slice = { start: 0, stop: null, t_r: 2 };
  pipeline.preprocess = [0, 1].map(() => ({ kind: "TemporalSlicer", ...slice }));
  plant(uri, subjects, { meta: { preprocess: { class: "TemporalSlicer", ...slice } } });
  fill("s_2", 5);
  await expect(call("run", ADOPT)).rejects.toThrow(
    /agree with this pipeline's:\n {2}\S+ of "s_2,rest": [^\n]*\nCorrect/,
  );
  fill("s_2");
  expect(Object.keys((await call("run", ADOPT)).computed)).toHaveLength(9);
});

test("five elements are compared, the provenance says which, and a changed input makes an adopted result stale", async () => {
  const { call, plant, uri, subjects, fill } = cohort({ kind: HDF5, single_output: true }, 9);
  plant(uri, subjects);
  const { computed } = await call("run", ADOPT);
  const sample = [1, 3, 5, 7, 9].map((n) => `s_${n},rest`);
  expect(Object.keys(computed).sort()).toEqual(sample);
  const provenance = await readProvenance(embedded().gateway, { path: uri }, CALL);
  expect(provenance.attempts.slice(0, 2).map(({ basis }) => basis.adopted)).toEqual(
    [true, false].map((recomputed) => [
      {
        feature: NAME,
        junifer_id: "abc",
        junifer_definition: definition(),
        recomputed,
        compared_elements: sample,
        compared_count: 5,
        tolerance: { of_deviation: 1e-3, of_value: 1e-5 },
        largest_difference: 2 ** -11,
      },
    ]),
  );
  expect([...provenanceToText(provenance)][2]).toContain(
    "from junifer (abc), whose values it has. This element was not",
  );
  fill("s_2", 5);
  expect(statesOf(await call("survey"))).toMatchObject({
    "s_1,rest": "stored",
    "s_2,rest": "pending: the BOLD file changed",
  });
});

test.each([
  [
    { meta: { marker: { method: "std" } } },
    '`method` of ParcelAggregation is "std" in junifer\'s, "mean" in the pipeline\'s',
  ],
  [{ meta: { marker: { class: "SphereAggregation" } } }, 'the marker is "SphereAggregation"'],
  [{ meta: { preprocess: { class: "Smoothing" } } }, 'the last preprocessing step is "Smoothing" in junifer\'s, null'],
  [{ labels: ["A", "C", "B"] }, 'column 2 is "C" in junifer\'s, "B"'],
  [
    { values: (s) => exact(s).with(4, 201.0625) },
    '"s_2,rest": 1 of 6 values differ; "B" at time point 1 is 201.0625 in junifer\'s, 201',
  ],
  [{ values: (s) => exact(s).with(0, NaN) }, "is NaN in junifer's, 200"],
])("a disagreement changes nothing, and is named: %j", async (odd, message) => {
  const { call, plantFile, snapshot } = cohort({ kind: HDF5 });
  if (!odd.meta) plantFile("s_1");
  plantFile("s_2", odd);
  const before = snapshot();
  await expect(call("run", ADOPT)).rejects.toThrow(message);
  expect(snapshot()).toEqual(before);
});

test("nothing is adopted that cannot be compared", async () => {
  const { call, plantFile } = cohort({ kind: HDF5 });
  plantFile("s_9");
  await expect(call("run", ADOPT)).rejects.toThrow('has none of its elements ("s_9,rest")');
});

test("a submitted run adopts, and with `adoptOnly` computes no other element", async () => {
  const { folder, pipeline, plant, uri, expectOneFeature } = cohort({ kind: HDF5, single_output: true });
  plant(uri, ["s_1"]);
  const { gateway } = embedded();
  for (const [adoptOnly, computed] of [
    [true, []],
    [false, ["s_2", "s_3"]],
  ]) {
    const request = requestFor(folder, pipeline);
    const { run } = await gateway.submitRun(
      { ...request, options: { ...request.options, adopt: true, adoptOnly }, requestId: "" },
      CALL,
    );
    expect((await all(gateway.watchRun({ id: run.id, after: 0 }, CALL))).at(-1).part.ended).toMatchObject({
      error: "",
    });
    await expectOneFeature(["s_1"], computed);
  }
});

describe("a matrix of junifer's SQLite", () => {
  const labels = ["A", "B"];
  const axes = Axes.create({ kind: ResultKind.MATRIX, rows: labels, columns: labels, triangle: Triangle.LOWER });
  const model = (...values) => ({ axes, shape: [2, 2], values: Float64Array.from(values) });
  const wide = Axes.create({ kind: ResultKind.VECTOR, columns: ["A~A", "B~A", "B~B"] });

  test("is mirrored, and has NaN for the rows that its long form lacks", () => {
    expect([...planConversion(wide, model(1, 5, 5, 1))([1, 2, 3])]).toEqual([1, 2, 2, 3]);
    const long = Axes.create({ kind: ResultKind.SCALAR_TABLE, rowAxis: "pair", rows: ["B~B", "A~A"], columns: ["0"] });
    expect([...planConversion(long, model(1, 5, 5, 1))([3, 1])]).toEqual([1, NaN, NaN, 3]);
  });

  test("is refused if the other triangle differs, or a pair is missing", () => {
    expect(planConversion(wide, model(1, 4, 5, 1))).toContain("one triangle");
    expect(planConversion({ ...wide, columns: ["A~A", "B~B"] }, model(1, 5, 5, 1))).toContain("B~A");
  });

  test("agrees within a thousandth of its standard deviation, and in its infinities", () => {
    const differs = (theirs, ...ours) => Boolean(compareValues(theirs, model(...ours)).disagreement);
    expect([0.00099, 0.00101].map((shift) => differs([shift, 2, 2, 0], 0, 2, 2, 0))).toEqual([false, true]);
    expect([Infinity, 9].map((value) => differs([value, 2, 2, NaN], Infinity, 2, 2, NaN))).toEqual([false, true]);
  });
});

describe("collect without the data", () => {
  const UNCHECKED = expect.stringContaining("gaps and staleness could not be checked");

  test.each([
    ["gone", (study) => renameSync(study, `${study}2`)],
    ["empty", (study) => (renameSync(study, `${study}2`), mkdirSync(study))],
  ])("merges the files that are there, and drops nothing, if the folder is %s", async (_, remove) => {
    const { call, folder, uri, expectOneFeature } = cohort({ kind: HDF5 });
    await call("run");
    await call("collectResults", { elements: ["s_1"] });
    rmSync(join(dirname(uri), "element_s%5F1_rest_f.store"));
    remove(join(folder, "study"));
    expect(await call("collectResults", { elements: ["s_2"] })).toMatchObject({
      warnings: [UNCHECKED, expect.stringContaining("1 element from before")],
      summary: { unchecked: true, succeeded: 1 },
    });
    await expectOneFeature([], ["s_1", "s_2"]);
    sql(join(dirname(uri), "element_x_f.store"), "CREATE TABLE t (a)");
    expect((await call("collectResults")).warnings).toContainEqual(
      expect.stringMatching(/Left out 1 file.*element_x_f/),
    );
    await expectOneFeature([], ["s_1", "s_2", "s_3"]);
    await expect(call("collectResults", { elements: ["s_7"] })).rejects.toThrow('No element matches "s_7"');
  });

  test("passes over those of the pipeline's elements that have no file", async () => {
    const { call, plantFile, pipeline, expectOneFeature } = cohort({ kind: HDF5 });
    pipeline.datagrabber.datadir = "gone";
    pipeline.elements = [
      ["s_1", "rest"],
      ["s_2", "rest"],
    ];
    ["s_1", "s_3"].forEach((subject) => plantFile(subject));
    expect((await call("collectResults")).warnings).toEqual([
      UNCHECKED,
      'No file was found for 1 selector: "s_2,rest".',
    ]);
    await expectOneFeature(["s_1"], []);
  });

  test("takes junifer's files, but is an error without any file, or with a wrong data grabber", async () => {
    const { call, plantFile, pipeline, snapshot, expectOneFeature } = cohort({ kind: SQLITE });
    pipeline.datagrabber.datadir = "stduy";
    await expect(call("collectResults")).rejects.toThrow("1 error");
    expect(snapshot()).toEqual([]);
    plantFile("s_1");
    expect((await call("collectResults")).warnings).toEqual([
      expect.stringMatching(/not be checked.*"stduy" does not exist/),
    ]);
    await expectOneFeature(["s_1"], []);
    pipeline.datagrabber.kind = "PaternDataGrabber";
    await expect(call("collectResults")).rejects.toThrow("1 error");
  });

  test("keeps the results of an element whose file is a broken link", async () => {
    const { call, folder, expectOneFeature } = cohort({ kind: HDF5 }, 2);
    await call("run");
    await call("collectResults");
    const path = join(folder, "study/s_1/rest.nii");
    rmSync(path);
    symlinkSync(join(folder, "unmounted/rest.nii"), path);
    expect((await call("collectResults")).warnings).toEqual([expect.stringMatching(/"s_1,rest".* may be stale/)]);
    await expectOneFeature([], ["s_1", "s_2"]);
  });
});
