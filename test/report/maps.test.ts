/** What the report has of images and models. */
import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { createMean } from "../../libs/results/src/report/mean.js";
import { decodeRaster } from "../../libs/results/src/report/raster.js";
import { expectClose, featuresOf } from "../support/embedded.js";
import { taskStudy } from "../support/task-study.js";
import { blockIn, writeReport } from "./cohort.js";
import { octahedronStudy, spotStudy } from "./maps.js";

async function readReport({ folder }) {
  const file = join(folder, "report.html");
  await writeReport(join(folder, "out/features.hdf5"), file);
  return (id) => blockIn(file, id);
}

async function runAndReport(study) {
  await featuresOf(study.folder, study.plan);
  return readReport(study);
}

const pixel = (raster, column, row) => decodeRaster(raster)[row * raster.width + column];

test("a mean leaves NaN out", () => {
  const mean = createMean(3);
  mean.add([1, NaN, NaN]);
  mean.add([3, 5, NaN]);
  expect([...mean.finish()]).toEqual([2, 5, NaN]);
});

test("grids of any direction meet in the mean, and a lost image is a note", async () => {
  const study = spotStudy();
  const block = await runAndReport(study);
  expect(block("cohort").images[0]).toMatchObject({ maps: [{ elements: 2, scale: { signed: true } }], cautions: [] });
  for (const id of ["maps-0", "maps-0-0", "maps-0-1"]) {
    const [{ planes, hasAnatomy }] = block(id);
    expect([hasAnatomy, ...planes.map(({ title }) => title.split("= ")[1])]).toEqual([true, "4 mm", "2 mm", "8 mm"]);
    const spots = planes.map(({ values }) => decodeRaster(values).findIndex((value) => value > 0));
    expect(spots).toEqual([1 * 8 + 1, 1 * 10 + 2, 6 * 10 + 2]);
  }
  const out = join(study.folder, "out");
  const files = readdirSync(out, { recursive: true }).filter((name) => /\.nii(\.gz)?$/.test(name));
  rmSync(join(out, files[0]));
  const after = await readReport(study);
  expect(after("cohort").images[0]).toMatchObject({
    maps: [{ elements: 1 }],
    cautions: [expect.stringMatching(/was removed/)],
  });
  expect([0, 1].map((row) => typeof after(`maps-0-${row}`)).sort()).toEqual(["object", "string"]);
});

test("elements in their own spaces have maps but no mean", async () => {
  const block = await runAndReport(spotStudy("native"));
  expect([block("maps-0"), block("maps-0-1")[0].planes[0].title]).toEqual([[null], "Sagittal, x = 4 mm"]);
  expect(block("cohort").images[0].notes.join()).toMatch(/own spaces/);
});

test("a surface is drawn on its registered mesh, and else told by structure", async () => {
  const [{ surfaces }] = (await runAndReport(octahedronStudy({ withMesh: true })))("maps-0");
  expect(surfaces.map(({ title }) => title).join("; ")).toBe(
    "Left, lateral; Left, medial; Right, lateral; Right, medial",
  );
  const along = (share) =>
    surfaces.map(({ values }) => pixel(values, Math.floor(share * values.width), values.height >> 1));
  expectClose(along(0.5), [9, 1, 1, 1], 0.1);
  expectClose(along(0.1), [5, 1, 1, 5], 0.1);
  const block = await runAndReport(octahedronStudy({ withMesh: false }));
  expect(block("maps-0")).toMatchObject([
    { surfaces: [], structures: [{ name: "CORTEX_LEFT" }, { name: "CORTEX_RIGHT" }] },
  ]);
  expect(block("cohort").elements[0].flags).toEqual({});
});

test("models on branches and joined runs have each run's design, and their results by contrast and trial type", async () => {
  const { folder, pipeline } = taskStudy({ "01_1": {}, "01_2": {} });
  const markers = [
    { kind: "GLMParcels", name: "glm", parcellation: "Slabs", contrasts: { c: "go - stop" } },
    { kind: "BetaSeriesVoxels", name: "trials" },
  ];
  const features = await featuresOf(
    folder,
    pipeline(markers, { join: ["run"], branches: { a: [{ kind: "TemporalSlicer", start: 4, stop: 110 }], b: [] } }),
  );
  const block = await readReport({ folder });
  const { images, responses } = block("cohort");
  expect(images.map(({ maps }) => maps.map(({ name }) => name).join())).toEqual(["go,stop", "go,stop"]);
  expect(block("maps-1-1")[0].hasAnatomy).toBe(true);
  const { mean } = responses.find(({ name }) => name === "BOLD_glm_b_z");
  expectClose(decodeRaster(mean.values), Object.values(features.BOLD_glm_b_z.values)[0], 1e-3);
  const designs = block("element-1").runs.map(({ views }) =>
    views.designs.map(({ regressors }) => regressors.slice(0, 2).join()),
  );
  expect(designs).toEqual(Array(2).fill(["go,stop", "go,stop"]));
});

test("a model's confounds tell the motion, and flag whoever moved", async () => {
  const { folder, pipeline } = taskStudy(undefined, { confounds: { framewise_displacement: Array(60).fill(0.75) } });
  const marker = { kind: "GLMParcels", name: "glm", parcellation: "Slabs", confounds: { motion: "basic" } };
  const block = await runAndReport({ folder, plan: pipeline([marker]) });
  expect(block("cohort").elements[0].flags).toEqual({ displacement: expect.stringContaining("0.75 mm") });
});
