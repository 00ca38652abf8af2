/** The built library, in scripts of their own: each must print only what it logs, leave no handler, and end by itself. */
import { execFile } from "node:child_process";
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { stringify } from "yaml";
import { ROOT, start } from "../support/command.js";
import { featuresOf } from "../support/embedded.js";
import { smallStudy, write } from "../support/study.js";
import { taskStudy } from "../support/task-study.js";

const SUBJECTS = ["sub-01", "sub-02", "sub-03"];

function project() {
  const { folder, pipeline } = smallStudy({ subjects: SUBJECTS, volumes: 2, bold: (i, _j, _k, t) => i + 10 * t });
  write(folder, "pipeline.yaml", stringify(pipeline()));
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(ROOT, join(folder, "node_modules/fornix"));
  /** Gives what the body returns. */
  async function run(body, ...args) {
    const text = `
      const listeners = () => process.eventNames().filter((name) => /^(SIG|exit|uncaught|unhandled)/.test(String(name)))
        .map((name) => name + process.listenerCount(name)).join();
      const before = listeners();
      const fornix = await import("fornix");
      console.log(JSON.stringify(await (${body})(fornix, ...${JSON.stringify(args)})));
      if (listeners() !== before) console.error("The process has new listeners:", listeners());`;
    const options = { cwd: folder, env: process.env, timeout: 100_000 };
    const { stdout, stderr } = await promisify(execFile)("node", ["--input-type=module", "-e", text], options);
    expect(stderr).toBe("");
    return JSON.parse(stdout);
  }
  return { folder, pipeline, run };
}

async function runAndRead({ runPipeline, listFeatures, readFeature }, pipeline, options) {
  const events = [];
  const result = await runPipeline(pipeline, { ...options, jobs: 1, onProgress: (event) => events.push(event) });
  const again = await runPipeline(pipeline, { ...options, elements: ["sub-03"] });
  const [feature] = await listFeatures(result.location, options);
  const values = {};
  for await (const each of readFeature(result.location, feature.id, options)) {
    values[each.element.subject] = [each.values.shape, each.values.get(1, 2)];
  }
  // A reader may stop early.
  for await (const first of readFeature(result.location, feature.name, options)) if (first) break;
  return { events, result, again, feature, values };
}

function expectTwoOfThree({ events, result, again, feature, values }) {
  expect(events[0]).toEqual({ type: "planned", total: 3, features: ["BOLD_m_aggregation"] });
  expect(events).toContainEqual({ type: "started", element: { subject: "sub-01" } });
  expect(events.filter(({ type }) => type === "finished").map(({ done }) => done)).toEqual([1, 2, 3]);
  expect(result.outcomes.map(({ state }) => state)).toEqual(["stored", "failed", "stored"]);
  expect(result.failed).toMatchObject([{ element: { subject: "sub-02" }, reason: expect.stringMatching(/bold\.nii/) }]);
  expect(again.outcomes).toEqual([{ element: { subject: "sub-03" }, state: "up-to-date", warnings: [] }]);
  expect(feature).toMatchObject({ kind: "timeseries", columns: ["A", "B", "C"], elements: 2 });
  expect(values).toEqual({ "sub-01": [[2, 3], 14.5], "sub-03": [[2, 3], 14.5] });
}

test("a pipeline given as an object runs in the script's process, and one bad element fails alone", async () => {
  const { folder, pipeline, run } = project();
  write(folder, "study/sub-02/bold.nii.gz", "damaged");
  expectTwoOfThree(await run(runAndRead, pipeline(), {}));
});

test("a pipeline file does the same through a gateway", async () => {
  const { folder, run } = project();
  write(folder, "study/sub-02/bold.nii.gz", "damaged");
  const server = start(["serve", "--listen", "127.0.0.1:0", "--root", folder]);
  const [, gateway] = await server.printed(/listening on (\S+)\n/);
  expectTwoOfThree(await run(runAndRead, "pipeline.yaml", { gateway }));
  server.child.kill();
});

test("a pipeline's extension is loaded, and the script still ends", async () => {
  const { folder, pipeline, run } = project();
  const extension = `
    import { defineAggregation } from "fornix";
    export default defineAggregation({ name: "highest", reduce: (values: Float64Array) => Math.max(...values) });`;
  write(folder, "lab/highest.ts", extension);
  const markers = [{ kind: "ParcelAggregation", name: "m", parcellation: "Slabs", method: "highest" }];
  const highest = await run(
    async ({ runPipeline, readFeature }, object) => {
      const { location, features } = await runPipeline(object, { elements: ["sub-01"] });
      for await (const { values } of readFeature(location, features[0])) return [...values.data];
    },
    pipeline({ with: "lab/highest.ts", markers }),
  );
  expect(highest).toEqual([1, 3, 5, 11, 13, 15]);
});

test("a signal or a listener's error ends a run, which keeps what it had finished", async () => {
  const said = await project().run(async ({ runPipeline }) => {
    const control = new AbortController();
    const atFirst = (act) => ({ jobs: 1, onProgress: ({ state }) => state === "stored" && act() });
    const aborting = { ...atFirst(() => control.abort("enough")), signal: control.signal };
    const aborted = await runPipeline("pipeline.yaml", aborting).catch((reason) => reason);
    const thrown = await runPipeline(
      "pipeline.yaml",
      atFirst(() => JSON.parse("{")),
    ).catch(({ name }) => name);
    const { outcomes } = await runPipeline("pipeline.yaml");
    return [aborted, thrown, outcomes[0].state, outcomes[1].state];
  });
  expect(said).toEqual(["enough", "SyntaxError", "up-to-date", "up-to-date"]);
});

test("mistakes are errors that name their place", async () => {
  const { pipeline, run } = project();
  const wrong = pipeline({ markers: [{ kind: "ParcelAggregation", name: "m", parcellation: "Slabs", methd: "std" }] });
  const said = await run(async ({ runPipeline, listFeatures, readFeature, readImage, FornixError }, wrong) => {
    const failure = (promise) => promise.catch((error) => error instanceof FornixError && error.message);
    return [
      await failure(runPipeline(wrong)),
      await failure(runPipeline("pipeline.yaml", { memory: "4" })),
      await failure(runPipeline("pipeline.yaml", { element: "sub-01" })),
      await failure(listFeatures("absent.hdf5")),
      await failure(runPipeline()),
      await failure(listFeatures()),
      await failure(readFeature("absent.hdf5").next()),
      await failure(readImage(7)),
    ];
  }, wrong);
  expect(said).toEqual([
    expect.stringMatching(/^pipeline: markers\[0\]\.methd: Unknown key.*"method"/),
    expect.stringMatching(/memory: Write a size with its unit/),
    expect.stringMatching(/Did you mean "elements"/),
    expect.stringMatching(/absent\.hdf5/),
    "runPipeline: pipeline: It is required.",
    "listFeatures: store: It is required.",
    "readFeature: feature: It is required.",
    expect.stringMatching(/^readImage: path: Expected text, but found 7/),
  ]);
});

test("a beta series is read with its trials' types and onsets", async () => {
  const events = [
    [30, 2, "007"],
    [10.5, 2, "go"],
    [60, 0, "go"],
  ];
  const { folder, pipeline } = taskStudy({ a: { events } });
  await featuresOf(
    folder,
    pipeline([
      { kind: "BetaSeriesVoxels", name: "v" },
      { kind: "BetaSeriesParcels", name: "p", parcellation: "Slabs" },
    ]),
  );
  const read = await project().run(
    async ({ readFeature }, store) => {
      const found = [];
      for (const name of ["BOLD_v_betas", "BOLD_p_betas"])
        for await (const { annotations, values } of readFeature(store, name)) found.push([annotations, values.shape]);
      return found;
    },
    join(folder, "out/features.hdf5"),
  );
  const annotations = { trial_type: ["go", "007", "go"], onset: [10.5, 30, 60] };
  expect(read).toEqual([
    [annotations, [6, 5, 4, 3]],
    [annotations, [3, 3]],
  ]);
});
