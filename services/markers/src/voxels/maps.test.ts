/** The markers that give images, against closed forms. */
import { cifti, surface } from "../../../../libs/images/src/testing/files.js";
import { expectClose, featuresOf, runPipeline } from "../../../../test/support/embedded.js";
import { centred, column, correlation, meanOf, range, sdOf } from "../../../../test/support/series.js";
import { GRID, noise, smallStudy, SPACE, write, writeImage } from "../../../../test/support/study.js";

const VOLUMES = 40;
const [NX, NY, NZ] = GRID.shape;
const PLACES = range(NX * NY * NZ).map((n) => [n % NX, Math.floor(n / NX) % NY, Math.floor(n / (NX * NY))]);
/** Waves of different `k` are orthogonal, and each has a standard deviation of 1. */
const wave = (k, t) => Math.SQRT2 * Math.cos((2 * Math.PI * k * t) / VOLUMES);
const everywhere = (valueAt) => PLACES.map((place) => valueAt(...place));
const valuesOf = (features, name) => features[`BOLD_${name}`].values["sub-01"];
const zScores = (x) => centred(x).map((value) => value / sdOf(x));

describe("local measures", () => {
  // One voxel is 0 throughout and one is once not finite. The top slice, which the mask lacks, runs against the rest.
  const isMissing = (i, j, k) => j === 0 && k === 0 && i < 2;
  const bold = (i, j, k, t) =>
    isMissing(i, j, k) && (i === 0 || t === 3) ? [0, NaN][i] : 100 + (k < 3 ? 1 : -1) * (1 + i) * wave(4, t);
  const inside = (valueAt) => everywhere((i, j, k) => (isMissing(i, j, k) || k === 3 ? NaN : valueAt(i)));
  const masks = "inherit";
  let features;

  beforeAll(async () => {
    const { folder, pipeline } = smallStudy({ volumes: VOLUMES, bold });
    const markers = [
      { kind: "TemporalSNRVoxels", name: "all" },
      { kind: "TemporalSNRVoxels", name: "z", masks, zscore: true },
      { kind: "ALFFVoxels", name: "slow", masks },
      { kind: "ReHoVoxels", name: "local", masks },
      { kind: "PreprocessedImage", name: "clean", masks },
    ];
    features = await featuresOf(folder, pipeline({ markers }));
  });

  test("are NaN where a voxel is missing, also without a mask, in a map that is named after the output", () => {
    expect(features.BOLD_all_tsnr.columns).toEqual(["tsnr"]);
    expectClose(
      valuesOf(features, "all_tsnr"),
      everywhere((i, j, k) => (isMissing(i, j, k) ? NaN : 100 / (1 + i))),
      1e-3,
    );
  });

  test("are z-scored over the voxels that have a value", () => {
    const plain = inside((i) => 100 / (1 + i));
    const known = plain.filter(Number.isFinite);
    expectClose(
      valuesOf(features, "z_tsnr"),
      plain.map((value) => (value - meanOf(known)) / sdOf(known)),
      1e-4,
    );
  });

  test("give a wave in the band an ALFF of its amplitude times √N, and a fALFF of 1", () => {
    expectClose(
      valuesOf(features, "slow_alff"),
      inside((i) => (1 + i) * Math.sqrt(2 * VOLUMES)),
      1e-3,
    );
    expectClose(
      valuesOf(features, "slow_falff"),
      inside(() => 1),
      1e-4,
    );
  });

  test("take no neighbour from outside the mask", () => {
    expectClose(
      valuesOf(features, "local_reho"),
      inside(() => 1),
    );
  });

  test("the preprocessed image is 0 where a voxel is missing", () => {
    const volume = (t) => everywhere((i, j, k) => (isMissing(i, j, k) || k === 3 ? 0 : Math.fround(bold(i, j, k, t))));
    expect(valuesOf(features, "clean_image")).toEqual(range(VOLUMES).flatMap(volume));
  });
});

test("a voxel that smoothing has filled stays missing, and is no neighbour", async () => {
  const { folder, pipeline } = smallStudy({
    volumes: VOLUMES,
    bold: (i, _j, _k, t) => Number(i === 0) * (9 + wave(1, t) + t),
  });
  const preprocess = [{ kind: "Smoothing", on: "BOLD", smoothing_params: { fwhm: 4 } }];
  const markers = [
    { kind: "ReHoVoxels", name: "local" },
    { kind: "SeedConnectivityParcels", name: "m", parcellation: "Slabs", seeds: "A" },
  ];
  const features = await featuresOf(folder, pipeline({ preprocess, markers }));
  for (const output of ["local_reho", "m_seed_connectivity"])
    expectClose(
      valuesOf(features, output),
      everywhere((i) => (i === 0 ? 1 : NaN)),
    );
});

test("the preprocessed image of a 3D type has 0 as a value, and one of censored data says so", async () => {
  const framewise_displacement = range(VOLUMES).map((t) => (t === 20 ? 2 : 0));
  const { folder, pipeline } = smallStudy({ volumes: VOLUMES, confounds: { framewise_displacement } });
  writeImage(folder, "study/sub-01/gm.nii", (i) => (i === 1 ? NaN : i));
  const written = pipeline({
    preprocess: [{ kind: "fMRIPrepConfoundRemover", strategy: { motion: "basic", scrubbing: true } }],
    markers: [{ kind: "PreprocessedImage", name: "clean" }],
  });
  written.datagrabber.types.push("VBM_GM");
  written.datagrabber.patterns.VBM_GM = { pattern: "{subject}/gm.nii", space: SPACE };
  const { features, warnings } = await runPipeline(folder, written);
  expect(features.VBM_GM_clean_image.values["sub-01"]).toEqual(everywhere((i) => (i === 1 ? 0 : i)));
  expect(valuesOf(features, "clean_image")).toHaveLength((VOLUMES - 1) * PLACES.length);
  expect(warnings.join("\n")).toMatch(/lacks the censored volumes/);
});

describe("seeds", () => {
  // A voxel's series is a direction in the plane of two waves, so a correlation is the cosine between two directions.
  const angle = (i) => 0.4 * i;
  const bold = (i, _j, _k, t) =>
    i > 3 ? 0 : 10000 + 64 * (Math.cos(angle(i)) * wave(2, t) + Math.sin(angle(i)) * wave(3, t));
  const { folder, pipeline } = smallStudy({ volumes: VOLUMES, bold });
  const SEEDS = { kind: "SeedConnectivityParcels", name: "m", parcellation: "Slabs" };
  const against = (seed) => everywhere((i) => (i > 3 ? NaN : Math.cos(angle(i) - seed)));

  test("come in the order named, and one without data is a map of NaN and a warning", async () => {
    const { features, warnings } = await runPipeline(
      folder,
      pipeline({ markers: [{ ...SEEDS, seeds: ["C", "B", "A"] }] }),
    );
    expect(features.BOLD_m_seed_connectivity.columns).toEqual(["C", "B", "A"]);
    expectClose(valuesOf(features, "m_seed_connectivity"), [...everywhere(() => NaN), ...against(1), ...against(0.2)]);
    expect(warnings.join("\n")).toMatch(/1 seed with no usable voxel, and so with a map of NaN: C\./);
  });

  test("give NaN in place of an infinite Fisher's z, and only the chosen spheres must not overlap", async () => {
    const register = {
      coordinates: [
        {
          name: "P",
          points: [
            [0, 0, 0],
            [0, 0, 0.5],
          ],
          labels: ["corner", "twin"],
          space: SPACE,
        },
      ],
    };
    const markers = [{ kind: "SeedConnectivitySpheres", name: "z", coords: "P", seeds: "corner", fisher_z: true }];
    const { features, warnings } = await runPipeline(folder, pipeline({ register, markers }));
    expectClose(
      valuesOf(features, "z_seed_connectivity"),
      against(0).map((r) => (r === 1 ? NaN : Math.atanh(r))),
      1e-4,
    );
    expect(warnings.join("\n")).toMatch(/Fisher's z is NaN .* corner/);
  });

  test("that are unknown are refused before the run, with a suggestion", async () => {
    const { refusal } = await runPipeline(folder, pipeline({ markers: [{ ...SEEDS, seeds: ["A", "b"] }] }));
    expect(refusal).toMatch(/seeds.*"Slabs" has no region "b"\. Did you mean "B"\?/);
  });

  test("work on grayordinates", async () => {
    const structures = [surface("CORTEX_LEFT", 6, [0, 1, 2, 3, 4])];
    const rows = range(5).map((i) => range(VOLUMES).map((t) => bold(i, 0, 0, t)));
    write(folder, "study/sub-01/bold.dtseries.nii", cifti({ structures, rows }));
    write(folder, "a.dlabel.nii", cifti({ structures, rows: [[1], [1], [0], [0], [0]], labels: { 0: "???", 1: "A" } }));
    const written = pipeline({
      register: { parcellations: [{ name: "Grey", path: "a.dlabel.nii", space: "fsLR" }] },
      markers: [{ ...SEEDS, name: "grey", parcellation: "Grey" }],
    });
    Object.assign(written.datagrabber.patterns.BOLD, { pattern: "{subject}/bold.dtseries.nii", space: "fsLR" });
    expectClose(valuesOf(await featuresOf(folder, written), "grey_seed_connectivity"), against(0.2).slice(0, 5));
  });
});

describe("dual regression", () => {
  const MAPS = [(i) => i, (i, j) => i + j * j, (_i, _j, k) => Number(k === 1)];
  // The series are correlated, and so are the maps.
  const COURSES = [(t) => 8 * wave(1, t), (t) => 3 * wave(1, t) + 4 * wave(2, t), (t) => 2 * wave(5, t)];
  const bold = (i, j, k, t) => MAPS.reduce((sum, map, m) => sum + map(i, j, k) * COURSES[m](t), 10000);

  function run(maps, volumes = VOLUMES) {
    const { folder, pipeline } = smallStudy({ volumes, bold });
    writeImage(folder, "maps.nii", (i, j, k, m) => maps[m](i, j, k), { volumes: maps.length });
    const register = { maps: [{ name: "M", path: "maps.nii", space: SPACE }] };
    return runPipeline(folder, pipeline({ register, markers: [{ kind: "DualRegression", name: "m", maps: "M" }] }));
  }

  test("finds the series that made the data, and each map times its series' deviation; a constant map is NaN", async () => {
    const { features, warnings } = await run([...MAPS, () => 0.1]);
    const series = [...COURSES, () => NaN].map((course) => range(VOLUMES).map(course));
    series.forEach((expected, m) => expectClose(column(valuesOf(features, "m_timeseries"), 4, m), expected, 1e-3));
    const sds = [8, 5, 2].map((sd) => sd * Math.sqrt(VOLUMES / (VOLUMES - 1)));
    const betas = MAPS.flatMap((map, m) => everywhere(map).map((weight) => weight * sds[m]));
    expectClose(valuesOf(features, "m_betas"), [...betas, ...everywhere(() => NaN)], 2e-3);
    expect(warnings.join("\n")).toMatch(/constant where there is data.*: Map_3/);
  });

  test("refuses maps that are collinear once centred, and more maps than the volumes allow", async () => {
    expect((await run([...MAPS, (i) => 0.3 * i + 7])).failures["sub-01"]).toMatch(/"M" are collinear .* Map_[03]/);
    expect((await run(MAPS, 3)).failures["sub-01"]).toMatch(/3 maps needs more volumes/);
  });
});

describe("joined runs", () => {
  const LENGTHS = [10, 30];
  const RUNS = LENGTHS.map((volumes, r) =>
    PLACES.map((_, n) => noise(volumes, 1000 * r + n).map((x) => Math.fround(100 * (1 + r) + (1 + (n % 4)) * x))),
  );
  /** A voxel of slab A that the second run lacks. */
  const LOST = 1;
  const JOINED = PLACES.map((_, n) => RUNS.flatMap((run) => zScores(run[n])));
  const perVoxel = (valueAt, otherwise = NaN) => PLACES.map((_, n) => (n === LOST ? otherwise : valueAt(n)));

  function run(markers, secondGrid = GRID) {
    const { folder, pipeline } = smallStudy({ volumes: 2 });
    for (const [r, volumes] of LENGTHS.entries()) {
      const valueAt = (i, j, k, t, n = i + NX * (j + NY * k)) => (r === 1 && n === LOST ? 0 : RUNS[r][n][t]);
      writeImage(folder, `study/sub-01/${r + 1}.nii`, valueAt, { volumes, grid: r === 0 ? GRID : secondGrid });
    }
    const written = pipeline({ join: ["run"], markers });
    const patterns = { BOLD: { pattern: "{subject}/{run}.nii", space: SPACE } };
    Object.assign(written.datagrabber, { patterns, replacements: ["subject", "run"] });
    return runPipeline(folder, written);
  }

  test("are averaged by kept volumes, or z-scored voxel by voxel, without a voxel that one of them lacks", async () => {
    const { features } = await run([
      { kind: "TemporalSNRVoxels", name: "snr" },
      { kind: "PreprocessedImage", name: "clean" },
      { kind: "SeedConnectivityParcels", name: "m", parcellation: "Slabs", seeds: "A" },
    ]);
    const snr = (x) => meanOf(x) / sdOf(x);
    expectClose(
      valuesOf(features, "snr_tsnr"),
      perVoxel((n) => (snr(RUNS[0][n]) + 3 * snr(RUNS[1][n])) / 4),
      1e-3,
    );
    expectClose(
      valuesOf(features, "clean_image"),
      range(40).flatMap((t) => perVoxel((n) => JOINED[n][t], 0)),
    );
    const members = JOINED.filter((_, n) => PLACES[n][0] < 2 && n !== LOST);
    const seed = range(40).map((t) => meanOf(members.map((series) => series[t])));
    expectClose(
      valuesOf(features, "m_seed_connectivity"),
      perVoxel((n) => correlation(JOINED[n], seed)),
    );
  });

  test.each(["TemporalSNRVoxels", "PreprocessedImage"])(
    "on different grids are refused by name, for %s",
    async (kind) => {
      const { failures } = await run([{ kind }], { ...GRID, affine: GRID.affine.with(3, 2) });
      expect(failures["sub-01"]).toMatch(/1\.nii has .* but .*2\.nii has .* only on one grid/);
    },
  );
});
