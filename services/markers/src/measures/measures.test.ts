/** Each measure through a whole pipeline, against a closed form; and the requests that have no answer. */
import { ResultKind, Triangle } from "@fornix/contracts";
import { embedded, expectClose, featuresOf, runPipeline } from "../../../../test/support/embedded.js";
import { correlation } from "../../../../test/support/series.js";
import { noise, SPACE, smallStudy, writeImage } from "../../../../test/support/study.js";

async function measure(marker, { bold, volumes = 60, preprocess, services } = {}) {
  const { folder, pipeline } = smallStudy({ bold, volumes });
  writeImage(folder, "voxels.nii", (i, j, k) => 1 + i + 6 * (j + 5 * k));
  const register = { parcellations: [{ name: "Voxels", path: "voxels.nii", space: SPACE }] };
  const markers = [{ name: "m", parcellation: "Slabs", ...marker }];
  const said = await runPipeline(folder, pipeline({ register, markers, preprocess }), { services });
  const [feature] = Object.values(said.features);
  return { ...said, feature, values: feature?.values["sub-01"], failure: said.failures["sub-01"] };
}

const SIGNALS = [1, 2, 3].map((seed) => noise(60, seed).map(Math.fround));
const signalOfSlab = (i, _j, _k, t) => SIGNALS[Math.floor(i / 2)][t];

describe("aggregation", () => {
  // Each parcel has ten voxels each of 1, 1, 2 and 8.
  const bold = (_i, _j, k) => [1, 1, 2, 8][k];
  test.each([
    ["mean", null, 3],
    ["std", null, Math.sqrt(8.5)],
    ["count", null, 40],
    ["median", null, 1.5],
    ["mode", null, 1],
    ["trim_mean", { proportiontocut: 0.25 }, 1.5],
    ["winsorized_mean", { limits: [0, 0.25] }, 1.5],
  ])("by %s", async (method, method_params, expected) => {
    const { values } = await measure({ kind: "ParcelAggregation", method, method_params }, { bold, volumes: 2 });
    expectClose(values, Array(6).fill(expected));
  });

  const ramp = (i, _j, _k, t) => 100 * Math.floor(i / 2) + t;

  test("a time_method that reduces time stores a series of one row", async () => {
    const { feature, values } = await measure({ kind: "ParcelAggregation", time_method: "mean" }, { bold: ramp });
    expect({ kind: feature.kind, values }).toEqual({ kind: ResultKind.TIMESERIES, values: [29.5, 129.5, 229.5] });
  });

  test("select keeps the order of pick, and refuses a volume that is not there", async () => {
    const select = (pick) =>
      measure({ kind: "ParcelAggregation", time_method: "select", time_method_params: { pick } }, { bold: ramp });
    expect((await select([5, 2])).values).toEqual([5, 105, 205, 2, 102, 202]);
    expect((await select([60])).failure).toMatch(/volume 60, but there are only 60/);
  });

  test("of a 3D image is a vector", async () => {
    const { folder, pipeline } = smallStudy();
    writeImage(folder, "study/sub-01/gm.nii", (i) => i / 8);
    const written = pipeline();
    Object.assign(written.datagrabber, {
      types: ["VBM_GM"],
      patterns: { VBM_GM: { pattern: "{subject}/gm.nii", space: SPACE } },
    });
    expect((await featuresOf(folder, written)).VBM_GM_m_aggregation).toMatchObject({
      kind: ResultKind.VECTOR,
      values: { "sub-01": [0.5 / 8, 2.5 / 8, 4.5 / 8] },
    });
  });
});

describe("connectivity", () => {
  const FC = { kind: "FunctionalConnectivityParcels" };
  const pearson = SIGNALS.flatMap((a) => SIGNALS.map((b) => correlation(a, b)));

  test("is Pearson's r, or its Fisher z with no diagonal", async () => {
    const { feature, values } = await measure(FC, { bold: signalOfSlab });
    expect(feature).toMatchObject({ rows: ["A", "B", "C"], triangle: Triangle.LOWER });
    expectClose(values, pearson);
    const fisher = pearson.map((r, n) => (n % 4 === 0 ? NaN : Math.atanh(r)));
    expectClose((await measure({ ...FC, fisher_z: true }, { bold: signalOfSlab })).values, fisher);
  });

  test("is computed without an empty region, whose row and column are NaN", async () => {
    const bold = (i, j, k, t) => (i === 2 || i === 3 ? NaN : signalOfSlab(i, j, k, t));
    const { values } = await measure({ ...FC, conn_method: "partial correlation" }, { bold });
    // Between two regions, a partial correlation is the plain one.
    expectClose(values, [1, NaN, pearson[2], NaN, NaN, NaN, pearson[2], NaN, 1]);
  });

  test.each(["precision", "partial correlation"])("%s of more regions than volumes fails", async (conn_method) => {
    const { failure, features } = await measure({ ...FC, parcellation: "Voxels", conn_method });
    expect(failure).toMatch(/120 series has no inverse.*there are 60/);
    expect(features).toEqual({});
  });

  test("a matrix too large for memory fails before a voxel is read", async () => {
    const readVoxels = () => {
      throw new Error("A voxel was read.");
    };
    const wrap = (role, service) => (role === "datagrabber" ? { ...service, readVoxels } : service);
    const { failure } = await measure(
      { kind: "EdgeCentricFCParcels", parcellation: "Voxels" },
      { services: embedded({ wrap }) },
    );
    expect(failure).toMatch(/7140 x 7140.*may use 1(\.0)? GiB.*--memory/);
  });

  test("edges of parcels that are named by numbers have text names", async () => {
    const { folder, pipeline } = smallStudy();
    const register = { parcellations: [{ name: "Numbered", path: "slabs.nii.gz", space: SPACE }] };
    const markers = [{ kind: "EdgeCentricFCParcels", name: "m", parcellation: "Numbered" }];
    const features = await featuresOf(folder, pipeline({ register, markers }));
    expect(features.BOLD_m_functional_connectivity.columns).toEqual(["2~1", "3~1", "3~2"]);
  });
});

describe("ReHo", () => {
  test("is below 1 on the grid's rim too, unless the neighbours agree", async () => {
    const reho = { kind: "ReHoParcels", parcellation: "Voxels" };
    expect(Math.max(...(await measure(reho)).values)).toBeLessThan(0.3);
    const agreeing = (i, j, k, t) => (1 + i + j + k) * SIGNALS[0][t];
    expectClose((await measure(reho, { bold: agreeing })).values, Array(120).fill(1));
  });

  test("leaves constant voxels out, as neighbours and from the region", async () => {
    const bold = (i, _j, _k, t) => (i % 2 === 0 ? 7 : SIGNALS[0][t]);
    expectClose((await measure({ kind: "ReHoParcels" }, { bold })).values, [1, 1, 1]);
  });
});

test("temporal SNR is the mean over the deviation, without constant voxels", async () => {
  const bold = (i, _j, _k, t) => (i % 2 === 0 ? 7 : 10 * i + (t % 2 === 0 ? 2 : -2));
  expectClose((await measure({ kind: "TemporalSNRParcels" }, { bold })).values, [5, 15, 25]);
});

test("temporal SNR after standardising comes with a warning", async () => {
  const { warnings } = await measure({ kind: "TemporalSNRParcels" }, { preprocess: { kind: "TemporalFilter" } });
  expect(warnings.join()).toMatch(/about 0 everywhere/);
});

describe("ALFF", () => {
  const tone = (bin, t) => Math.cos((2 * Math.PI * bin * t) / 64);

  test("counts the tone in the band, and fALFF gives its share", async () => {
    // At a TR of 2 s, bin 4 is 0.03 Hz and bin 24 is 0.19 Hz.
    const bold = (_i, _j, _k, t) => 50 + 3 * tone(4, t) + tone(24, t);
    const { features } = await measure({ kind: "ALFFParcels" }, { bold, volumes: 64 });
    expectClose(features.BOLD_m_alff.values["sub-01"], [24, 24, 24], 1e-3);
    expectClose(features.BOLD_m_falff.values["sub-01"], [0.75, 0.75, 0.75], 1e-4);
  });

  test("fails when the band holds no frequency", async () => {
    expect((await measure({ kind: "ALFFParcels" }, { volumes: 4 })).failure).toMatch(/4 volumes of 2 s have no/);
  });
});

test("the permutation entropy of a rising series is 0", async () => {
  const bold = (_i, _j, _k, t) => t;
  expectClose((await measure({ kind: "PermEntropy" }, { bold })).values, [0, 0, 0]);
});
