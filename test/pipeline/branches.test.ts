/** Branches: several strategies from one pipeline and one read. */
import { rmSync } from "node:fs";
import { join } from "node:path";
import { cifti, surface } from "../../libs/images/src/testing/files.js";
import { expectClose, featuresOf, runPipeline } from "../support/embedded.js";
import { noise, SPACE, smallStudy, write, writeImage } from "../support/study.js";
import { statesOf, watchedStudy } from "../support/upkeep.js";

const remover = (more = {}) => ({ kind: "fMRIPrepConfoundRemover", strategy: { motion: "basic" }, ...more });
const PARCELS = { kind: "ParcelAggregation", name: "m", parcellation: "Slabs" };
const SLICER = { kind: "TemporalSlicer", start: 4, stop: 110 };

describe("a branch whose last step is linear gives its plain pipeline's numbers", () => {
  const jolts = { framewise_displacement: Array.from({ length: 60 }, (_, t) => (t % 20 === 9 ? 2 : 0.1)) };
  const random = noise(120 * 60, 5);
  /** Some voxels are 0 throughout, one is not finite in a kept volume, and one only in a censored one. */
  function bold(i, j, k, t) {
    if (j === 0 && k === 0 && ((i === 0 && t === 20) || (i === 2 && t === 29))) return NaN;
    return j === 4 ? 0 : 5000 + random[i + 6 * (j + 5 * (k + 4 * t))];
  }
  const markers = [
    PARCELS,
    { ...PARCELS, name: "covered", min_coverage: 0.5 },
    { ...PARCELS, name: "count", method: "count", min_coverage: 0.5 },
    { ...PARCELS, name: "median", method: "median" },
    { kind: "MapsAggregation", name: "maps", maps: "Ramp" },
  ];

  test.each([
    [{ masks: "inherit" }, 1e-5],
    [{ strategy: { motion: "basic", scrubbing: true }, detrend: false }, 1e-3],
    [{ strategy: { scrubbing: true }, high_pass: 0.01, low_pass: 0.1, masks: "inherit" }, 1e-3],
  ])("%j", async (parameters, tolerance) => {
    const { folder, pipeline } = smallStudy({ bold, confounds: jolts });
    writeImage(folder, "ramp.nii", (i, j) => (i + j) / 4 + 1);
    const register = { maps: [{ name: "Ramp", path: "ramp.nii", space: SPACE }] };
    const step = remover({ standardize: false, ...parameters });
    await featuresOf(folder, pipeline({ register, markers, preprocess: [SLICER, step] }));
    const all = await featuresOf(folder, pipeline({ register, markers, preprocess: SLICER, branches: { b: step } }));
    // Near 5,000, a voxel's own result is rounded to 0.0005.
    for (const { name } of markers)
      expectClose(
        all[`BOLD_${name}_b_aggregation`].values["sub-01"],
        all[`BOLD_${name}_aggregation`].values["sub-01"],
        tolerance,
      );
  });
});

test("several markers share a mask that their branch computes", async () => {
  const random = noise(120 * 60, 3);
  const bold = (i, j, k, t) => (j === 0 ? 10 : 1000) + random[i + 6 * (j + 5 * (k + 4 * t))];
  const { folder, pipeline } = smallStudy({ bold });
  const markers = [PARCELS, { ...PARCELS, name: "median", method: "median" }];
  const step = remover({ standardize: false, masks: { compute_epi_mask: { opening: 0 } } });
  await featuresOf(folder, pipeline({ markers, preprocess: [step] }));
  const all = await featuresOf(folder, pipeline({ markers, branches: { b: [step] } }));
  for (const { name } of markers)
    expectClose(
      all[`BOLD_${name}_b_aggregation`].values["sub-01"],
      all[`BOLD_${name}_aggregation`].values["sub-01"],
      1e-5,
    );
});

test("a branch that is added later is computed alone, and each element's file is read once", async () => {
  const { pipeline, call } = watchedStudy();
  const branches = { one: [remover()], raw: [] };
  const first = await call("run", pipeline({ branches }));
  expect(first.computed["sub-01"]).toEqual(["m_one", "m_raw"]);
  // For each of two elements, the header and the voxels.
  expect(first.reads).toBe(4);
  const more = pipeline({ branches: { ...branches, two: [remover({ detrend: false })] } });
  expect(statesOf(await call("survey", more))["sub-01"]).toBe("pending: BOLD_m_two_aggregation: not computed yet");
  expect((await call("run", more)).computed).toEqual({ "sub-01": ["m_two"], "sub-02": ["m_two"] });
  expect((await call("run", more)).computed).toEqual({});
});

test("a branch that fails leaves the others stored, and is alone tried again", async () => {
  const { pipeline, call } = watchedStudy({ subjects: ["sub-01"] });
  const both = pipeline({ branches: { ica: [remover({ strategy: { aroma: true } })], plain: [remover()] } });
  for (const method of ["validate", "run", "survey"])
    expect(statesOf(await call(method, both))["sub-01"]).toMatch(/^failed: .*ica.*aroma/);
  expect((await call("run", both)).computed).toEqual({ "sub-01": ["m_ica"] });
});

test("a file that is missing fails only the branches that need it", async () => {
  const { folder, pipeline, call } = watchedStudy({ subjects: ["sub-01"] });
  rmSync(join(folder, "study/sub-01/mask.nii.gz"));
  const both = pipeline({ branches: { masked: [remover({ masks: "inherit" })], raw: [] } });
  const failed = expect.stringMatching(/^failed: .*branch "masked".*mask.nii.gz/);
  expect(statesOf(await call("validate", both))["sub-01"]).toEqual(failed);
  const first = await call("run", both);
  expect([statesOf(first)["sub-01"], first.computed]).toEqual([failed, { "sub-01": ["m_raw"] }]);
  writeImage(folder, "study/sub-01/mask.nii.gz", () => 1);
  expect((await call("run", both)).computed).toEqual({ "sub-01": ["m_masked"] });
});

test("a branch's results do not depend on a file that only another branch reads", async () => {
  const { folder, pipeline, call } = watchedStudy({ subjects: ["sub-01"] });
  const both = pipeline({ branches: { masked: [remover({ masks: "inherit" })], raw: [] } });
  await call("run", both);
  writeImage(folder, "study/sub-01/mask.nii.gz", (_i, _j, k) => Number(k < 2));
  expect((await call("run", both)).computed).toEqual({ "sub-01": ["m_masked"] });
});

test("branches work on CIFTI", async () => {
  const { folder, pipeline } = smallStudy();
  const structures = [surface("CORTEX_LEFT", 4, [0, 1, 2, 3])];
  const rows = [1, 2, 3, 4].map((seed) => noise(60, seed).map((value) => Math.fround(100 + value)));
  write(folder, "study/sub-01/bold.dtseries.nii", cifti({ structures, rows }));
  write(folder, "a.dlabel.nii", cifti({ structures, rows: [[1], [1], [2], [2]], labels: { 1: "x", 2: "y" } }));
  function onSurface(parts) {
    const register = { parcellations: [{ name: "A", path: "a.dlabel.nii", space: "fsLR" }] };
    const made = pipeline({ register, markers: [{ ...PARCELS, parcellation: "A" }], ...parts });
    Object.assign(made.datagrabber.patterns.BOLD, { pattern: "{subject}/bold.dtseries.nii", space: "fsLR" });
    return made;
  }
  await featuresOf(folder, onSurface({ preprocess: [remover()] }));
  const all = await featuresOf(folder, onSurface({ branches: { clean: [remover()], raw: [] } }));
  expect(all.BOLD_m_clean_aggregation.values).toEqual(all.BOLD_m_aggregation.values);
  expectClose(
    all.BOLD_m_raw_aggregation.values["sub-01"].slice(0, 2),
    [0, 2].map((g) => (rows[g][0] + rows[g + 1][0]) / 2),
  );
});

test.each([
  [
    { branches: { gsr: [remover()] }, markers: [{ ...PARCELS, branch: ["gsr", "gs"] }] },
    /markers\[0\].branch\[1\]: Unknown branch "gs". Did you mean "gsr"/,
  ],
  [{ markers: [{ ...PARCELS, branch: "gsr" }] }, /markers\[0\].branch: The pipeline has no `branches`/],
  [{ branches: { "a/b": [] } }, /Name a branch with letters/],
  [{ branches: {} }, /branches: It has no branch/],
  [{ branches: { gsr: [remover({ detrnd: true })] } }, /branches.gsr\[0\].detrnd: Unknown key/],
])("%j is refused with its line", async (parts, message) => {
  const { folder, pipeline } = smallStudy();
  const { refusal } = await runPipeline(folder, pipeline(parts));
  expect(refusal).toMatch(message);
  expect(refusal).toMatch(/^pipeline.yaml:\d+:\d+: /);
});
