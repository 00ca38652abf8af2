/** Images through a whole pipeline: resuming, branches, retries, provenance, `rerun` and the estimate of disk space. */
import { appendFileSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { readFeature, recompute, verifyStore } from "@fornix/client";
import { decodeNumbers, elementName, encodeNumbers, RunOptions } from "@fornix/contracts";
import { FornixError } from "@fornix/errors";
import { provenanceToJson, provenanceToText, readProvenance } from "@fornix/provenance";
import { recordsIn, valuesIn } from "../../services/storage/src/testing/client.js";
import { ROOT } from "../support/command.js";
import { CALL, embedded, requestFor } from "../support/embedded.js";
import { load } from "../support/extensions.js";
import { scratch, write, writeImage } from "../support/study.js";
import { answerOf, statesOf, watchedStudy } from "../support/upkeep.js";

const CLEAN = { kind: "PreprocessedImage", name: "clean" };
const MEAN = { kind: "ParcelAggregation", name: "m", parcellation: "Slabs" };
const bold = (i, j, k, t) => 1 + i + 6 * (j + 5 * (k + 4 * t));
const counting = (length) => Array.from({ length }, (_, n) => n + 1);

const storeIn = (folder) => join(folder, "out/features.hdf5");
const imagesIn = (folder) =>
  readdirSync(join(folder, "out"), { recursive: true })
    .filter((name) => name.endsWith(".nii.gz"))
    .sort()
    .map((name) => join(folder, "out", name));

/** For `wrap`: the answer of Compute passes through `change`. */
const changingAnswer = (change) => (role, service) =>
  role === "markers" ? { ...service, compute: (request, call) => change(service.compute(request, call)) } : service;

test("a removed or changed file makes only its own result stale, and `status` says why", async () => {
  const { call, folder, pipeline } = watchedStudy({ subjects: ["a", "b", "c"], volumes: 3, bold });
  const written = pipeline({ markers: [CLEAN, MEAN] });
  await call("run", written);
  const [removed, changed] = imagesIn(folder);
  rmSync(removed);
  appendFileSync(changed, "\0");
  expect(statesOf(await call("survey", written))).toEqual({
    a: `pending: BOLD_clean_image: the file ${basename(removed)} was removed`,
    b: `pending: BOLD_clean_image: the file ${basename(changed)} was changed`,
    c: "stored",
  });
  expect((await call("run", written)).computed).toEqual({ a: ["clean"], b: ["clean"] });
  expect(Object.values((await valuesIn(storeIn(folder))).BOLD_clean_image)).toEqual(Array(3).fill(counting(360)));
});

test("an extension's format keeps images too, in a file that a release which would drop them refuses", async () => {
  const { folder, pipeline } = watchedStudy({ subjects: ["a"], volumes: 3, bold });
  const [, example] = /title="json-storage.ts"\n([^]*?)```/.exec(readFileSync(`${ROOT}docs/extensions.md`, "utf8"));
  write(folder, "lab.ts", example);
  const { gateway } = embedded({ extensions: [await load(folder)] });
  const storage = { kind: "JsonStorage", uri: "out/f.json", single_output: true };
  const path = join(folder, storage.uri);
  for (const marker of [CLEAN, MEAN])
    await answerOf(gateway.run(requestFor(folder, pipeline({ markers: [marker], storage })), CALL));
  const found = [];
  for await (const { values } of readFeature(gateway, path, "BOLD_clean_image")) found.push([...values]);
  expect(found).toEqual([counting(360)]);
  expect(await verifyStore(gateway, path, CALL)).toMatchObject({ ok: true, intact: 2 });
  // They take an index that is no list for damage.
  expect(JSON.parse(atob(JSON.parse(readFileSync(path, "utf8")).blobs.index))).toEqual({ version: 2 });
});

describe("an image too large to buffer", () => {
  const VOLUMES = 1500;
  const grid = { shape: [10, 10, 10], affine: [2, 0, 0, 0, 0, 2, 0, 0, 0, 0, 2, 0] };
  const { folder, pipeline } = watchedStudy({ subjects: ["a"], volumes: 2 });
  writeImage(folder, "study/a/bold.nii.gz", (i, _j, _k, t) => 1 + i + t, { grid, volumes: VOLUMES });

  /** Runs it. `fault` is called before each frame but the first few, and gives what to send in place of the rest. */
  async function run(parts, fault) {
    rmSync(join(folder, "out"), { recursive: true, force: true });
    async function* change(answer) {
      let [frames, skipping] = [0, false];
      for await (const response of answer) {
        const instead = response.part.result?.part.frame && ++frames === 5 ? fault() : undefined;
        if (instead) yield { part: instead };
        skipping ||= instead !== undefined;
        if (!skipping) yield response;
        if (response.part.trace) skipping = false;
      }
    }
    const capacity = { jobs: 1, memoryBytes: 2 ** 32, retryDelaysMs: [0] };
    const { gateway } = embedded({ wrap: changingAnswer(change), capacity });
    return statesOf(await answerOf(gateway.run(requestFor(folder, pipeline({ markers: [CLEAN], ...parts })), CALL)));
  }

  test("is stored once if its stream breaks and is retried", async () => {
    let calls = 0;
    const states = await run({}, () => {
      if (calls++ === 0) throw new FornixError("unavailable", "The server went away.");
    });
    expect([states, calls, imagesIn(folder).length]).toEqual([{ a: "stored" }, 2, 1]);
    expect(readdirSync(join(folder, "out")).sort()).toEqual(["features.hdf5", "features.hdf5.images"]);
    const { a: values } = (await valuesIn(storeIn(folder))).BOLD_clean_image;
    expect(values).toHaveLength(1000 * VOLUMES);
    expect(values.findIndex((value, n) => value !== 1 + (n % 10) + Math.floor(n / 1000))).toBe(-1);
  });

  test("leaves no file if its branch fails halfway, and the other branch's is stored", async () => {
    const branches = { first: [], second: [{ kind: "TemporalSlicer", start: 0, stop: 8 }] };
    const failure = { branch: "first", reason: "Broken.", excluded: false };
    const states = await run({ branches }, () => ({ $case: "failure", failure }));
    expect(states.a).toMatch(/^failed.*Broken/);
    expect(imagesIn(folder).map((path) => basename(path))).toEqual([expect.stringContaining("desc-cleanSecond_")]);
  });
});

describe("provenance", () => {
  const { call, folder, pipeline } = watchedStudy({ subjects: ["a", "b", "c"], volumes: 3, bold });
  const store = storeIn(folder);
  const { gateway } = embedded();
  const design = { name: "design", shape: [1, 2], values: encodeNumbers(Float64Array.of(0.5, 1)) };
  const model = { marker: "clean", dataType: "BOLD", regressors: ["face", "constant"], design, degreesOfFreedom: 1 };
  async function* withModel(answer) {
    for await (const { part } of answer)
      yield { part: part.trace ? { ...part, trace: { ...part.trace, models: [model] } } : part };
  }
  beforeAll(() => call("run", pipeline({ markers: [CLEAN] }), { wrap: changingAnswer(withModel) }));

  test("tells an image's file and a model's regressors, and has the design's values only if they are asked for", async () => {
    const provenance = await readProvenance(gateway, { path: store }, CALL);
    const path = imagesIn(folder)[0].slice(join(folder, "out/").length);
    expect(provenanceToJson(provenance).elements[0]).toMatchObject({
      models: [{ marker: "clean", regressors: ["face", "constant"], degrees_of_freedom: 1 }],
      images: [{ feature: "BOLD_clean_image", files: [{ path }] }],
    });
    const text = [...provenanceToText(provenance)].join("\n");
    expect(text).toMatch(/Model of clean on BOLD: 2 regressors.*\n +face, constant\n/);
    expect(text).toContain(`Image of BOLD_clean_image: ${path}`);
    const designs = [];
    for (const detail of ["RECORD_DETAIL_FULL", "RECORD_DETAIL_ARRAYS"]) {
      const [{ trace }] = await recordsIn(store, { detail });
      designs.push([...decodeNumbers(Float64Array, trace.models[0].design.values)]);
    }
    expect(designs).toEqual([[], [0.5, 1]]);
  });

  test("`rerun` compares images by their values, and goes on past an original that is gone", async () => {
    writeImage(folder, "study/b/bold.nii.gz", (i, j, k, t) => bold(i, j, k, t) + (t === 2 ? 0.25 : 0), { volumes: 3 });
    rmSync(imagesIn(folder)[0]);
    const found = await recompute(await readProvenance(gateway, { path: store, withFiles: true }, CALL), {
      gateway,
      call: CALL,
      store,
      output: join(scratch(), "again.hdf5"),
      datadirs: [],
      options: RunOptions.create(),
      follow: async (responses) => ({ outcomes: Object.values((await answerOf(responses)).outcomes) }),
      tolerance: 0,
    });
    expect(found.map(({ element, kind, message }) => `${elementName(element)} ${kind}: ${message}`)).toEqual([
      expect.stringMatching(/^a values: .*was removed/),
      "b input: the BOLD file changed",
      "b values: 120 of 360 values differ, by up to 0.25",
    ]);
  });
});

test("`validate` counts a series by its volumes, and other images by their maps", async () => {
  const { call, pipeline } = watchedStudy({ volumes: 24 });
  const seeds = { kind: "SeedConnectivityParcels", name: "s", parcellation: "Slabs" };
  let planned;
  const wrap = (role, service) =>
    role === "storage"
      ? { ...service, estimateDisk: (request, own) => service.estimateDisk((planned = request), own) }
      : service;
  const markers = [CLEAN, seeds, { ...seeds, name: "one", seeds: ["B"] }, { kind: "TemporalSNRVoxels" }];
  const { summary } = await call("validate", pipeline({ markers }), { wrap });
  expect(planned.results).toMatchObject([24, 3, 1, 1].map((rows) => ({ rows, columns: 120, count: 2 })));
  expect(summary.forecast.diskBytes).toBeGreaterThan(2 * 29 * 120 * 4);
});
