/** Task models against nilearn and SciPy, and on a real run. */
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { planTToZ } from "@fornix/numerics/models";
import { seededRandom } from "@fornix/images/simulation";
import { featuresOf } from "../support/embedded.js";
import { dot, meanOf } from "../support/series.js";
import { GRID, scratch, writeImage } from "../support/study.js";
import { taskStudy, trials } from "../support/task-study.js";

const DATA = process.env.FORNIX_TEST_DATA;
if (!DATA) throw new Error("Set FORNIX_TEST_DATA to the folder that holds bold and atlases.");

const RUNS = { "01_1": {}, "01_2": { events: trials(["stop", "go", "go"]) } };
const CONTRASTS = { contrasts: { c: "go - stop" } };
const MODELS = {
  ar1: ["GLM", CONTRASTS],
  ols: ["GLM", { ...CONTRASTS, noise_model: "ols", hrf: "glover + derivative" }],
  lss: ["BetaSeries", {}],
  lsa: ["BetaSeries", { method: "lsa" }],
};
const MARKERS = Object.entries({ Parcels: { parcellation: "Slabs" }, Voxels: {} }).flatMap(([family, regions]) =>
  Object.entries(MODELS).map(([name, [kind, parameters]]) => ({
    kind: kind + family,
    name: name + family,
    confounds: { motion: "basic" },
    ...regions,
    ...parameters,
  })),
);

const ours = {};
let theirs;

/** 2,000 voxels with no response, whose noise has a ρ of 0.4. */
function writeAutocorrelated(folder) {
  const [random, latest] = [seededRandom(7), new Float64Array(2000)];
  const grid = { ...GRID, shape: [latest.length, 1, 1] };
  writeImage(folder, "study/null/bold.nii.gz", (i) => 100 + (latest[i] = 0.4 * latest[i] + random.noise()), {
    grid,
    volumes: 240,
  });
}

beforeAll(async () => {
  const [alone, joined] = [taskStudy(RUNS), taskStudy(RUNS)];
  ours.alone = await featuresOf(alone.folder, alone.pipeline(MARKERS), { elements: ["01,1"] });
  ours.joined = await featuresOf(
    joined.folder,
    joined.pipeline(
      MARKERS.filter(({ name }) => name.startsWith("ar1")),
      { join: ["run"] },
    ),
  );
  const noise = taskStudy({ null: { events: trials(undefined, 480), volumes: 240 } });
  writeAutocorrelated(noise.folder);
  const models = ["ar1", "ols"].map((name) => ({ kind: "GLMVoxels", name, noise_model: name, ...CONTRASTS }));
  ours.noise = await featuresOf(noise.folder, noise.pipeline(models));
  const script = fileURLToPath(new URL("tasks.py", import.meta.url));
  const env = { ...process.env, OPENBLAS_NUM_THREADS: "1" };
  theirs = JSON.parse(
    execFileSync("conda-python", [script, join(noise.folder, "study/null")], {
      cwd: alone.folder,
      env,
      encoding: "utf8",
    }),
  );
});

/** For each output, the length of the difference is less than this share of the expected values'. */
function expectAlike(features, name, outputs, share) {
  for (const [output, expected] of Object.entries(outputs)) {
    const [found] = Object.values(features[`BOLD_${name}_${output}`].values);
    expect(found).toHaveLength(expected.length);
    const errors = found.map((value, i) => value - expected[i]);
    expect(Math.sqrt(dot(errors, errors) / dot(expected, expected))).toBeLessThan(share);
  }
}

test.each(MARKERS)("$name is nilearn's", ({ name }) => expectAlike(ours.alone, name, theirs.alone[name], 0.005));

test.each(["ar1Parcels", "ar1Voxels"])("the fixed effects of %s are nilearn's", (name) =>
  expectAlike(ours.joined, name, theirs.joined[name], 0.005),
);

test("nilearn's own coarser sampling of the responses changes little", () =>
  expectAlike(ours.alone, "ar1Voxels", theirs.plain, 0.03));

test("on null data, ar1 has near 5% of |z| above 1.96, as nilearn has, and ols does not", () => {
  const share = (name) => meanOf(ours.noise[`BOLD_${name}_z`].values.null.map((z) => Number(Math.abs(z) > 1.96)));
  expect(Math.abs(share("ar1") - 0.05)).toBeLessThan(0.025);
  expect(share("ar1")).toBeCloseTo(theirs.nullShare, 2);
  expect(share("ols")).toBeGreaterThan(0.1);
});

test("z is SciPy's, also where the tail is too small for a float", () => {
  for (const [t, degreesOfFreedom, z] of theirs.tails) expect(planTToZ(degreesOfFreedom)(-t) / -z).toBeCloseTo(1, 6);
});

test("in a real run, pictures light up the visual cortex", async () => {
  const atlas = join(DATA, "atlases/schaefer/Schaefer2018_100Parcels_7Networks_order");
  const space = "MNI152NLin2009cAsym";
  const model = { confounds: "24P", contrasts: { seen: "(face + house + object + scene + scramble) / 5" } };
  const { BOLD_p_z, BOLD_v_z } = await featuresOf(scratch(), {
    register: {
      parcellations: [{ name: "Cortex", path: `${atlas}_FSLMNI152_2mm.nii.gz`, labels: `${atlas}.txt`, space }],
    },
    datagrabber: {
      kind: "BIDSDataGrabber",
      datadir: join(DATA, "bold/derivatives/mni"),
      rawdir: join(DATA, "bold"),
      types: ["BOLD"],
      filters: { task: "objects" },
    },
    markers: [
      { kind: "GLMParcels", name: "p", parcellation: "Cortex", ...model },
      { kind: "GLMVoxels", name: "v", masks: "inherit", ...model },
    ],
    storage: { kind: "HDF5FeatureStorage", uri: "out/features.hdf5", single_output: true },
  });
  const [[regional], [map]] = [BOLD_p_z, BOLD_v_z].map(({ values }) => Object.values(values));
  const ranked = BOLD_p_z.columns
    .map((name, i) => ({ name, z: regional[i] }))
    .filter(({ z }) => !Number.isNaN(z))
    .sort((a, b) => b.z - a.z);
  expect(ranked.slice(0, 4).filter(({ name, z }) => name.includes("_Vis_") && z > 5)).toHaveLength(4);
  expect(Math.abs(meanOf(ranked.filter(({ name }) => name.includes("_SomMot_")).map(({ z }) => z)))).toBeLessThan(2);
  // The grid has 50 x 59 voxels in a slice, from the back of the head forwards.
  const rows = map.flatMap((z, voxel) => (z > 6 ? Math.floor(voxel / 50) % 59 : []));
  expect(rows.length).toBeGreaterThan(100);
  expect(rows.filter((row) => row < 59 / 2.5).length / rows.length).toBeGreaterThan(0.9);
});
