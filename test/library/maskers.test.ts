import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { cifti, surface } from "../../libs/images/src/testing/files.js";
import { COMPOSITE, itkHdf5, itkShift } from "../../libs/images/src/transforms/testing/files.js";
import { ndarray } from "../../libs/sdk/src/ndarray.js";
import { readImage, writeImage as save } from "../../libs/sdk/src/images.js";
import { labelsMasker, mapsMasker, spheresMasker } from "../../libs/sdk/src/maskers/families.js";
import { voxelMasker } from "../../libs/sdk/src/maskers/voxels.js";
import { ATLAS, FINE, harvardOxfordMirror } from "../atlases/harvard-oxford.js";
import { expectClose, featuresOf } from "../support/embedded.js";
import { captureProgress } from "../support/hosts.js";
import { centred, column, meanOf, range, residual, sdOf } from "../support/series.js";
import { noise, scratch, smallStudy, SPACE, write, writeImage, writeTable } from "../support/study.js";

captureProgress();

const AFFINE = [
  [2, 0, 0, 0],
  [0, 2, 0, 0],
  [0, 0, 2, 0],
  [0, 0, 0, 1],
];

/** On the grid of the small study, but with the last axis running fastest. */
function imageOf(valueAt, volumes = undefined, { shape = [6, 5, 4], affine = AFFINE } = {}) {
  const [nx, ny, nz] = shape;
  const data = ndarray(new Float64Array(nx * ny * nz * (volumes ?? 1)), volumes ? [...shape, volumes] : shape);
  for (const i of range(nx))
    for (const j of range(ny))
      for (const k of range(nz))
        for (const t of range(volumes ?? 1)) data.data[data.index(i, j, k, t)] = valueAt(i, j, k, t);
  return { data, affine };
}

const SLABS = imageOf((i) => Math.floor(i / 2) + 1);
const LOWER = imageOf((_i, _j, k) => Number(k < 3));
const quiet = { onWarning: () => undefined };
const flat = ({ data }) => Array.from(data);

describe("transform undoes inverseTransform", () => {
  const grids = fc.record({
    shape: fc.array(fc.integer({ min: 4, max: 7 }), { minLength: 3, maxLength: 3 }),
    affine: fc
      .tuple(fc.constantFrom(2, -2, 2.7), fc.constantFrom(0, 0.3), fc.integer({ min: -90, max: 90 }))
      .map(([side, shear, shift]) => [
        [side, shear, 0, shift],
        [0, 2, 0, -0.1],
        [0, shear, 3, 7],
        [0, 0, 0, 1],
      ]),
  });
  const drawn = (seed, valueOf, grid, volumes = undefined) => {
    const values = noise(343 * (volumes ?? 1), seed);
    return imageOf(() => valueOf(values.pop()), volumes, grid);
  };
  const maskOn = (grid, seed) => drawn(seed, (value) => Number(value > -1), grid);
  const corners = ({ shape: [x, y, z], affine }) =>
    [
      [0, 0, 0],
      [x - 1, 0, 1],
      [1, y - 1, z - 1],
    ].map((at) => affine.slice(0, 3).map((row) => row[0] * at[0] + row[1] * at[1] + row[2] * at[2] + row[3]));
  const parcelsOn = (grid, seed) => drawn(seed, (value) => 7 * Math.round(2 * value), grid);

  test.each([
    ["voxels", (grid, seed) => voxelMasker({ mask: maskOn(grid, seed) })],
    ["labels", (grid, seed) => labelsMasker(parcelsOn(grid, seed))],
    ["labels by their median", (grid, seed) => labelsMasker(parcelsOn(grid, seed), { aggregation: "median" })],
    ["maps", (grid, seed) => mapsMasker(drawn(seed, (value) => Math.max(value, 0), grid, 4))],
    [
      "signed maps in a mask",
      (grid, seed) =>
        mapsMasker(
          drawn(seed, (value) => value, grid, 5),
          { mask: maskOn(grid, seed + 1) },
        ),
    ],
    [
      "spheres by a function",
      (grid) =>
        spheresMasker(corners(grid), {
          radius: 2.8,
          mask: imageOf(() => 1, undefined, grid),
          aggregation: (values) => Math.max(...values),
        }),
    ],
    [
      "overlapping spheres in a mask",
      (grid, seed) => spheresMasker(corners(grid), { radius: 9, allowOverlap: true, mask: maskOn(grid, seed) }),
    ],
  ])("for %s", (_, make) =>
    fc.assert(
      fc.asyncProperty(grids, fc.nat(1e6), fc.integer({ min: 1, max: 4 }), async (grid, seed, volumes) => {
        const masker = await make(grid, seed).fit();
        const width = masker.names.length;
        const x = ndarray(Float64Array.from(noise(volumes * width, seed + 2)), [volumes, width]);
        const back = await masker.transform(await masker.inverseTransform(x));
        expect(back.shape).toEqual(x.shape);
        expectClose(back.data, x.data);
      }),
      { numRuns: 20 },
    ),
  );

  test("on the grid of the fitted image, and through a file", async () => {
    const fine = writeImage(scratch(), "fine.nii.gz", () => 1, { grid: FINE });
    const masker = await labelsMasker(SLABS).fit(fine);
    const image = await masker.inverseTransform([5, -1, 2]);
    expect(image.data.shape).toEqual(FINE.shape);
    await save(fine, image);
    expect(flat(await masker.transform(fine))).toEqual([5, -1, 2]);
  });

  test("and equal values of overlapping spheres paint one level", async () => {
    const seeds = range(2).map((n) => [4 + 2 * n, 4, 4]);
    const masker = await spheresMasker(seeds, { radius: 2, allowOverlap: true }).fit(SLABS);
    const painted = flat((await masker.inverseTransform([3, 3])).data);
    expect(painted.filter(Boolean)).toEqual(Array(12).fill(3));
  });
});

describe("signals", () => {
  const ramp = imageOf((i, j, k, t) => 100 * i + 10 * j + k + 1000 * t, 2);

  test("of voxels come with z running fastest, and in a computed mask by default", async () => {
    const masker = voxelMasker({ mask: imageOf((i, j, k) => Number(i < 2 && j === 3 && k > 1)) });
    expect(flat(await masker.fitTransform(ramp))).toEqual([32, 33, 132, 133, 1032, 1033, 1132, 1133]);
    expect(masker.names).toEqual(["0,3,2", "0,3,3", "1,3,2", "1,3,3"]);
    const spot = imageOf((i, j, k) => (i === 3 && j === 2 && k === 1 ? 9 : 4));
    expect(flat(await voxelMasker().fitTransform(spot))).toEqual([9]);
  });

  test("of labels are named by value, and aggregate the voxels in the mask", async () => {
    const labels = write(scratch(), "labels.tsv", "index\tname\n3\tC\n1\tA\n2\tB\n");
    const masker = labelsMasker(SLABS, { labels, mask: LOWER });
    expect(flat(await masker.fitTransform(ramp))).toEqual([71, 271, 471, 1071, 1271, 1471]);
    expect(masker.names).toEqual(["A", "B", "C"]);
    const squares = imageOf((_i, j) => j * j);
    const trimmed = labelsMasker(SLABS, { aggregation: { trim_mean: { proportiontocut: 0.2 } } });
    expectClose(flat(await trimmed.fitTransform(squares)), Array(3).fill(14 / 3));
  });

  test("of labels tell apart values that float32 cannot", async () => {
    const masker = await labelsMasker(imageOf((i) => 2 ** 29 + (i % 2))).fit();
    expect(masker.names).toEqual(["536870912", "536870913"]);
  });

  test("of maps are the weights that were mixed, not weighted means", async () => {
    const maps = imageOf((i, j, _k, map) => [1, i, i * j][map], 3);
    const mixed = imageOf((i, j, _k, t) => 7 - t * i + 0.5 * i * j, 2);
    expectClose(flat(await mapsMasker(maps).fitTransform(mixed)), [7, 0, 0.5, 7, -1, 0.5]);
  });

  test("of an empty sphere are NaN, with a warning, even if all are empty", async () => {
    const warnings = [];
    const spread = (values) => values.reduce((a, b) => Math.max(a, b)) - values.reduce((a, b) => Math.min(a, b));
    const options = { radius: 2, aggregation: spread, onWarning: (message) => warnings.push(message) };
    const seeds = write(scratch(), "seeds.csv", "x,y,z,name\n4,4,4,In\n90,0,0,Out\n");
    expect(flat(await spheresMasker(seeds, options).fitTransform(ramp))).toEqual([200, NaN, 200, NaN]);
    expect(warnings).toEqual(["the image has no usable voxel in 1 region: Out."]);
    expect(flat(await spheresMasker([[90, 0, 0]], options).fitTransform(ramp))).toEqual([NaN, NaN]);
    const cleaned = spheresMasker(seeds, { ...quiet, standardize: true });
    expect(flat(await cleaned.fitTransform(ramp))).toEqual([-1, NaN, 1, NaN]);
  });

  test("leave out a voxel that is not finite in a kept volume, and only then", async () => {
    const holed = imageOf((i, _j, _k, t) => (i === 0 && t === 1 ? NaN : i), 3);
    const masker = await labelsMasker(SLABS).fit();
    expect(column(flat(await masker.transform(holed)), 3, 0)).toEqual([1, 1, 1]);
    expect(column(flat(await masker.transform(holed, { sampleMask: [true, false, true] })), 3, 0)).toEqual([0.5, 0.5]);
  });

  test("are smoothed before the mask is applied, to half height at half the width", async () => {
    const grid = { shape: [21, 1, 1] };
    const spike = imageOf((i) => Number(i === 10), undefined, grid);
    const at = (i) => imageOf((own) => Number(own === i), undefined, grid);
    const [[peak], [flank]] = await Promise.all(
      [10, 12].map(async (i) => flat(await voxelMasker({ mask: at(i), smoothingFwhm: 8 }).fitTransform(spike))),
    );
    expect(flank / peak).toBeCloseTo(0.5, 6);
  });

  test("of a built-in atlas come from the resolution that suits the data", async () => {
    await harvardOxfordMirror();
    const warnings = [];
    const onWarning = (message) => warnings.push(message);
    const alongX = imageOf((i) => i);
    const masker = await labelsMasker(ATLAS, { space: SPACE, ...quiet }).fit();
    expect(masker.names).toEqual(["A", "B", "C", "D"]);
    expect(flat(await masker.transform(alongX))).toEqual([0.5, NaN, 2.5, 4.5]);
    const fine = writeImage(scratch(), "fine.nii", (i) => i, { grid: FINE });
    expect(flat(await masker.transform(fine))).toEqual([0, 1, 4.5, 9.5]);
    await labelsMasker(ATLAS, { onWarning }).fit();
    expect(warnings.join()).toMatch(/is in MNI152NLin6Asym.*`space`/);
    await expect(labelsMasker(ATLAS, { space: "IXI549Space" }).fitTransform(alongX)).rejects.toThrow(/no transform/);
  });

  test("of a built-in atlas from another space are those of the warped atlas", async () => {
    await harvardOxfordMirror();
    const before = process.env.TEMPLATEFLOW_HOME;
    process.env.TEMPLATEFLOW_HOME = scratch();
    try {
      // Each voxel takes the parcel that lies 2 mm to its right.
      const transform = await itkHdf5([COMPOSITE, itkShift([2, 0, 0])]);
      write(process.env.TEMPLATEFLOW_HOME, `tpl-Lab/tpl-Lab_from-${SPACE}_mode-image_xfm.h5`, transform);
      const signals = await labelsMasker(ATLAS, { space: "Lab", ...quiet }).fitTransform(imageOf((i) => i));
      expect(flat(signals)).toEqual([NaN, NaN, 1, 3.5]);
    } finally {
      process.env.TEMPLATEFLOW_HOME = before;
    }
  });

  test("of CIFTI parcels are matched by vertex", async () => {
    const file = (name, vertices, content) =>
      write(scratch(), name, cifti({ structures: [surface("CORTEX_LEFT", 6, vertices)], ...content }));
    const series = file("a.dtseries.nii", [3, 0, 1], { rows: [30, 0, 10].map((value) => [value, value + 1]) });
    const parcels = file("a.dlabel.nii", [0, 1, 3], { rows: [[2], [7], [2]], labels: { 2: "Two", 7: "Seven" } });
    const masker = labelsMasker(parcels);
    expect(flat(await masker.fitTransform(series))).toEqual([15, 10, 16, 11]);
    expect(masker.names).toEqual(["Two", "Seven"]);
    await expect(masker.inverseTransform([1, 2])).rejects.toThrow(/needs a grid of voxels/);
  });
});

describe("cleaning", () => {
  const [series, nuisance] = [noise(60, 1).map((value, t) => Math.fround(500 + value + t / 9)), noise(60, 2)];
  const image = imageOf((_i, _j, _k, t) => series[t], 60);
  const kept = range(60).filter((t) => t % 7 > 0);
  const only = (values) => kept.map((t) => values[t]);

  test.each([
    ["voxels", (options) => voxelMasker({ mask: LOWER, ...options })],
    ["labels", (options) => labelsMasker(SLABS, options)],
    [
      "maps",
      (options) =>
        mapsMasker(
          imageOf(() => 1),
          options,
        ),
    ],
    ["spheres", (options) => spheresMasker([[4, 4, 4]], { radius: 3, aggregation: "median", ...options })],
  ])("of %s leaves the residual of least squares over the kept volumes", async (_, make) => {
    const first = async (options) => {
      const signals = await make(options).fitTransform(image, { confounds: nuisance, sampleMask: kept });
      return column(flat(signals), signals.shape[1], 0);
    };
    const ones = kept.map(() => 1);
    const left = residual(only(series), [ones, range(kept.length), only(nuisance)]);
    const standardised = centred(left).map((value) => value / sdOf(left));
    expectClose(await first({ detrend: true, standardize: true }), standardised);
    const withMean = residual(only(series), [ones, only(nuisance)]).map((value) => value + meanOf(only(series)));
    expectClose(await first({}), withMean, 1e-4);
  });

  test("keeps a change in a region's mean that float32 could not hold beside its level", async () => {
    const faint = imageOf((i, j, k, t) => 1e6 + (i + j + k === 0 && t === 1 ? 0.25 : 0), 2);
    const signals = await labelsMasker(SLABS, { standardize: true }).fitTransform(faint);
    expect(column(flat(signals), 3, 0)).toEqual([-1, 1]);
  });

  test("takes a motion file's columns by its format", async () => {
    const rows = range(60).map((t) => [0, 0, 0, nuisance[t], 0, 0]);
    const path = write(scratch(), "motion.par", rows.map((row) => `${row.join("  ")}\n`).join(""));
    const masker = await labelsMasker(SLABS).fit();
    const read = await masker.transform(image, { confounds: { path, format: "fsl", columns: ["trans_x"] } });
    expect(flat(read)).toEqual(flat(await masker.transform(image, { confounds: nuisance })));
  });

  test("takes confounds as rows, as a view, or from a table", async () => {
    const other = noise(60, 3);
    const rows = range(60).map((t) => [nuisance[t], other[t]]);
    const path = writeTable(scratch(), "c.tsv", { a: nuisance, fd: [NaN, ...other.slice(1)], b: other });
    const masker = await labelsMasker(SLABS).fit();
    const expected = flat(await masker.transform(image, { confounds: rows }));
    const view = ndarray(Float64Array.from([...nuisance, ...other]), [2, 60]).transpose(1, 0);
    for (const confounds of [view, { path, columns: ["a", "b"] }]) {
      expect(flat(await masker.transform(image, { confounds }))).toEqual(expected);
    }
    await expect(masker.transform(image, { confounds: path })).rejects.toThrow(/c\.tsv, line 2: "fd" has no value/);
    expect((await masker.transform(image, { confounds: path, sampleMask: kept })).shape).toEqual([kept.length, 3]);
  });
});

test("maskers give a pipeline's values, from a file or from memory", async () => {
  const displacement = range(60).map((t) => (t % 11 === 5 ? 2 : 0.1));
  const { folder, pipeline } = smallStudy({ confounds: { framewise_displacement: displacement } });
  const maps = writeImage(folder, "maps.nii", (i, j, _k, map) => [1, i, i * j][map], { volumes: 3 });
  const points = range(2).map((n) => [2 + 6 * n, 4, 3]);
  const features = await featuresOf(
    folder,
    pipeline({
      register: {
        maps: [{ name: "Maps", path: "maps.nii", space: SPACE }],
        coordinates: [{ name: "Seeds", points, space: SPACE }],
      },
      preprocess: [
        { kind: "Smoothing", on: "BOLD", smoothing_params: { fwhm: 3 } },
        {
          kind: "fMRIPrepConfoundRemover",
          strategy: { wm_csf: "basic", scrubbing: true },
          scrub: 0,
          standardize: false,
          low_pass: 0.1,
          high_pass: 0.01,
        },
      ],
      markers: [
        { kind: "ParcelAggregation", name: "labels", parcellation: "Slabs", masks: "inherit" },
        { kind: "MapsAggregation", name: "maps", maps: "Maps", masks: "inherit" },
        { kind: "SphereAggregation", name: "spheres", coords: "Seeds", radius: 2.9, masks: "inherit" },
      ],
    }),
  );
  const own = (name) => join(folder, "study/sub-01", name);
  const options = {
    mask: own("mask.nii.gz"),
    smoothingFwhm: 3,
    detrend: true,
    lowPass: 0.1,
    highPass: 0.01,
    repetitionTime: 2,
  };
  const confounds = { path: own("confounds.tsv"), columns: ["white_matter", "csf"] };
  const sampleMask = displacement.map((mm) => mm < 0.5);
  for (const [name, masker] of Object.entries({
    labels: labelsMasker(join(folder, "slabs.nii.gz"), options),
    maps: mapsMasker(maps, options),
    spheres: spheresMasker(points, { ...options, radius: 2.9 }),
  })) {
    const signals = await masker.fitTransform(own("bold.nii.gz"), { confounds, sampleMask });
    expect(signals.shape[0]).toBe(55);
    expectClose(signals.data, features[`BOLD_${name}_aggregation`].values["sub-01"], 2e-5);
    const held = await readImage(own("bold.nii.gz"));
    expect(flat(await masker.transform(held, { confounds, sampleMask }))).toEqual(flat(signals));
  }
});

test("a file of many frames gives each voxel its own series", async () => {
  const grid = { shape: [30, 20, 10], affine: [2, 0, 0, 0, 0, 2, 0, 0, 0, 0, 2, 0] };
  const folder = scratch();
  const bold = writeImage(folder, "bold.nii", (i, j, k, t) => (i * 200 + j * 10 + k) * 100 + t, { grid, volumes: 50 });
  const mask = writeImage(folder, "mask.nii", () => 1, { grid });
  const { data } = await voxelMasker({ mask }).fitTransform(bold);
  expect(data.findIndex((value, n) => value !== (n % 6000) * 100 + Math.floor(n / 6000))).toBe(-1);
  const planes = writeImage(folder, "planes.nii", (_i, _j, k) => k + 1, { grid });
  const medians = await labelsMasker(planes, { aggregation: "median" }).fitTransform(bold, { sampleMask: [3] });
  expect(flat(medians)).toEqual(range(10).map((k) => (2995 + k) * 100 + 3));
});

describe("a mistake is named", () => {
  const series = imageOf((i, _j, _k, t) => i + t, 4);
  const labels = (options, more = undefined) => labelsMasker(SLABS, options).fitTransform(series, more);
  const elsewhere = { affine: AFFINE.map((row, axis) => (axis === 0 ? [2, 0, 0, 500] : row)) };

  test.each([
    [() => labels({ low_pass: 0.1 }), /labelsMasker: low_pass: .*Did you mean "lowPass"/],
    [() => labels({ lowPass: 0.1 }), /needs `repetitionTime`/],
    [() => labels({ lowPass: 0.1, repetitionTime: 2000 }), /repetitionTime: It must be at most 30/],
    [() => labels({ lowPass: 0.01, highPass: 0.1, repetitionTime: 2 }), /`highPass` must be below/],
    [() => labels({ aggregation: "mediam" }), /Did you mean "median"/],
    [() => labels({ aggregation: "trim_mean" }), /proportiontocut: It is required/],
    [() => labels({ aggregation: () => "1" }), /must return a number/],
    [() => labels({ labels: ["Background", "A", "B", "C"] }), /4 names.*3 parcels/],
    [() => labels({}, { sample_mask: [0] }), /Did you mean "sampleMask"/],
    [() => labels({}, { sampleMask: [1, 1, 0, 1] }), /use true and false/],
    [() => labels({}, { sampleMask: [true] }), /1 flag.*4 volumes/],
    [() => labels({}, { sampleMask: [] }), /keeps no volume/],
    [() => labels({}, { confounds: [1, 2, 3] }), /3 rows.*4 volumes/],
    [() => labels({}, { confounds: [[1], [2], [3, 4], [5]] }), /but 2 in row 2/],
    [() => labels({}, { confounds: [1, null, 3, 4] }), /must be an ndarray/],
    [() => labels({ detrend: true }, { sampleMask: [0, 1] }), /No degrees of freedom/],
    [() => labelsMasker(SLABS).transform(series), /not fitted/],
    [() => labelsMasker("Schaefer100x8").fit(), /Did you mean "Schaefer100x7"/],
    [() => labelsMasker("absent.nii.gz").fit(), /Cannot read absent\.nii\.gz/],
    [() => labelsMasker(SLABS).fitTransform(series.data), /must be a path, or \{ data, affine \}/],
    [() => labelsMasker(SLABS).fitTransform(imageOf(() => 1, 2, elsewhere)), /same space/],
    [async () => (await labelsMasker(SLABS).fit()).inverseTransform([1, 2]), /3 signals.*\[2\]/],
    [() => voxelMasker().fit(), /Give one to `fit`/],
    [async () => (await voxelMasker({ mask: LOWER }).fit()).transform(imageOf(() => 1, 2, elsewhere)), /another grid/],
    [() => spheresMasker([[1, 2]]), /seeds: 0: /],
    [() => spheresMasker(Array(2).fill([2, 2, 2])).fitTransform(series), /spheres 1 and 2 overlap/],
    [async () => (await spheresMasker([[0, 0, 0]]).fit()).inverseTransform([1]), /no grid of their own/],
  ])("case %#", async (attempt, message) => {
    await expect((async () => attempt())()).rejects.toThrow(message);
  });
});

describe("an image", () => {
  test("is read with x, y, z and time as its axes", async () => {
    const path = writeImage(scratch(), "a.nii.gz", (i, j, k, t) => 1000 * i + 100 * j + 10 * k + t, { volumes: 3 });
    const { data, affine, repetitionTime } = await readImage(path);
    expect([data.shape, data.dtype, affine, repetitionTime]).toEqual([[6, 5, 4, 3], "float32", AFFINE, 2]);
    expect([data.get(5, 4, 3, 2), data.pick(1, 2, 3, null).get(1)]).toEqual([5432, 1231]);
  });

  test.each(["b.nii", "b.nii.gz"])("is written to %s from any view, with no value rounded", async (name) => {
    const path = join(scratch(), "new", name);
    const whole = imageOf((i, j, k, t) => 0.1 + 1000 * i + 100 * j + 10 * k + t, 3);
    await save(path, { ...whole, data: whole.data.step(-1, 2, 1, 1), repetitionTime: 0.5 });
    const { data, repetitionTime } = await readImage(path, { dtype: "float64" });
    expect([data.shape, data.get(1, 2, 3, 1), repetitionTime]).toEqual([[6, 3, 4, 3], whole.data.get(4, 4, 3, 1), 0.5]);
  });

  test("that is wrong is refused, and the old file stays", async () => {
    const path = write(scratch(), "c.nii", "old");
    await expect(save(path, { ...SLABS, affine: AFFINE.flat() })).rejects.toThrow(/four rows/);
    await expect(save(path, { ...SLABS, affine: AFFINE.with(0, [0, 0, 0, 0]) })).rejects.toThrow(/inverse/);
    await expect(save(path, { ...SLABS, data: SLABS.data.pick(0) })).rejects.toThrow(/three or four axes/);
    await expect(save(`${path}.mgz`, SLABS)).rejects.toThrow(/must end in \.nii/);
    expect(readFileSync(path, "utf8")).toBe("old");
  });
});
