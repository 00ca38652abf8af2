/** The real ANTs beside `builtin`, voxel by voxel. */
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { createTraceRecorder } from "@fornix/contracts";
import { fileSource } from "@fornix/io/files";
import { allVoxels, openNifti, voxelCount } from "@fornix/images";
import { warpImage, warpPoints } from "@fornix/programs";
import { chain, geometryOf, isotropicGrid, movePoints, readTransform, resampleVolume } from "@fornix/images/transforms";
import {
  COMPOSITE,
  itkMatlab,
  itkNiftiField,
  itkShift,
  itkText,
  volumeOf,
} from "../../libs/images/src/transforms/testing/files.js";
import { CALL, expectClose, featuresOf } from "../support/embedded.js";
import { setVariables } from "../support/stand-ins.js";
import { noise, scratch, writeImage } from "../support/study.js";
import { warpStudy } from "../support/warp-study.js";

const [COS, SIN] = [Math.cos(0.3), Math.sin(0.3)];
/** Oblique and mirrored. TO reaches beyond it, and beyond FIELD. */
const FROM = { shape: [12, 11, 10], affine: [-2 * COS, -2.5 * SIN, 0, 14, -2 * SIN, 2.5 * COS, 0, -8, 0, 0, 3, -13] };
const TO = {
  shape: [11, 10, 9],
  affine: [3.1, 0, 0, -15.2, 0, 2.9 * COS, -3 * SIN, -9.3, 0, 2.9 * SIN, 3 * COS, -16.1],
};
const FIELD = { shape: [6, 7, 5], affine: [-4, 0, 0, 10, 0, 4, 0, -12, 0, 0, 5, -10] };
const POINTS = [
  [1.25, -2.5, 3.125],
  [-7, 6, -4],
  [40, -30, 20],
];

const AFFINE = {
  type: "AffineTransform_double_3_3",
  parameters: [1.05, 0.1, 0, -0.08, 0.95, 0.03, 0.02, 0, 1.1, 1.3, -0.7, 2.1],
  fixed: [2, -3, 1],
};
const EULER = { type: "Euler3DTransform_double_3_3", parameters: [0.1, -0.2, 0.15, 1, 2, -1], fixed: [1, 2, 3, 0] };
const bend = ([x, y, z]) => [2 * Math.sin(y / 5), Math.cos(z / 4), x / 8];
const edited = (text) => Buffer.from(`\uFEFF${text.toString().replaceAll("\n", "\r\n").replaceAll(".", ",")}`);

const siteOf = () => ({
  ...CALL,
  recorder: createTraceRecorder(),
  bufferLimits: { bytes: 2 ** 20, scratchFolder: scratch() },
});
const named = (content) => ({ name: "transform", content });
const pullOf = async (content) => (await readTransform("transform", content)).pull;

async function byAnts(contents, series, interpolation, { from = FROM, to = TO, site = siteOf() } = {}) {
  const [volumes, values] = [series.length, Float32Array.from(series.flatMap((volume) => [...volume]))];
  const frames = [{ firstVolume: 0, volumes, firstVoxel: 0, voxels: voxelCount(from), values }];
  const warp = { from, to, volumes, frames, interpolation, files: contents.map(named) };
  const moved = [];
  for await (const frame of warpImage("ants", warp, allVoxels(voxelCount(to)), site)) moved.push(...frame.values);
  return moved;
}

async function expectAsBuiltin(contents, { from = FROM, to = TO } = {}) {
  const pull = chain(await Promise.all(contents.map(pullOf)));
  const builtin = (series, method) =>
    series.flatMap((volume) => [
      ...resampleVolume({ pull, source: from, target: to, conventions: "ants" }, volume, method),
    ]);
  const labels = [allVoxels(voxelCount(from)).map((v) => v + 1)];
  const moved = builtin(labels, "nearest");
  expect(new Set(moved).size).toBeGreaterThan(20);
  expect(await byAnts(contents, labels, "nearest", { from, to })).toEqual(moved);
  const series = [1, 2].map((seed) => noise(voxelCount(from), seed));
  expectClose(await byAnts(contents, series, "smooth", { from, to }), builtin(series, "sinc"), 2e-5);
}

async function expectSamePoints(content) {
  const moved = await warpPoints("ants", named(content), POINTS, siteOf());
  expectClose(moved.flat(), movePoints(await pullOf(content), POINTS).flat(), 1e-4);
}

test.each([
  ["an affine as text", () => itkText(AFFINE)],
  ["text from Windows, with decimal commas", () => edited(itkText(AFFINE))],
  ["a composite as text", () => itkText(COMPOSITE, EULER, AFFINE)],
  ["a MATLAB file", () => itkMatlab({ ...AFFINE, type: "AffineTransform_float_3_3" }, Float32Array)],
  ["a MATLAB file of older ANTs", () => itkMatlab({ ...AFFINE, type: "MatrixOffsetTransformBase_double_3_3" })],
  ["a NIfTI field", () => itkNiftiField(FIELD, bend)],
  ["a NIfTI field of RAS vectors", () => itkNiftiField(FIELD, bend, 1006)],
])("labels, a series and points go through %s as with builtin", async (_, make) => {
  const content = make();
  await expectAsBuiltin([content]);
  await expectSamePoints(content);
});

test("a field that is not marked as vectors is refused, since ANTs misreads it in silence", async () => {
  const content = itkNiftiField(FIELD, bend, 0);
  await expect(expectAsBuiltin([content])).rejects.toThrow(/intent code is 0.*1007/);
  await expect(expectSamePoints(content)).rejects.toThrow(/intent code is 0.*1007/);
});

test("two files are taken in builtin's order", () => expectAsBuiltin([itkNiftiField(FIELD, bend), itkText(EULER)]));

test("ties and edges fall as with builtin", () => {
  const from = { shape: [6, 5, 4], affine: [-2, 0, 0, 10, 0, 2, 0, 0, 0, 0, 2, 0] };
  const to = { shape: [15, 13, 11], affine: [1, 0, 0, -2, 0, 1, 0, -2, 0, 0, 1, -2] };
  return expectAsBuiltin([itkText(itkShift([0, 0, 0]))], { from, to });
});

test("a single slice keeps its place", () =>
  expectAsBuiltin([itkText(AFFINE)], { to: { shape: [11, 10, 1], affine: TO.affine.with(11, -3) } }));

test("what antsRegistration writes is read as ANTs reads it", async () => {
  const cwd = scratch();
  const grid = { shape: [16, 16, 16], affine: [2, 0, 0, -15, 0, 2, 0, -15, 0, 0, 2, -15] };
  const blob = (x, width) => (i, j, k) => Math.exp(-(((i - x) / width) ** 2 + ((j - 7) / 4) ** 2 + ((k - 8) / 3) ** 2));
  writeImage(cwd, "fixed.nii", blob(7, 3), { grid });
  writeImage(cwd, "moving.nii", blob(8.5, 4), { grid });
  const stage = (kind) => `-t ${kind} -m MeanSquares[fixed.nii,moving.nii] -c 3 -f 1 -s 0`;
  for (const composite of [0, 1]) {
    const line = `-d 3 -a ${composite} -o out ${stage("Affine[0.1]")} ${stage("SyN[0.3]")}`;
    execFileSync("antsRegistration", line.split(" "), { cwd });
  }
  const [composite, ...separate] = ["Composite.h5", "0GenericAffine.mat", "1Warp.nii.gz"].map((name) =>
    readFileSync(join(cwd, `out${name}`)),
  );
  await expectAsBuiltin([composite]);
  await expectAsBuiltin(separate);
  await expectSamePoints(composite);
});

test.each([1.7, 2, 4])("the native grid at %d mm is that of ResampleImage", async (size) => {
  const cwd = scratch();
  writeImage(cwd, "t1w.nii", () => 1, { grid: FROM });
  execFileSync("ResampleImage", ["3", "t1w.nii", "out.nii", `${size}x${size}x${size}`, "0", "1"], { cwd });
  const [t1w, { grid }] = await Promise.all(
    ["t1w.nii", "out.nii"].map((name) => openNifti([fileSource(join(cwd, name))])),
  );
  const ours = isotropicGrid(geometryOf(t1w), size, "ants");
  expect(ours.shape).toEqual(grid.shape);
  expectClose(ours.affine, grid.affine);
});

test("a pipeline's data, mask, parcels and seeds give builtin's values", async () => {
  const [theirs, ours] = [warpStudy("ants", 1.3), warpStudy("ants", 1.3)];
  setVariables(theirs.variables);
  const features = await featuresOf(theirs.folder, theirs.pipeline("ants"));
  const expected = await featuresOf(ours.folder, ours.pipeline("builtin"));
  for (const name of ["BOLD_slabs_aggregation", "BOLD_seed_aggregation"])
    expectClose(features[name].values["sub-01"], expected[name].values["sub-01"], 1e-4);
});

test("its version is recorded, and a failure shows its own words", async () => {
  const site = siteOf();
  const flat = [volumeOf(FROM.shape, () => 1)];
  await expect(byAnts([itkText({ ...AFFINE, type: "Unheard_double_3_3" })], flat, "smooth", { site })).rejects.toThrow(
    /^antsApplyTransforms failed.*transform0\.txt/s,
  );
  expect(site.recorder.trace().programs).toMatchObject([{ version: expect.stringMatching(/^2\.\d+\.\d/) }]);
});
