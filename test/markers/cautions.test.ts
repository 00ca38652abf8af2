/** Warnings of a measure that a step has spoilt, and of the differences from junifer. */
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { niftiHeaderBytes } from "@fornix/images";
import { fornix } from "../support/command.js";
import { requestFor, runPipeline } from "../support/embedded.js";
import { GRID, SPACE, smallStudy, write } from "../support/study.js";

const marker = (kind, more = {}) => ({ kind, parcellation: "Slabs", ...more });
const remover = (more) => ({ kind: "fMRIPrepConfoundRemover", strategy: { motion: "basic" }, ...more });
const scrubbing = (more) => remover({ strategy: { scrubbing: true }, standardize: false, ...more });
const jolt = { framewise_displacement: Array.from({ length: 120 }, (_, t) => (t === 30 ? 2 : 0.1)) };

async function warningsOf(parts, method) {
  const { folder, pipeline } = smallStudy({ volumes: 120, confounds: jolt });
  const { refusal, failures, warnings } = await runPipeline(folder, pipeline(parts), { method });
  expect({ refusal, failures }).toEqual({ refusal: undefined, failures: {} });
  return warnings;
}

describe.each(["validate", "run"])("%s", (method) => {
  test.each([
    [remover(), "ALFFParcels", /:\d+:\d+: .*ALFF is computed after `standardize`.*`standardize: false`/],
    [
      { kind: "TemporalFilter", standardize: false, high_pass: 0.01 },
      "ALFFParcels",
      /fALFF is computed after a filter/,
    ],
    [scrubbing(), "ALFFParcels", /spectrum .* across censored volumes/],
    [scrubbing(), "SampleEntropy", /complexity measure is taken across censored volumes/],
    [remover({ spike: 1 }), "ParcelAggregation", /`spike` .*junifer/],
    [scrubbing({ high_pass: 0.01 }), "ParcelAggregation", /scrubbed volume is interpolated; junifer/],
    [{ kind: "TemporalSlicer", start: 4 }, "ParcelAggregation", /TemporalSlicer .*junifer/],
    [remover(), "ReHoParcels", /ReHo .*junifer/],
    [remover(), "RangeEntropy", /Range entropy .*junifer/],
  ])("warns once of %j before %s", async (step, kind, expected) => {
    const markers = [marker(kind, { name: "one" }), marker(kind, { name: "two" })];
    const warnings = await warningsOf({ preprocess: [step], markers }, method);
    expect(warnings).toEqual([expect.stringMatching(expected)]);
    if (!warnings[0].includes("junifer")) return;
    const [, page, anchor] = /(docs\/[\w-]+\.md)#([\w-]+)/.exec(warnings[0]);
    const headings = readFileSync(page, "utf8").match(/(?<=^## ).*/gm);
    expect(headings.map((heading) => heading.toLowerCase().replace(/\W+/g, "-"))).toContain(anchor);
  });

  test.each([
    [remover({ standardize: false }), "ALFFParcels"],
    [scrubbing({ fd_threshold: 3 }), "ALFFParcels"],
    [{ kind: "TemporalSlicer", start: 10, stop: 200 }, "SampleEntropy"],
    [scrubbing({ standardize: true }), "FunctionalConnectivityParcels"],
  ])("says nothing of %j before %s", async (step, kind) => {
    expect(await warningsOf({ preprocess: [step], markers: [marker(kind)] }, method)).toEqual([]);
  });
});

test("a cohort is told once of spheres on integers and of repeated names, and only if it meets them", async () => {
  const { folder, pipeline } = smallStudy({ subjects: ["sub-01", "sub-02"], volumes: 2 });
  async function told(labels) {
    const points = [0, 8].map((x) => [x, 4, 4]);
    const register = { coordinates: [{ name: "Seeds", points, labels, space: SPACE }] };
    const markers = ["a", "b"].map((name) => ({ kind: "SphereAggregation", name, coords: "Seeds" }));
    requestFor(folder, pipeline({ register, markers }));
    const { stderr } = await fornix(["run", "pipeline.yaml"], { cwd: folder });
    return stderr.match(/.*junifer.*/g) ?? [];
  }
  expect(await told(["x", "y"])).toEqual([]);
  const header = Buffer.from(niftiHeaderBytes(GRID, 2, 2));
  // The data type int32, which has float32's width.
  header.writeInt16LE(8, 70);
  const bold = gzipSync(Buffer.concat([header, Buffer.alloc(2 * 120 * 4, 1)]));
  for (const subject of ["sub-01", "sub-02"]) write(folder, `study/${subject}/bold.nii.gz`, bold);
  expect(await told(["x", "x"])).toEqual([
    expect.stringMatching(/^warning: Spheres on an image of integers/),
    expect.stringMatching(/^warning: Repeated names in "Seeds" are numbered, as in x_2/),
  ]);
});
