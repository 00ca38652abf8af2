import { join } from "node:path";
import { decodeNumbers, RecordDetail } from "@fornix/contracts";
import { applyAffine } from "@fornix/images";
import { expand, scoresOf } from "@fornix/qc";
import { CALL, embedded, expectClose, featuresOf, runPipeline } from "../support/embedded.js";
import { smallStudy, SPACE, writeImage } from "../support/study.js";

const FC = { kind: "FunctionalConnectivityParcels", name: "fc", parcellation: "Slabs" };
const DENOISE = { kind: "fMRIPrepConfoundRemover", strategy: { motion: "basic", scrubbing: true }, masks: "inherit" };

async function summaryIn(folder) {
  const store = { place: { $case: "path", path: join(folder, "out/features.hdf5") } };
  const request = { store, elements: [], detail: RecordDetail.ARRAYS };
  for await (const { records } of embedded().gateway.readRecords(request, CALL)) return records[0].trace.summaries[0];
}

afterEach(() => delete process.env.FORNIX_SUMMARIES);

// One box of 12 x 10 x 8 mm, stored in different ways.
test.each([
  ["RAS", [6, 5, 4], [2, 0, 0, -5, 0, 2, 0, -4, 0, 0, 2, -3]],
  ["LAS", [6, 5, 4], [-2, 0, 0, 5, 0, 2, 0, -4, 0, 0, 2, -3]],
  ["LPI", [6, 5, 4], [-2, 0, 0, 5, 0, -2, 0, 4, 0, 0, -2, 3]],
  ["PSL", [5, 4, 6], [0, 0, -2, 5, -2, 0, 0, 4, 0, 2, 0, -3]],
])("planes of an image stored as %s run to the right, the front and the top", async (_, shape, affine) => {
  const grid = { shape, affine };
  const { folder, pipeline } = smallStudy();
  const brightness = ([x, y, z]) => 100 + 9 * x + 3 * y + z;
  const at = (i, j, k) => applyAffine(affine, [i, j, k]);
  writeImage(folder, "study/sub-01/bold.nii.gz", (i, j, k, t) => brightness(at(i, j, k)) + (t % 2 ? 7 : -7), {
    grid,
    volumes: 60,
  });
  // The atlas has only the two leftmost layers, and the rightmost.
  writeImage(folder, "sides.nii.gz", (i, j, k) => (at(i, j, k)[0] < -2 ? 1 : at(i, j, k)[0] > 4 ? 2 : 0), { grid });
  const register = { parcellations: [{ name: "Sides", path: "sides.nii.gz", labels: ["L", "R"], space: SPACE }] };
  const parts = { register, preprocess: [{ kind: "TemporalFilter" }], markers: [{ ...FC, parcellation: "Sides" }] };
  await featuresOf(folder, pipeline(parts), { services: embedded({ frameValues: 100 }) });

  const { picture, regions } = await summaryIn(folder);
  expect(picture.planes.map(({ positionMm }) => positionMm)).toEqual([5, 0, expect.any(Number)]);
  for (const [cut, { columns, rows, levels, positionMm }] of picture.planes.entries()) {
    const points = Array.from({ length: columns * rows }, (_, n) => {
      const inPlane = [2 * (n % columns) - (columns - 1), 2 * Math.floor(n / columns) - (rows - 1)];
      return inPlane.toSpliced(cut, 0, positionMm);
    });
    const expected = points.map((point) => Math.min(255, (255 * brightness(point)) / picture.brightest));
    expectClose(expand(levels, points.length), expected, 0.51);
    expect([...expand(regions[0].planes[cut], points.length)]).toEqual(
      points.map(([x]) => (x < -2 ? 1 : x > 4 ? 2 : 0)),
    );
  }
  expectClose(decodeNumbers(Float32Array, regions[0].centroids), [-4, 0, 0, 5, 0, 0]);
});

test("spikes that share a regressor stay in the fit, and are not marked as taken out", async () => {
  const displacement = Array.from({ length: 60 }, (_, t) => (t === 20 || t === 30 ? 0.4 : 0.125));
  const { folder, pipeline } = smallStudy({ confounds: { framewise_displacement: displacement } });
  await featuresOf(folder, pipeline({ preprocess: { ...DENOISE, spike: 0.3, spike_regressors: "single" } }));
  expect((await summaryIn(folder)).motion.regressedVolumes).toEqual([]);
});

test("motion is kept for every volume, and censored ones leave a gap in the carpet", async () => {
  const displacement = Array.from({ length: 60 }, (_, t) => (t === 0 ? NaN : t === 20 ? 2 : t === 30 ? 0.4 : 0.125));
  const { folder, pipeline } = smallStudy({ confounds: { framewise_displacement: displacement } });
  const preprocess = [
    { kind: "TemporalSlicer", start: 4 },
    { ...DENOISE, spike: 0.3 },
  ];
  const features = await featuresOf(folder, pipeline({ preprocess }));
  const { motion, regions } = await summaryIn(folder);
  expectClose(decodeNumbers(Float32Array, motion.displacement), displacement.slice(2));
  expect([decodeNumbers(Uint32Array, motion.volumes)[0], motion.regressedVolumes]).toEqual([2, [30]]);

  const series = features.BOLD_m_aggregation.values["sub-01"].filter((_, i) => i % 3 === 0);
  const sd = Math.sqrt(series.reduce((sum, value) => sum + value ** 2, 0) / series.length);
  const scores = [NaN, NaN, ...series.map((value) => value / sd)].toSpliced(20, 0, NaN);
  expectClose(scoresOf(regions[0].carpet).subarray(0, 60), scores, 1 / 60);
});

test("summaries change no result and no id, make nothing stale, and cost no second read", async () => {
  const preprocess = [{ kind: "Smoothing", using: "nilearn", on: "BOLD", smoothing_params: { fwhm: 3 } }, DENOISE];
  const markers = [
    { ...FC, masks: "inherit" },
    { kind: "ReHoParcels", name: "reho", parcellation: "Slabs", using: "junifer" },
  ];
  async function run(setting, { folder, pipeline } = smallStudy()) {
    process.env.FORNIX_SUMMARIES = setting;
    let reads = 0;
    const wrap = (role, service) =>
      role === "datagrabber"
        ? { ...service, readVoxels: (...given) => (reads++, service.readVoxels(...given)) }
        : service;
    const said = await runPipeline(folder, pipeline({ preprocess, markers }), { services: embedded({ wrap }) });
    expect([said.refusal, said.failures]).toEqual([undefined, {}]);
    const results = Object.values(said.features).map(({ id, values }) => [id, values]);
    return { reads, results, picture: (await summaryIn(folder)).picture, study: { folder, pipeline } };
  }
  const [without, summarised] = [await run("0"), await run("1")];
  expect([without.picture, summarised.picture.planes.length]).toEqual([undefined, 3]);
  expect([summarised.results, summarised.reads]).toEqual([without.results, without.reads]);
  expect((await run("1", without.study)).reads).toBe(0);
});

test("text in a column that only the report would show fails nothing", async () => {
  const { folder, pipeline } = smallStudy({ confounds: { std_dvars: Array(60).fill("high") } });
  await featuresOf(folder, pipeline({ preprocess: [{ ...DENOISE, strategy: { motion: "basic" } }] }));
  const { motion } = await summaryIn(folder);
  expect([motion.displacement.length, motion.dvars.length]).toEqual([240, 0]);
});
