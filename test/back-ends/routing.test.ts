/** Named back ends: which one gets the work, and what is recorded of it. */
import { readFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Axes, CheckResponse, createTraceRecorder, Kind, ResultKind, resultParts } from "@fornix/contracts";
import { FornixError } from "@fornix/errors";
import { routeMarkers } from "@fornix/markers";
import { createPreprocessing } from "@fornix/preprocessing";
import { fornix, ROOT } from "../support/command.js";
import { CALL, embedded, featuresOf, runPipeline } from "../support/embedded.js";
import { setVariables, standIns } from "../support/stand-ins.js";
import { GRID, smallStudy, writeImage } from "../support/study.js";

const RESOURCES = { memoryBytes: 2 ** 30, scratchFolder: tmpdir() };
const MEAN = { kind: "ParcelAggregation", name: "m", parcellation: "Slabs" };

/** Services with these back ends. `traces` gets what the gateway is told of each element. */
function connected({ preprocessing = new Map(), markers = new Map() }) {
  const traces = [];
  function wrap(role, service) {
    if (role === "preprocessing") return createPreprocessing(embedded().datagrabber, RESOURCES, preprocessing);
    if (role !== "markers") return service;
    const routed = routeMarkers(service, markers);
    async function* compute(request, call) {
      for await (const response of routed.compute(request, call)) {
        if (response.part.$case === "trace") traces.push(response.part.trace);
        yield response;
      }
    }
    return { ...routed, compute };
  }
  return { services: embedded({ wrap }), traces };
}

/** A back end that knows nothing of fornix's own code: its kinds all give the number `answer`. */
function lab(answer, kinds, { traced = true } = {}) {
  const trace = { ...createTraceRecorder().trace(), warnings: [`lab ${answer} was here`] };
  return {
    describe: async () => ({
      version: `1.${answer}`,
      kinds: kinds.map((name) => Kind.create({ name, dataTypes: ["BOLD"], revision: 1 })),
    }),
    check: async ({ component }) =>
      CheckResponse.create({
        parameters: component.parameters,
        outputs: [{ name: "answer", kind: ResultKind.VECTOR }],
      }),
    estimate: async () => ({ memoryBytes: 2 ** 30, trace }),
    async *compute({ markers }) {
      for (const { name } of markers) {
        const axes = Axes.create({ kind: ResultKind.VECTOR, columns: ["all"] });
        const whole = {
          feature: `BOLD_${name}_answer`,
          axes,
          shape: [1],
          coverage: [],
          values: Float64Array.of(answer),
        };
        for (const result of resultParts(whole)) yield { part: { $case: "result", result } };
      }
      if (traced) yield { part: { $case: "trace", trace } };
    },
  };
}

describe("markers", () => {
  const labs = new Map([
    ["one", lab(1, ["Shared", "ParcelAggregation"])],
    ["two", lab(2, ["Shared", "Rare"])],
  ]);
  const markers = [
    MEAN,
    { kind: "Shared", name: "a" },
    { kind: "Rare", name: "b" },
    { kind: "Shared", name: "c", using: "two" },
    { ...MEAN, name: "d", using: "one" },
  ];

  test("go where `using` says, else to the first that offers their kind, the built-in ones first", async () => {
    const { folder, pipeline } = smallStudy({ volumes: 2, bold: () => 7 });
    const { services, traces } = connected({ markers: labs });
    const features = await featuresOf(folder, pipeline({ markers }), { services });
    const firsts = Object.entries(features).map(([name, { values }]) => [name.split("_")[1], values["sub-01"][0]]);
    expect(Object.fromEntries(firsts)).toEqual({ m: 7, a: 1, b: 2, c: 2, d: 1 });
    expect(traces).toMatchObject([
      {
        programs: [
          { name: "markers.one", version: "1.1" },
          { name: "markers.two", version: "1.2" },
        ],
        warnings: ["lab 1 was here", "lab 2 was here"],
      },
    ]);
    expect(traces[0].inputs.some(({ path }) => path.endsWith("bold.nii.gz"))).toBe(true);
  });

  test("are listed once each, and estimated by their own back end", async () => {
    const { services } = connected({ markers: labs });
    const names = (await services.gateway.listKinds({}, CALL)).markers.map(({ name }) => name);
    expect(names.filter((name) => ["Shared", "Rare", "ParcelAggregation"].includes(name))).toEqual([
      "ParcelAggregation",
      "Shared",
      "Rare",
    ]);
    const { folder, pipeline } = smallStudy({ volumes: 2 });
    const { summary } = await runPipeline(folder, pipeline({ markers }), { services, method: "validate" });
    expect(summary.memoryBytes).toBeGreaterThan(2 ** 30);
  });

  test("may give images, which arrive whole though they wait on disk for the other services", async () => {
    // 4.3 MiB, which is more than the router holds in memory.
    const grid = { ...GRID, shape: [40, 40, 35] };
    const { folder, pipeline } = smallStudy({ volumes: 2 });
    writeImage(folder, "study/sub-01/bold.nii.gz", (i, j, k, t) => 1 + i + 40 * (j + 40 * (k + 35 * t)), {
      grid,
      volumes: 20,
    });
    // fornix's own markers as a back end, which ignores the `using` that chose it.
    const own = embedded().markers;
    const plain = (each) => ({ ...each, component: { ...each.component, parameters: {} } });
    const far = {
      ...own,
      check: async (request, call) => ({ ...(await own.check(plain(request), call)), parameters: { using: "far" } }),
      compute: (request, call) => own.compute({ ...request, markers: request.markers.map(plain) }, call),
      estimate: (request, call) => own.estimate({ ...request, markers: request.markers.map(plain) }, call),
    };
    const { services } = connected({ markers: new Map([["far", far]]) });
    const images = [MEAN, { kind: "PreprocessedImage", name: "far", using: "far" }];
    const values = (await featuresOf(folder, pipeline({ markers: images }), { services })).BOLD_far_image.values[
      "sub-01"
    ];
    expect([values.length, values.every((value, n) => value === n + 1)]).toEqual([40 * 40 * 35 * 20, true]);
  });

  test("fail their element if their back end breaks off", async () => {
    const { folder, pipeline } = smallStudy({ volumes: 2 });
    const { services } = connected({ markers: new Map([["short", lab(1, ["Rare"], { traced: false })]]) });
    const { failures } = await runPipeline(folder, pipeline({ markers: [{ kind: "Rare" }, MEAN] }), { services });
    expect(failures["sub-01"]).toMatch(/markers\.short ended without its trace/);
  });

  test("that do not need a back end which is down still run, and others are not sent elsewhere", async () => {
    const { folder, pipeline } = smallStudy({ volumes: 2 });
    const down = { describe: () => Promise.reject(new FornixError("unavailable", "Cannot reach it.")) };
    const { services } = connected({ markers: new Map([["down", down], ...labs]) });
    expect(Object.keys(await featuresOf(folder, pipeline(), { services }))).toEqual(["BOLD_m_aggregation"]);
    const { refusal } = await runPipeline(folder, pipeline({ markers: [{ kind: "Shared" }] }), { services });
    expect(refusal).toMatch(/"Shared": Cannot reach it/);
  });
});

test("steps give the same feature from back ends that all have one list of addresses, and name their back end", async () => {
  setVariables(standIns().onPath);
  const smoothing = (using, rest) => ({
    kind: "Smoothing",
    on: "BOLD",
    using,
    smoothing_params: { fwhm: 1.5, ...rest },
  });
  const preprocess = [
    smoothing("fsl", { brightness_threshold: 9 }),
    { kind: "TemporalFilter", standardize: false, masks: "inherit" },
    smoothing("afni"),
    { kind: "TemporalSlicer", start: 2, stop: null },
  ];
  const parts = { preprocess, markers: [{ ...MEAN, masks: "inherit" }] };
  const [reads, preprocessing] = [[], new Map()];
  for (const name of ["fsl", "afni"]) {
    const service = createPreprocessing(embedded().datagrabber, RESOURCES, preprocessing);
    const readImage = (request, call) =>
      reads.push([name, request.source.steps.length]) && service.readImage(request, call);
    preprocessing.set(name, { ...service, readImage });
  }
  const { services, traces } = connected({ preprocessing });
  const [here, there] = [smallStudy({ volumes: 6 }), smallStudy({ volumes: 6 })];
  const { id, values } = (await featuresOf(here.folder, here.pipeline(parts))).BOLD_m_aggregation;
  expect((await featuresOf(there.folder, there.pipeline(parts), { services })).BOLD_m_aggregation).toMatchObject({
    id,
    values,
  });
  expect(reads).toEqual([
    ["afni", 3],
    ["fsl", 1],
  ]);
  expect(traces[0].steps.map(({ facts }) => facts?.back_end)).toEqual(["fsl", undefined, "afni", undefined]);
  expect(traces[0].programs.map(({ name }) => name)).toEqual([
    "3dBlurToFWHM",
    "preprocessing.afni",
    "preprocessing.fsl",
    "susan",
  ]);
});

test("setup names one image for all programs of a tool: the one that the settings and the Dockerfile use", async () => {
  const recipes = JSON.parse((await fornix(["setup", "--json"])).stdout);
  expect(recipes.flatMap(({ programs }) => programs)).toEqual(expect.arrayContaining(["susan", "3dBlurToFWHM"]));
  for (const { tool, image, docker } of recipes) {
    expect(docker).toEqual([`docker pull ${image}`, `export FORNIX_${tool.toUpperCase()}=docker:${image}`]);
    expect(readFileSync(join(ROOT, "infra", tool, "Dockerfile"), "utf8")).toContain(`\nFROM ${image}`);
  }
  const { stdout } = await fornix(["setup", "fsl-docker"]);
  expect([/non-commercial/.test(stdout), /ants/i.test(stdout)]).toEqual([true, false]);
});
