/** Which voxels a region has, and which name its value gets. */
import { expectClose, featuresOf, runPipeline } from "../../../../test/support/embedded.js";
import { column, range } from "../../../../test/support/series.js";
import { GRID, SPACE, smallStudy, writeImage } from "../../../../test/support/study.js";

/**
 * Runs one aggregation on two volumes of `bold`. `images` holds `[valueAt, options]` by file name. Gives what
 * `runPipeline` does, with the feature's `columns` and its first volume's values in `first`.
 */
async function aggregate(marker, { bold = (i) => i, images = {}, register = {}, grid = GRID } = {}) {
  const { folder, pipeline } = smallStudy({ volumes: 2 });
  writeImage(folder, "study/sub-01/bold.nii.gz", bold, { volumes: 2, grid });
  for (const [name, [valueAt, options]] of Object.entries(images)) writeImage(folder, name, valueAt, options);
  const markers = [{ kind: "ParcelAggregation", name: "m", ...marker }];
  const said = await runPipeline(folder, pipeline({ register, markers }));
  const { columns = [], values = {} } = said.features.BOLD_m_aggregation ?? {};
  return { ...said, columns, failure: said.failures["sub-01"], first: values["sub-01"]?.slice(0, columns.length) };
}

const atlas = (name, labels) => ({ name, path: `${name}.nii`, labels, space: SPACE });
const gridOf = (shape, mm, x = 0) => ({ shape, affine: [mm, 0, 0, x, 0, mm, 0, 0, 0, 0, mm, 0] });

describe("parcels", () => {
  test("one that is lost in resampling keeps its name, and shifts no other", async () => {
    // At 1 mm, b lies wholly between two of the data's voxels.
    const images = { "A.nii": [(i) => (i < 3 ? 1 : i === 3 ? 2 : 3), { grid: gridOf([12, 10, 8], 1) }] };
    const register = { parcellations: [atlas("A", ["a", "b", "c"])] };
    const { columns, first, warnings } = await aggregate({ parcellation: "A" }, { images, register });
    expect({ columns, first }).toEqual({ columns: ["a", "b", "c"], first: [0.5, NaN, 3.5] });
    expect(warnings.join()).toMatch(/1 region with no usable voxel: b/);
    expect((await aggregate({ parcellation: "A", method: "count" }, { images, register })).first).toEqual([40, 0, 80]);
  });

  test("an atlas that starts before a cropped image is not displaced", async () => {
    const images = { "A.nii": [(i) => [1, 1, 1, 1, 2, 2, 2, 0][i], { grid: gridOf([8, 5, 4], 2, -4) }] };
    const { first } = await aggregate({ parcellation: "A" }, { images, register: { parcellations: [atlas("A")] } });
    expect(first).toEqual([0.5, 3]);
  });

  test("on an oblique grid, the outermost slices count", async () => {
    const [c, s] = [2 * Math.cos(0.3), 2 * Math.sin(0.3)];
    const grid = { shape: [6, 5, 4], affine: [c, -s, 0, 7.1, s, c, 0, -3.3, 0, 0, 2, 1.7] };
    // The same grid but for the last digits of a header.
    const rounded = { ...grid, affine: grid.affine.map((value) => value * (1 + 2e-7)) };
    const options = { grid, images: { "A.nii": [() => 1, { grid: rounded }] } };
    const register = { parcellations: [atlas("A")] };
    expect((await aggregate({ parcellation: "A", method: "count" }, { ...options, register })).first).toEqual([120]);
  });

  test("a voxel that is not finite in some volume is left out of all", async () => {
    const bold = (i, _j, _k, t) => (i === 0 && t === 1 ? NaN : i === 2 && t === 0 ? Infinity : i);
    expect((await aggregate({ parcellation: "Slabs" }, { bold })).first).toEqual([1, 3, 4.5]);
  });

  test("one below min_coverage is NaN", async () => {
    const bold = (i, _j, k) => (i === 0 || (i === 2 && k === 0) ? NaN : 7);
    const { first, warnings } = await aggregate({ parcellation: "Slabs", min_coverage: 0.6 }, { bold });
    expect(first).toEqual([NaN, 7, 7]);
    expect(warnings.join()).toMatch(/coverage below 0.6: A/);
  });

  test("the element fails when all miss the image, naming both grids", async () => {
    const images = { "A.nii": [() => 1, { grid: gridOf([3, 3, 3], 2, 500) }] };
    const { failure } = await aggregate({ parcellation: "A" }, { images, register: { parcellations: [atlas("A")] } });
    expect(failure).toMatch(/3 ?[x×] ?3 ?[x×] ?3.*6 ?[x×] ?5 ?[x×] ?4/);
  });

  test("merged ones overlap in favour of the first, and shared names take a prefix", async () => {
    const images = { "L.nii": [(i) => Number(i < 3)], "R.nii": [(i) => (i < 2 ? 1 : 2)] };
    const register = { parcellations: [atlas("L", ["x"]), atlas("R", ["x", "y"])] };
    const { columns, first, warnings } = await aggregate({ parcellation: ["L", "R"] }, { images, register });
    expect({ columns, first }).toEqual({ columns: ["L_x", "R_x", "R_y"], first: [1, NaN, 4] });
    expect(warnings.join()).toMatch(/"R" loses 60 voxels/);
  });

  test("a repeated name is numbered", async () => {
    const register = { parcellations: [{ ...atlas("A", ["x", "x", "x"]), path: "slabs.nii.gz" }] };
    expect((await aggregate({ parcellation: "A" }, { register })).columns).toEqual(["x", "x_2", "x_3"]);
  });

  test("ordered by modules, each goes to its best Dice overlap, or last", async () => {
    // C lies in module 1. A is half in a small module 3 and half in a larger module 2. B is in none.
    const images = { "N.nii": [(i, j) => (i === 0 ? 3 : i === 1 || (i === 4 && j === 0) ? 2 : i >= 4 ? 1 : 0)] };
    const register = { parcellations: [atlas("N"), { name: "Ordered", from: "Slabs", modules: "N" }] };
    const { columns, first, features } = await aggregate({ parcellation: "Ordered" }, { images, register });
    expect({ columns, first }).toEqual({ columns: ["C", "A", "B"], first: [4.5, 0.5, 2.5] });
    expect(Object.fromEntries(features.BOLD_m_aggregation.metadata.regions[0].modules)).toEqual({
      A: "3",
      B: null,
      C: "1",
    });
  });
});

describe("spheres", () => {
  const spheres = (points, parameters) =>
    aggregate(
      { kind: "SphereAggregation", coords: "C", ...parameters },
      { register: { coordinates: [{ name: "C", points, space: "MNI" }] } },
    );
  const countAt = async (point, radius) => (await spheres([point], { radius, method: "count" })).first[0];

  test("hold the voxels within the radius and the seed's own, and no other", async () => {
    expect(await countAt([4, 4, 4], 2)).toBe(7);
    expect(await countAt([4, 4, 4], 2.9)).toBe(19);
    expect(await countAt([4, 4, 4], null)).toBe(1);
    expect(await countAt([0.9, 0, 0], 0)).toBe(1);
  });

  test("round a seed between two voxels to the even one", async () => {
    const points = [3, 7].map((x) => [x, 0, 0]);
    expect((await spheres(points, {})).first).toEqual([2, 4]);
  });

  test("give fractions on whole numbers, and NaN when empty", async () => {
    const points = [1, 900].map((x) => [x, 0, 0]);
    expect((await spheres(points, { radius: 1 })).first).toEqual([0.5, NaN]);
  });

  test("may overlap only when that is allowed", async () => {
    const points = [2, 6].map((x) => [x, 4, 4]);
    expect((await spheres(points, { radius: 2 })).failure).toMatch(/1 and 2 overlap.*allow_overlap/);
    expect((await spheres(points, { radius: 2, allow_overlap: true })).first).toEqual([1, 3]);
  });
});

test("maps are fitted together, and a mask of everything changes nothing, even where all are negative", async () => {
  const weight = (i, j, map) => (map === 0 ? i - 3 : j - 2.5);
  const bold = (i, j) => 2 * weight(i, j, 0) - 5 * weight(i, j, 1);
  const images = { "M.nii": [(i, j, _k, map) => weight(i, j, map), { volumes: 2 }], "All.nii": [() => 1] };
  const options = { images, register: { maps: [atlas("M")], masks: [atlas("All")] } };
  const fit = async (masks, data) =>
    (await aggregate({ kind: "MapsAggregation", maps: "M", masks }, { ...options, bold: data })).first;
  expectClose(await fit(null, bold), [2, -5]);
  const outside = (i, j) => bold(i, j) + (i < 2 && j < 2 ? 9 : 0);
  expectClose(await fit("All", outside), await fit(null, outside), 1e-12);
});

describe("masks", () => {
  const images = {
    "Low.nii": [(_i, _j, k) => Number(k < 2)],
    "Front.nii": [(_i, j) => Number(j < 1)],
    "Ends.nii": [(i) => Number(i === 0 || i >= 4)],
    "Bright.nii": [(i) => (i < 5 ? 255 : 0), { grid: gridOf([14, 10, 8], 1, -0.4) }],
  };
  const register = { masks: Object.keys(images).map((file) => atlas(file.replace(".nii", ""))) };
  const masked = (masks) => aggregate({ parcellation: "Slabs", method: "count", masks }, { images, register });

  test.each([
    ["inherit", [30, 30, 30]],
    ["Bright", [40, 20, 0]],
    [
      ["Low", "Front"],
      [4, 4, 4],
    ],
    [
      ["Low", "Front", { threshold: 0 }],
      [24, 24, 24],
    ],
    [
      ["Low", "Ends", { connected: false }],
      [10, 0, 20],
    ],
  ])("%j leaves %j voxels", async (masks, counts) => expect((await masked(masks)).first).toEqual(counts));

  test("combining keeps the largest part, and says what that removed", async () => {
    const { first, warnings } = await masked(["Low", "Ends"]);
    expect(first).toEqual([0, 0, 20]);
    expect(warnings.join()).toMatch(/removes 10 voxels.*connected: false/);
  });

  test("a step's mask zeroes the rest, and is what later markers inherit", async () => {
    const { folder, pipeline } = smallStudy({ bold: (_i, _j, _k, t) => t });
    writeImage(folder, "Low.nii", images["Low.nii"][0]);
    const features = await featuresOf(
      folder,
      pipeline({
        register: { masks: [atlas("Low")] },
        preprocess: { kind: "TemporalFilter", detrend: false, standardize: false, masks: "Low" },
        markers: [
          { kind: "ParcelAggregation", name: "all", parcellation: "Slabs" },
          { kind: "ParcelAggregation", name: "in", parcellation: "Slabs", masks: "inherit" },
        ],
      }),
    );
    const seriesOf = (name) => column(features[`BOLD_${name}_aggregation`].values["sub-01"], 3, 0);
    const halves = range(60).map((t) => t / 2);
    expectClose(seriesOf("in"), range(60));
    expectClose(seriesOf("all"), halves);
  });

  test.each(["compute_background_mask", { compute_epi_mask: { opening: 0, upper_cutoff: 0.95 } }])(
    "%j comes from the data, not from the marker's map",
    async (masks) => {
      // A bright box. Outside it the mean is 0 but the amplitude is larger.
      const inBox = (i, j, k) => [i, j, k].every((index) => index >= 2 && index < 6);
      const wave = (t) => [1, 0, -1, 0][t % 4];
      const { folder, pipeline } = smallStudy();
      const grid = gridOf([8, 8, 8], 2);
      const bold = (i, j, k, t) => (inBox(i, j, k) ? 100 + wave(t) : 5 * wave(t));
      writeImage(folder, "study/sub-01/bold.nii.gz", bold, { grid, volumes: 64 });
      writeImage(folder, "All.nii", () => 1, { grid });
      const markers = [{ kind: "ALFFParcels", name: "m", parcellation: "All", lowpass: 0.2, masks }];
      const features = await featuresOf(folder, pipeline({ register: { parcellations: [atlas("All")] }, markers }));
      // A cosine of amplitude 1 has the ALFF sqrt(N).
      expectClose(features.BOLD_m_alff.values["sub-01"], [8]);
    },
  );
});
