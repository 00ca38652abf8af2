import { existsSync } from "node:fs";
import { join } from "node:path";
import { withinRoots } from "@fornix/io/files";
import { embedded, expectClose, readStore } from "../support/embedded.js";
import { example, featuresWith, load, runWith } from "../support/extensions.js";
import { scratch, smallStudy, SPACE, write, writeImage } from "../support/study.js";

const ramp = (i, j, k, t) => i + 10 * j + 100 * k + t;
const study = (options = {}) => smallStudy({ volumes: 4, bold: ramp, ...options });
const only = (features, name) => features[name].values["sub-01"];
/** The mean of `ramp` over the slabs A, B and C. */
const slabs = (t) => [170.5 + t, 172.5 + t, 174.5 + t];
const aggregation = { kind: "ParcelAggregation", name: "m", parcellation: "Slabs" };

test("a measure runs over parcels, spheres and maps, with masks and several kinds of output", async () => {
  const { folder, pipeline } = study();
  writeImage(folder, "maps.nii.gz", (i, _j, _k, map) => Number(i >> 1 === map), { volumes: 3 });
  const features = await featuresWith(
    `export default defineMeasure({
      kind: "Probe",
      parameters: z.object({ at: z.int().default(2) }),
      outputs: { one: "vector", all: "timeseries", pairs: "matrix", span: "vector" },
      async compute({ regions }, { at }) {
        const [series, columns] = [await regions.series(), regions.names];
        const pairs = columns.map((_, a) => columns.map((_, b) => series.get(0, a) - 2 * series.get(0, b)));
        return {
          one: { columns, values: series.pick(at, null) },
          all: { columns, values: series },
          pairs: { columns, rows: columns, values: pairs },
          span: { columns, values: await regions.perVoxel((x) => x[3] + x[0]) },
        };
      },
    });`,
    folder,
    pipeline({
      register: {
        maps: [{ name: "Maps", path: "maps.nii.gz", space: SPACE }],
        coordinates: [{ name: "Seed", points: [[2, 4, 6]], space: SPACE }],
      },
      markers: [
        { kind: "ProbeParcels", name: "p", parcellation: "Slabs" },
        { kind: "ProbeParcels", name: "masked", parcellation: "Slabs", masks: "inherit", at: 0 },
        { kind: "ProbeSpheres", name: "s", coords: "Seed" },
        { kind: "ProbeMaps", name: "w", maps: "Maps" },
      ],
    }),
  );
  expectClose(only(features, "BOLD_p_one"), slabs(2));
  expectClose(only(features, "BOLD_p_all"), [0, 1, 2, 3].flatMap(slabs));
  expectClose(
    only(features, "BOLD_p_pairs"),
    slabs(0).flatMap((a) => slabs(0).map((b) => a - 2 * b)),
  );
  expectClose(
    only(features, "BOLD_p_span"),
    slabs(1.5).map((mean) => 2 * mean),
  );
  expectClose(only(features, "BOLD_masked_one"), slabs(-50));
  expectClose(only(features, "BOLD_s_one"), [ramp(1, 2, 3, 2)]);
  expectClose(only(features, "BOLD_w_one"), slabs(2));
  expect(features.BOLD_p_one.metadata.marker).toMatchObject({ class: "ProbeParcels", at: 2 });
});

test("a marker takes another data type from its own grid, and the space of that need not be linked", async () => {
  const { folder, pipeline } = study();
  const fine = { shape: [12, 10, 8], affine: [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0] };
  writeImage(folder, "study/sub-01/gm.nii.gz", (i, j, k) => (j + k > 0 ? 0 : i === 2 ? 1 : i === 4 ? 3 : 0), {
    grid: fine,
  });
  const written = pipeline({ markers: [{ kind: "GreySignal", name: "g" }] });
  written.datagrabber.types.push("VBM_GM");
  written.datagrabber.patterns.VBM_GM = { pattern: "{subject}/gm.nii.gz", space: SPACE };
  const features = await featuresWith(example("grey-signal.ts"), folder, written, { frameValues: 16 });
  expectClose(only(features, "BOLD_g_signal"), [1.75, 2.75, 3.75, 4.75]);
  expect(only(features, "BOLD_g_weight")).toEqual([4]);

  written.datagrabber.patterns.VBM_GM.space = "native";
  const { failures } = await runWith(example("grey-signal.ts"), folder, written);
  expect(failures["sub-01"]).toMatch(/gm.nii.gz is in native, but .* Add a SpaceWarper/);
});

test("a marker that overwrites all it gets changes nothing for others", async () => {
  const { folder, pipeline } = study({ subjects: ["sub-01", "sub-02"] });
  const vandal = { kind: "Vandal", parcellation: "Slabs", masks: "inherit" };
  const features = await featuresWith(
    `export default defineMeasure({
      kind: "Vandal", over: "parcels", extraInputs: ["BOLD.mask"], outputs: { seen: "vector" },
      async compute(input, parameters) {
        const image = await input.image();
        const [whole, mask, series] = await Promise.all([image.read(), image.mask(), input.regions.series(),
          image.eachSeries((x) => x.fill(0)), input.regions.perVoxel((x) => x.fill(0)[0])]);
        const seen = [whole.get(1, 2, 3, 1), mask.get(0, 0, 0), series.get(0, 0), image.affine[0][0], image.shape[0]];
        for (const array of [whole.data, mask.data, series.data, image.shape, image.keptVolumes, ...image.affine]) array.fill(0);
        input.regions.names.fill("x");
        parameters.parcellation.fill("x");
        return { seen: { columns: ["a", "b", "c", "d", "e"], values: seen } };
      },
    });`,
    folder,
    pipeline({
      markers: [
        { ...vandal, name: "first" },
        { ...aggregation, masks: "inherit" },
        { ...vandal, name: "last" },
      ],
    }),
  );
  expect(features.BOLD_m_aggregation.columns).toEqual(["A", "B", "C"]);
  for (const subject of ["sub-01", "sub-02"]) {
    expectClose(features.BOLD_m_aggregation.values[subject], [-50, -49, -48, -47].flatMap(slabs));
    for (const name of ["first", "last"])
      expect(features[`BOLD_${name}_seen`].values[subject]).toEqual([322, 1, 120.5, 2, 6]);
  }
});

describe("a preprocessor", () => {
  const loops = "for (let i = 0; i < 6; i++) for (let j = 0; j < 5; j++) for (let k = 0; k < 4; k++)";
  test.each([
    ["eachSeries: (x, i) => x.map((value, t) => value + by * t - i + (5 - i))"],
    [`eachVolume(v, t) { ${loops} v.set(i, j, k, v.get(i, j, k) + by * t); return v.step(-1, 1, 1); }`],
    [
      `async whole(v) { for (let t = 0; t < 4; t++) ${loops} v.set(i, j, k, t, v.get(i, j, k, t) + by * t); return v.step(-1, 1, 1, 1); }`,
    ],
  ])("changes the image and keeps some volumes, with %s", async (change) => {
    const { folder, pipeline } = study();
    const features = await featuresWith(
      `export const step = definePreprocessor({ kind: "Mirror", parameters: z.object({ by: z.number() }),
        prepare: (_, { by }) => ({ keep: [0, 2, 3], ${change} }) });`,
      folder,
      pipeline({ preprocess: { kind: "Mirror", by: 10 } }),
      { frameValues: 50 },
    );
    expectClose(
      only(features, "BOLD_m_aggregation"),
      [0, 2, 3].flatMap((t) => slabs(11 * t).reverse()),
    );
  });

  test("gets the confounds of the kept volumes, and leaves them aligned for what follows", async () => {
    const { folder, pipeline } = study({ volumes: 6, confounds: { tag: [0, 10, 20, 30, 40, 50] } });
    const features = await featuresWith(
      `export const step = definePreprocessor({ kind: "Drop", extraInputs: ["BOLD.confounds"], async prepare({ table }) {
        const tags = (await table("BOLD.confounds")).numbers("tag");
        return { keep: [...tags.keys()].filter((t) => tags[t] !== 30) };
      } });
      export const marker = defineMarker({ kind: "Tags", extraInputs: ["BOLD.confounds"], outputs: { tags: "timeseries" },
        compute: async ({ table }) => ({ tags: { columns: ["tag"], values: (await table("BOLD.confounds")).numbers("tag") } }) });`,
      folder,
      pipeline({
        preprocess: [{ kind: "TemporalSlicer", start: 4 }, { kind: "Drop" }],
        markers: [{ kind: "Tags" }, aggregation],
      }),
    );
    expect(only(features, "BOLD_Tags_tags")).toEqual([20, 40, 50]);
    expectClose(only(features, "BOLD_m_aggregation"), [2, 4, 5].flatMap(slabs));
  });
});

test("an aggregation function serves built-in markers, over voxels and over time", async () => {
  const { folder, pipeline } = study();
  const marker = {
    ...aggregation,
    method: "quantile",
    method_params: { q: 1 },
    time_method: "quantile",
    time_method_params: { q: 0 },
  };
  const features = await featuresWith(example("quantile.ts"), folder, pipeline({ markers: [marker] }));
  expect(only(features, "BOLD_m_aggregation")).toEqual([341, 343, 345]);
  const { refusal } = await runWith(
    example("quantile.ts"),
    folder,
    pipeline({ markers: [{ ...marker, method_params: { q: 2 } }] }),
  );
  expect(refusal).toContain("method_params.q: It must be at most 1");
});

test("new data types are found by patterns, and taken by built-in steps and markers", async () => {
  const { folder, pipeline } = study();
  writeImage(folder, "study/sub-01/cbf.nii.gz", (i) => i);
  write(folder, "study/sub-01/pulse.tsv", "rate\n60\n70\n");
  const written = pipeline({
    preprocess: { kind: "TemporalSlicer", start: 6 },
    markers: [aggregation, { kind: "Rate" }],
  });
  Object.assign(written.datagrabber, {
    types: ["ASL", "CBF", "Pulse"],
    patterns: {
      ASL: written.datagrabber.patterns.BOLD,
      CBF: { pattern: "{subject}/cbf.nii.gz", space: SPACE },
      Pulse: { pattern: "{subject}/pulse.tsv" },
    },
  });
  const features = await featuresWith(
    `${example("data-types.ts")}
    export const rate = defineMarker({ kind: "Rate", dataTypes: ["Pulse"], outputs: { rate: "timeseries" },
      compute: async ({ table }) => ({ rate: { columns: ["rate"], values: (await table("Pulse")).numbers("rate") } }) });`,
    folder,
    written,
  );
  expectClose(only(features, "ASL_m_aggregation"), slabs(3));
  expect(features.ASL_m_aggregation.kind).toBe("RESULT_KIND_TIMESERIES");
  expectClose(only(features, "CBF_m_aggregation"), [0.5, 2.5, 4.5]);
  expect(only(features, "Pulse_Rate_rate")).toEqual([60, 70]);
});

describe("a data grabber", () => {
  const grabber = (path) => `export default defineDataGrabber({ kind: "Lab", datadir: "study", elementKeys: ["subject"],
    items: { BOLD: { space: "${SPACE}" }, "BOLD.mask": {} },
    elements: () => [{ subject: "sub-09" }, { subject: "sub-01" }],
    files: ({ subject }) => ({ BOLD: ${path}, "BOLD.mask": subject + "/mask.nii.gz" }) });`;

  test("lists elements, of which one without its file fails alone, also within MultipleDataGrabber", async () => {
    const { folder, pipeline } = study();
    const datagrabber = { kind: "MultipleDataGrabber", datagrabbers: [{ kind: "Lab" }] };
    const written = pipeline({ datagrabber, markers: [{ ...aggregation, masks: "inherit" }] });
    const { features, failures } = await runWith(grabber('subject + "/bold.nii.gz"'), folder, written);
    expectClose(only(features, "BOLD_m_aggregation"), [-50, -49, -48, -47].flatMap(slabs));
    expect(failures).toEqual({ "sub-09": expect.stringMatching(/BOLD file is missing: .*sub-09\/bold.nii.gz/) });
    const { outcomes } = await runWith(grabber("`${subject}/bold.nii.gz`"), folder, written);
    expect(outcomes.flatMap(({ due }) => due.map(({ cause }) => cause))).toContain("the extension lab.ts changed");
  });

  test("cannot lead a server out of its roots", async () => {
    const { folder, pipeline } = study();
    const outside = writeImage(scratch(), "bold.nii.gz", ramp, { volumes: 4 });
    const written = pipeline({ datagrabber: { kind: "Lab" } });
    const { failures } = await runWith(grabber(JSON.stringify(outside)), folder, written, {
      guard: withinRoots([folder]),
    });
    expect(failures["sub-01"]).toContain("lies outside the folders");
  });
});

describe("a storage", () => {
  const storage = { kind: "JsonStorage", uri: "out/features.json", single_output: true };
  const markers = [aggregation, { kind: "FunctionalConnectivityParcels", name: "fc", parcellation: "Slabs" }];

  test("holds what HDF5 holds, and a second run finds it up to date", async () => {
    const { folder, pipeline } = smallStudy({ subjects: ["sub-01", "sub-02"], volumes: 8 });
    const expected = await featuresWith(example("json-storage.ts"), folder, pipeline({ markers }));
    await featuresWith(example("json-storage.ts"), folder, pipeline({ markers, storage }));
    const { gateway } = embedded({ extensions: [await load(folder)] });
    expect(await readStore(join(folder, storage.uri), gateway)).toEqual(expected);
    const { summary } = await runWith(example("json-storage.ts"), folder, pipeline({ markers, storage }));
    expect(summary.upToDate).toBe(2);
  });

  test.each([
    [
      "base64(await values(feature, n))",
      "base64((await values(feature, n)).map(Math.fround).map(Math.round))",
      "each value of",
    ],
    ["blobs[name] = base64(content)", "void name", "the document"],
    [
      "features, blobs }));",
      "features: features.map((each) => ({ ...each, metadata: {} })), blobs }));",
      "the description of",
    ],
  ])("that loses something is found out before its file counts", async (right, wrong, lost) => {
    const { folder, pipeline } = study();
    const { refusal } = await runWith(example("json-storage.ts").replace(right, wrong), folder, pipeline({ storage }));
    expect(refusal).toMatch(new RegExp(`lab.ts:\\d+: In the storage "JsonStorage": .* give back ${lost}`));
    expect(existsSync(join(folder, storage.uri))).toBe(false);
  });
});
