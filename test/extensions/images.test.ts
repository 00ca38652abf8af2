import { expectClose } from "../support/embedded.js";
import { example, featuresWith, runWith } from "../support/extensions.js";
import { GRID, smallStudy, SPACE, writeImage } from "../support/study.js";

/** The voxel (1, 1, 1) is missing, and so is all of slab C. */
const isMissing = (i, j, k) => i > 3 || (i === 1 && j === 1 && k === 1);
const ramp = (i, j, k, t) => (isMissing(i, j, k) ? 0 : 1 + i + 10 * j + 100 * k + t);
const { folder, pipeline } = smallStudy({ volumes: 4, bold: ramp });
const only = (features, name) => features[name].values["sub-01"];

/** Whole maps, one after another. */
const mapsOf = (count, valueAt) =>
  Array.from({ length: 120 * count }, (_, n) =>
    valueAt(n % 6, Math.floor(n / 6) % 5, Math.floor(n / 30) % 4, Math.floor(n / 120)),
  );

const ENDS = `export const ends = defineMarker({
  kind: "Ends",
  join: "average",
  outputs: { ends: "image", one: "image", twice: "image", seen: "vector" },
  async compute({ image }, parameters) {
    const bold = await image();
    const ends = bold.allocate(2);
    let visited = 0;
    await bold.eachSeries((series, i, j, k) => {
      visited++;
      ends.set(i, j, k, 0, series[0]);
      ends.set(i, j, k, 1, series.at(-1));
    });
    const whole = await bold.read();
    return {
      ends: { values: ends, maps: ["first", "last"] },
      one: { values: { shape: bold.shape, get: () => 1 } },
      twice: { values: { shape: whole.shape, get: (...at) => 2 * whole.get(...at) } },
      seen: { columns: ["visited", "parameters"], values: [visited, Object.keys(parameters).length] },
    };
  },
});`;

test("a marker gives maps and series, and under `masks` has only the voxels that are in them and not missing", async () => {
  const markers = [
    { kind: "Ends", name: "all" },
    { kind: "Ends", name: "in", masks: ["inherit", "Front", { threshold: 1 }] },
  ];
  writeImage(folder, "front.nii.gz", (_i, j) => Number(j < 4));
  const register = { masks: [{ name: "Front", path: "front.nii.gz", space: SPACE }] };
  const features = await featuresWith(ENDS, folder, pipeline({ register, markers }), { frameValues: 28 });
  const inMask = (_i, j, k) => j < 4 && k < 3;
  const kept = (i, j, k) => inMask(i, j, k) && !isMissing(i, j, k);

  expect(features.BOLD_all_ends.columns).toEqual(["first", "last"]);
  expect(only(features, "BOLD_all_ends")).toEqual(mapsOf(2, (i, j, k, map) => ramp(i, j, k, 3 * map)));
  expect(only(features, "BOLD_all_seen")).toEqual([120, 0]);
  expect(only(features, "BOLD_in_seen")).toEqual([4 * 4 * 3 - 1, 0]);
  expect(only(features, "BOLD_in_ends")).toEqual(
    mapsOf(2, (i, j, k, map) => (kept(i, j, k) ? ramp(i, j, k, 3 * map) : NaN)),
  );
  expect(features.BOLD_in_one.columns).toEqual(["one"]);
  expect(only(features, "BOLD_in_one")).toEqual(mapsOf(1, (i, j, k) => (inMask(i, j, k) ? 1 : NaN)));
  expect(features.BOLD_in_twice.rowAxis).toBe("time");
  expect(only(features, "BOLD_in_twice")).toEqual(
    mapsOf(4, (i, j, k, t) => (kept(i, j, k) ? 2 * ramp(i, j, k, t) : 0)),
  );
});

test("the manual's examples give each voxel's range and each region's peak", async () => {
  const markers = [{ kind: "Range" }, { kind: "PeakParcels", name: "top", parcellation: "Slabs" }];
  const features = await featuresWith(example("range.ts") + example("peak.ts"), folder, pipeline({ markers }));
  expect(only(features, "BOLD_Range_range")).toEqual(mapsOf(2, (i, j, k, map) => ramp(i, j, k, 3 * map)));
  expect(only(features, "BOLD_top_peak")).toEqual([ramp(1, 4, 3, 3), ramp(3, 4, 3, 3), NaN]);
});

test("a marker's own parameter `masks` stays its own", async () => {
  const code = `export default defineMarker({ kind: "Own", parameters: z.object({ masks: z.int() }), outputs: { n: "vector" },
    compute: (_, { masks }) => ({ n: { columns: ["n"], values: [masks] } }) });`;
  const features = await featuresWith(code, folder, pipeline({ markers: [{ kind: "Own", masks: 7 }] }));
  expect(only(features, "BOLD_Own_n")).toEqual([7]);
});

test("joined runs' maps are averaged by their volumes, their series appended, and another type's grid is kept", async () => {
  const study = smallStudy({ subjects: [] });
  const coarse = { shape: [3, 2, 2], affine: GRID.affine.map((value) => 2 * value) };
  for (const [run, volumes] of [2, 6].entries())
    writeImage(study.folder, `study/sub-01/run-${run}.nii.gz`, (i, _j, _k, t) => 1 + i + 8 * run + t, { volumes });
  writeImage(study.folder, "study/sub-01/grey.nii.gz", (i) => 1 + i, { grid: coarse });
  const code = `export default [
    defineMarker({ kind: "First", join: "average", extraInputs: ["VBM_GM"], outputs: { first: "image", grey: "image" },
      compute: async ({ image }) => ({
        first: { values: (await (await image()).read()).pick(null, null, null, 0) },
        grey: { values: await (await image("VBM_GM")).read(), like: "VBM_GM" },
      }) }),
    defineMarker({ kind: "Copy", join: "append", outputs: { copy: "image" },
      compute: async ({ image }) => ({ copy: { values: await (await image()).read() } }) }),
  ];`;
  const datagrabber = {
    kind: "PatternDataGrabber",
    datadir: "study",
    types: ["BOLD", "VBM_GM"],
    replacements: ["subject", "run"],
    patterns: {
      BOLD: { pattern: "{subject}/run-{run}.nii.gz", space: SPACE },
      VBM_GM: { pattern: "{subject}/grey.nii.gz", space: SPACE },
    },
  };
  const parts = { datagrabber, join: "run", markers: [{ kind: "First" }, { kind: "Copy" }] };
  const features = await featuresWith(code, study.folder, study.pipeline(parts));
  expect(only(features, "BOLD_First_first")).toEqual(mapsOf(1, (i) => 1 + i + (8 * 6) / 8));
  expect(only(features, "BOLD_First_grey")).toEqual(Array.from({ length: 12 }, (_, n) => 1 + (n % 3)));
  expect(only(features, "BOLD_Copy_copy")).toEqual(mapsOf(8, (i, _j, _k, t) => 1 + i + (t < 2 ? t : 6 + t)));
});

test.each([
  ["{ values: [1, 2] }", "must be an array by (i, j, k), but is an array"],
  ["{ values: bold.allocate().transpose(2, 1, 0) }", "has the shape 4 x 5 x 6, but its grid has 6 x 5 x 4"],
  ["{ values: bold.allocate(3) }", "has 3 maps, so it is no series of 4 volumes"],
  ['{ values: bold.allocate(3), maps: ["a"] }', "has 3 maps, but 1 names"],
  ["{ values: bold.allocate() }", "is NaN in every voxel"],
  ['{ values: bold.allocate(), like: "T1w" }', 'It reads "T1w", which is not in its `extraInputs`'],
])("the image %s fails the element", async (output, message) => {
  const code = `export default defineMarker({ kind: "Bad", outputs: { a: "image" },
    async compute({ image }) { const bold = await image(); return { a: ${output} }; } });`;
  const { failures } = await runWith(code, folder, pipeline({ markers: [{ kind: "Bad" }] }));
  expect(failures["sub-01"]).toMatch(/lab.ts:2: In the marker "Bad": /);
  expect(failures["sub-01"]).toContain(message);
});

const VOXELS = `export default defineMeasure({
  kind: "Peak",
  outputs: { count: "vector", peak: "timeseries" },
  async compute({ regions }) {
    const count = await regions.perRegion((voxels, { indices, weights }) => {
      for (let v = 0; v < voxels.shape[1]; v++)
        if (voxels.get(2, v) !== 3 + indices.get(v, 0) + 10 * indices.get(v, 1) + 100 * indices.get(v, 2)) return -1;
      return weights?.reduce((a, b) => a + b) ?? voxels.shape[1];
    });
    const peak = await regions.perRegion(async (voxels) =>
      Array.from({ length: voxels.shape[0] }, (_, t) => voxels.get(t, voxels.shape[1] - 1)));
    return { count: { columns: regions.names, values: count }, peak: { columns: regions.names, values: peak } };
  },
});`;

test("a measure gets each region's voxels that are not missing, and a region without enough of them is NaN", async () => {
  writeImage(folder, "maps.nii.gz", (i, _j, _k, map) => (i >= map && i < 3 ? 0.5 : 0), { volumes: 2 });
  const markers = [
    { kind: "PeakParcels", name: "p", parcellation: "Slabs" },
    { kind: "PeakParcels", name: "full", parcellation: "Slabs", min_coverage: 1 },
    { kind: "PeakParcels", name: "low", parcellation: "Slabs", masks: "inherit" },
    { kind: "PeakMaps", name: "w", maps: "Maps" },
  ];
  const register = { maps: [{ name: "Maps", path: "maps.nii.gz", space: SPACE }] };
  const features = await featuresWith(VOXELS, folder, pipeline({ register, markers }), { frameValues: 28 });
  expect(only(features, "BOLD_p_count")).toEqual([39, 40, NaN]);
  expect(only(features, "BOLD_full_count")).toEqual([NaN, 40, NaN]);
  expect(only(features, "BOLD_low_count")).toEqual([29, 30, NaN]);
  expect(only(features, "BOLD_w_count")).toEqual([59 / 2, 39 / 2]);
  expectClose(
    only(features, "BOLD_p_peak"),
    [0, 1, 2, 3].flatMap((t) => [ramp(1, 4, 3, t), ramp(3, 4, 3, t), NaN]),
  );
});

test("regions that do not fit in memory together come in turn, and `validate` refuses one that does not fit alone", async () => {
  const volumes = 4000;
  const long = smallStudy({ volumes, bold: (i, j, k, t) => 1 + i + 10 * j + 100 * k + t });
  writeImage(long.folder, "rods.nii.gz", (i, j) => 1 + i + 6 * j);
  const code = `export default defineMeasure({ kind: "End", over: "parcels", outputs: { end: "vector" },
    compute: async ({ regions }) => ({
      end: { columns: regions.names, values: await regions.perRegion((voxels) => voxels.get(${volumes - 1}, 3)) } }) });`;
  const register = { parcellations: [{ name: "Rods", path: "rods.nii.gz", space: SPACE }] };
  const over = (parcellation) => long.pipeline({ register, markers: [{ kind: "End", parcellation }] });
  // The image takes 1.9 MB.
  const options = { memoryBytes: 1.5e6 };
  const features = await featuresWith(code, long.folder, over("Rods"), options);
  expect(only(features, "BOLD_End_end")).toEqual(
    Array.from({ length: 30 }, (_, n) => 300 + (n % 6) + 10 * Math.floor(n / 6) + volumes),
  );
  const said = await runWith(code, long.folder, over("Slabs"), { ...options, method: "validate" });
  expect(JSON.stringify(said)).toContain("the voxels of its regions");
});
