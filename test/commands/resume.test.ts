import { once } from "node:events";
import { cpSync, renameSync, rmSync, statSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { niftiParts } from "../../libs/images/src/testing/files.js";
import { embedded, readStore, requestFor } from "../support/embedded.js";
import { GRID, noise, scratch, SPACE, write, writeImage, writeTable } from "../support/study.js";
import { shiftBy, statesOf, TRANSFORMS, watchedStudy } from "../support/upkeep.js";

const MEAN = { kind: "ParcelAggregation", name: "m", parcellation: "Slabs" };
const MASKED = { ...MEAN, name: "masked", masks: "inherit" };
const STORAGE = { kind: "HDF5FeatureStorage", uri: "out/features.hdf5", single_output: true, force_float32: false };
const BOTH = (markers) => ({ "sub-01": markers, "sub-02": markers });

const causes = ({ outcomes }, element = "sub-01") => outcomes[element].due.map(({ cause }) => cause);
const stored = (folder) => readStore(join(folder, "out/features.hdf5"));
const firstValues = async (folder) =>
  Object.fromEntries(
    Object.entries((await stored(folder)).BOLD_m_aggregation.values).map(([name, values]) => [name, values[0]]),
  );
const setBold = (folder, subject, value) =>
  writeImage(folder, `study/${subject}/bold.nii.gz`, () => value, { volumes: 24 });

/** A study of constant 7s, after its first run. */
async function afterOneRun(parts = {}, settings = {}) {
  const study = watchedStudy({ bold: () => 7, ...settings });
  const first = study.pipeline(parts);
  expect(statesOf(await study.call("run", first))).toEqual(BOTH("stored"));
  return { ...study, first };
}

const changing = (role, change) => (each, service) =>
  each === role
    ? { ...service, describe: async (request, call) => change(await service.describe(request, call)) }
    : service;

describe("a result stays", () => {
  test.each([true, false])("when nothing changed, and no image is read (single_output: %s)", async (single_output) => {
    const { call, first, folder } = await afterOneRun({ storage: { ...STORAGE, single_output } });
    const file = join(folder, single_output ? "out/features.hdf5" : "out/element_sub-01_features.hdf5");
    const before = statSync(file).mtimeMs;
    expect(await call("run", first)).toMatchObject({ reads: 0, warnings: [], summary: { succeeded: 2, upToDate: 2 } });
    expect(statSync(file).mtimeMs).toBe(before);
  });

  test("when its files are touched, or the study is copied or moved", async () => {
    const { call, first, folder } = await afterOneRun({ markers: [MASKED] });
    utimesSync(join(folder, "study/sub-01/bold.nii.gz"), 1e9, 1e9);
    expect((await call("run", first)).computed).toEqual({});
    const elsewhere = scratch();
    cpSync(folder, join(elsewhere, "copy"), { recursive: true });
    renameSync(folder, join(elsewhere, "moved"));
    for (const name of ["copy", "moved"])
      expect((await call("run", first, { folder: join(elsewhere, name) })).computed).toEqual({});
  });

  test("when a default or the data's folder is spelt differently, or fornix is upgraded", async () => {
    const { call, first, folder } = await afterOneRun();
    const respelt = {
      ...first,
      datagrabber: { ...first.datagrabber, datadir: `${folder}/./study/` },
      markers: [{ ...MEAN, method: "mean" }],
    };
    const wrap = changing("markers", (described) => ({ ...described, version: "9.0.0" }));
    expect((await call("run", respelt, { wrap })).computed).toEqual({});
    const { id } = (await stored(folder)).BOLD_m_aggregation;
    await call("run", respelt, { wrap, force: true, elements: ["sub-02"] });
    expect((await stored(folder)).BOLD_m_aggregation).toMatchObject({ id, values: BOTH(expect.any(Array)) });
  });

  test("when a file changes that its marker does not read", async () => {
    const { call, first, folder } = await afterOneRun({ markers: [MEAN, MASKED] });
    writeImage(folder, "study/sub-02/mask.nii.gz", (_i, _j, k) => Number(k < 2));
    writeTable(folder, "study/sub-01/confounds.tsv", { csf: noise(24, 1) });
    const second = await call("run", first);
    expect(second.computed).toEqual({ "sub-02": ["masked"] });
    expect(causes(second, "sub-02")).toEqual(["the BOLD.mask file changed"]);
    expect(await firstValues(folder)).toEqual(BOTH(7));
    expect((await call("run", first)).computed).toEqual({});
  });
});

describe("a result is made again", () => {
  test("when its image changes, even if the size and the time of modification stay", async () => {
    const { call, pipeline, folder } = watchedStudy();
    const plain = pipeline();
    plain.datagrabber.patterns.BOLD.pattern = "{subject}/bold.nii";
    const put = (subject, value) =>
      utimesSync(
        writeImage(folder, `study/${subject}/bold.nii`, () => value, { volumes: 3 }),
        1e9,
        1e9,
      );
    for (const subject of ["sub-01", "sub-02"]) put(subject, 7);
    // Long enough for the digests to be remembered.
    await new Promise((resolve) => setTimeout(resolve, 50));
    await call("run", plain);
    put("sub-01", 9);
    const second = await call("run", plain);
    expect([second.computed, causes(second)]).toEqual([{ "sub-01": ["m"] }, ["the BOLD file changed"]]);
    expect(await firstValues(folder)).toEqual({ "sub-01": 9, "sub-02": 7 });
  });

  test.each(["hdr", "img"])("when either half of a pair changes, which the pattern names by its .%s", async (end) => {
    const { call, pipeline, folder } = watchedStudy();
    const paired = pipeline();
    paired.datagrabber.patterns.BOLD.pattern = `{subject}/bold.${end}`;
    function put(subject, halves, value, fields = {}) {
      const values = Array(360).fill(value);
      const [hdr, , img] = niftiParts({ shape: [6, 5, 4, 3], sform: GRID.affine, paired: true, values, ...fields });
      for (const half of halves)
        utimesSync(write(folder, `study/${subject}/bold.${half}`, { hdr, img }[half]), 1e9, 1e9);
    }
    for (const subject of ["sub-01", "sub-02"]) put(subject, ["hdr", "img"], 7);
    await call("run", paired);
    expect((await call("run", paired)).computed).toEqual({});
    put("sub-01", ["img"], 9);
    put("sub-02", ["hdr"], 7, { scaling: [2, 0] });
    expect((await call("run", paired)).computed).toEqual(BOTH(["m"]));
    expect(await firstValues(folder)).toEqual({ "sub-01": 9, "sub-02": 14 });
  });

  test("when a sidecar appears, changes or goes", async () => {
    const { call, first, folder } = await afterOneRun();
    const sidecar = (seconds) => write(folder, "study/sub-01/bold.json", JSON.stringify({ RepetitionTime: seconds }));
    for (const change of [() => sidecar(2), () => sidecar(1), () => rmSync(sidecar(1))]) {
      change();
      const next = await call("run", first);
      expect([next.computed, causes(next)]).toEqual([{ "sub-01": ["m"] }, ["a sidecar of BOLD changed"]]);
    }
  });

  test("when its atlas changes under the same name", async () => {
    const { call, first, folder } = await afterOneRun({}, { bold: (i) => i });
    writeImage(folder, "slabs.nii.gz", (i) => 3 - Math.floor(i / 2));
    expect(causes(await call("run", first))).toEqual(['"Slabs" (parcellations) changed']);
    expect(await firstValues(folder)).toEqual(BOTH(4.5));
  });

  test("when a transform changes that it needs, and no other marker is", async () => {
    const { call, pipeline, folder } = watchedStudy({ bold: (i) => i });
    const parcellations = [{ name: "Far", path: "slabs.nii.gz", space: "Other" }];
    const warped = pipeline({
      register: { parcellations, transforms: TRANSFORMS },
      markers: [{ ...MEAN, parcellation: "Far" }, MASKED],
    });
    write(folder, "shift.txt", shiftBy(0));
    await call("run", warped);
    write(folder, "shift.txt", shiftBy(2));
    const second = await call("run", warped);
    expect([second.computed, causes(second)]).toEqual([BOTH(["m"]), [`the transform from Other to ${SPACE} changed`]]);
    expect(await firstValues(folder)).toEqual(BOTH(1.5));
  });

  test("when a template changes, or one of a better resolution appears", async () => {
    const home = process.env.TEMPLATEFLOW_HOME;
    process.env.TEMPLATEFLOW_HOME = scratch();
    const template = (res, inside, grid) =>
      writeImage(process.env.TEMPLATEFLOW_HOME, `tpl-Own/tpl-Own_res-${res}_desc-brain_mask.nii.gz`, inside, { grid });
    try {
      const fine = { shape: [12, 10, 8], affine: [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0] };
      template("01", () => 1, fine);
      const { call, pipeline, folder } = watchedStudy({ bold: (_i, j) => j });
      const own = JSON.parse(
        JSON.stringify(pipeline({ markers: [{ ...MEAN, masks: "compute_brain_mask" }] })).replaceAll(SPACE, "Own"),
      );
      await call("run", own);
      expect([await firstValues(folder), (await call("run", own)).computed]).toEqual([BOTH(2), {}]);
      template("01", (_i, j) => Number(j < 6), fine);
      expect(causes(await call("run", own))).toEqual(["the template tpl-Own_res-01_desc-brain_mask.nii.gz changed"]);
      expect(await firstValues(folder)).toEqual(BOTH(1));
      template("02", (_i, j) => Number(j === 4));
      await call("run", own);
      expect(await firstValues(folder)).toEqual(BOTH(4));
    } finally {
      process.env.TEMPLATEFLOW_HOME = home;
    }
  });

  test("when a parameter of its marker changes, and no other marker is", async () => {
    const { call, pipeline, folder } = await afterOneRun({ markers: [MEAN, MASKED] });
    const second = await call("run", pipeline({ markers: [{ ...MEAN, method: "count" }, MASKED] }));
    expect(second.computed).toEqual(BOTH(["m"]));
    expect(causes(second)).toEqual(['`method` of ParcelAggregation changed from "mean" to "count"']);
    expect(await firstValues(folder)).toEqual(BOTH(40));
  });

  test("when a step changes that is not the last", async () => {
    const steps = (start) => [
      { kind: "TemporalSlicer", start },
      { kind: "TemporalSlicer", start: 2 },
    ];
    const { call, pipeline, folder } = await afterOneRun({ preprocess: steps(0) }, { bold: (_i, _j, _k, t) => t });
    expect(causes(await call("run", pipeline({ preprocess: steps(8) })))).toEqual([
      "`start` of TemporalSlicer changed from 0 to 8",
    ]);
    expect(await firstValues(folder)).toEqual(BOTH(5));
  });

  test.each([
    ["markers", "ParcelAggregation"],
    ["preprocessing", "TemporalSlicer"],
    ["datagrabber", "PatternDataGrabber"],
  ])("when %s raises the revision of %s", async (role, kind) => {
    const { call, first } = await afterOneRun({ preprocess: [{ kind: "TemporalSlicer", start: 2 }] });
    const raised = (each) => ({ ...each, revision: each.name === kind ? 99 : each.revision });
    const wrap = changing(role, (described) => ({ ...described, kinds: described.kinds.map(raised) }));
    expect(causes(await call("run", first, { wrap }))).toEqual([
      expect.stringMatching(`^${kind} changed from revision \\d+ to 99$`),
    ]);
    expect((await call("run", first, { wrap })).computed).toEqual({});
  });

  test("when more precision is asked for than it was stored in", async () => {
    const { call, pipeline } = await afterOneRun({ storage: { ...STORAGE, force_float32: true } });
    expect(causes(await call("run", pipeline()))).toEqual(["the stored result has only single precision"]);
  });

  test("when it is forced", async () => {
    const { call, first } = await afterOneRun();
    expect((await call("run", first, { force: true })).computed).toEqual(BOTH(["m"]));
  });
});

test("an added marker and an added subject are all that is computed", async () => {
  const { call, pipeline, folder } = await afterOneRun();
  cpSync(join(folder, "study/sub-01"), join(folder, "study/sub-03"), { recursive: true });
  const more = pipeline({ markers: [MEAN, MASKED] });
  expect(statesOf(await call("survey", more))).toEqual({
    ...BOTH("pending: BOLD_masked_aggregation: not computed yet"),
    "sub-03": "pending: not computed yet",
  });
  expect((await call("run", more)).computed).toEqual({ ...BOTH(["masked"]), "sub-03": ["m", "masked"] });
  expect(Object.values(await stored(folder)).map(({ values }) => Object.keys(values).length)).toEqual([3, 3]);
});

test("results that the pipeline no longer accounts for are kept, and named", async () => {
  const { call, pipeline, folder } = await afterOneRun({ markers: [MEAN, MASKED] });
  rmSync(join(folder, "study/sub-02"), { recursive: true });
  expect((await call("run", pipeline())).warnings).toEqual([
    expect.stringMatching(/1 element that the data grabber does not find: sub-02/),
    expect.stringMatching(/1 feature that this pipeline does not make: BOLD_masked_aggregation/),
  ]);
  expect(await firstValues(folder)).toEqual(BOTH(7));
});

test("with `overwrite: false` only what is missing is computed, and what is stale is called so", async () => {
  const storage = { ...STORAGE, overwrite: false };
  const { call, first, pipeline, folder } = await afterOneRun({ storage });
  setBold(folder, "sub-01", 9);
  const skipped = expect.stringMatching(/^skipped: .* kept: the BOLD file changed/);
  expect(statesOf(await call("survey", first))).toEqual({ "sub-01": skipped, "sub-02": "stored" });
  expect((await call("run", first, { force: true })).computed).toEqual({});
  const third = await call("run", pipeline({ storage, markers: [MEAN, MASKED] }));
  expect(third.computed).toEqual(BOTH(["masked"]));
  expect(third.outcomes["sub-01"].warnings).toEqual([
    expect.stringContaining("BOLD_m_aggregation: the BOLD file changed"),
  ]);
  expect(await firstValues(folder)).toEqual(BOTH(7));
});

describe("a bad element", () => {
  test.each([true, false])(
    "fails alone, is listed as failed, and is tried again (single_output: %s)",
    async (single_output) => {
      const { call, pipeline, folder } = watchedStudy({ subjects: ["sub-01", "sub-02", "sub-03"] });
      const each = pipeline({ storage: { ...STORAGE, single_output } });
      write(folder, "study/sub-01/bold.nii.gz", "no image");
      const expected = {
        "sub-01": expect.stringMatching(/^failed: .*bold.nii.gz/),
        "sub-02": "stored",
        "sub-03": "stored",
      };
      expect(statesOf(await call("run", each))).toEqual(expected);
      expect(statesOf(await call("survey", each))).toEqual(expected);
      setBold(folder, "sub-01", 9);
      expect((await call("run", each)).computed).toEqual({ "sub-01": ["m"] });
      expect((await call("survey", each)).summary).toMatchObject({ succeeded: 3, failed: 0 });
    },
  );

  test("does not leave its stale result to pass for current", async () => {
    const { call, first, folder } = await afterOneRun();
    write(folder, "study/sub-01/bold.nii.gz", "no image");
    expect((await call("run", first)).outcomes["sub-01"].reason).toMatch(
      /stale results were removed.*BOLD_m_aggregation/,
    );
    expect(await firstValues(folder)).toEqual({ "sub-02": 7 });
  });

  test("loses no result that is current", async () => {
    const { call, first, pipeline, folder } = await afterOneRun();
    write(folder, "study/sub-01/mask.nii.gz", "no image");
    expect((await call("run", pipeline({ markers: [MEAN, MASKED] }), { force: true })).summary.failed).toBe(1);
    expect(await firstValues(folder)).toEqual(BOTH(7));
    expect(statesOf(await call("survey", first))).toEqual(BOTH("stored"));
  });

  test("is one whose file is replaced while it is worked on", async () => {
    const { call, pipeline, folder } = watchedStudy();
    const replacing = (service) =>
      async function* (request, own) {
        yield* service.compute(request, own);
        write(folder, "study/sub-01/bold.json", "{}");
      };
    const wrap = (role, service) => (role === "markers" ? { ...service, compute: replacing(service) } : service);
    expect(statesOf(await call("run", pipeline(), { wrap, elements: ["sub-01"] }))["sub-01"]).toMatch(
      /changed while it was being used/,
    );
  });
});

test("a candidate that lacks a data type is listed as skipped", async () => {
  const { call, pipeline, folder } = watchedStudy();
  const both = pipeline();
  both.datagrabber.types.push("VBM_GM");
  both.datagrabber.patterns.VBM_GM = { pattern: "{subject}/gm.nii.gz", space: SPACE };
  writeImage(folder, "study/sub-01/gm.nii.gz", () => 1);
  expect(statesOf(await call("survey", both))).toEqual({
    "sub-01": "pending: not computed yet",
    "sub-02": expect.stringMatching(/^skipped: .*VBM_GM/),
  });
  await expect(call("run", both, { elements: ["sub-02"] })).rejects.toThrow(/No element matches "sub-02".*VBM_GM/);
});

test("a cancelled run keeps what it finished, and the next does the rest", async () => {
  const { call, pipeline, folder } = watchedStudy({ subjects: ["sub-01", "sub-02", "sub-03"], bold: () => 7 });
  const request = requestFor(folder, pipeline());
  const stop = new AbortController();
  // The second element waits for the cancellation, so that it cannot finish first on a busy machine.
  async function* compute(service, asked, call) {
    const isFirst = asked.source.element.entities[0].value === "sub-01";
    if (!isFirst && !call.signal.aborted) await once(call.signal, "abort");
    call.signal.throwIfAborted();
    yield* service.compute(asked, call);
  }
  const wrap = (role, service) =>
    role === "markers" ? { ...service, compute: (asked, call) => compute(service, asked, call) } : service;
  async function cancelAfterOne() {
    for await (const { event } of embedded({ wrap }).gateway.run(
      { ...request, options: { ...request.options, jobs: 1 } },
      stop,
    ))
      if (event.event.outcome) stop.abort();
  }
  await expect(cancelAfterOne()).rejects.toMatchObject({ name: "AbortError" });
  expect(await firstValues(folder)).toEqual({ "sub-01": 7 });
  expect(Object.keys((await call("run", pipeline())).computed)).toEqual(["sub-02", "sub-03"]);
});

test("what a killed run had saved is not computed again, and reaches the store", async () => {
  const { call, pipeline, folder } = watchedStudy({ bold: () => 7 });
  const wrap = (role, service) =>
    role === "storage" ? { ...service, commit: () => Promise.reject(new Error("killed")) } : service;
  await expect(call("run", pipeline(), { wrap })).rejects.toThrow("killed");
  expect((await call("run", pipeline())).computed).toEqual({});
  expect(await firstValues(folder)).toEqual(BOTH(7));
});
