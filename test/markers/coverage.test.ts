/** Missing voxels, the coverage that they leave, and the warnings about them. */
import { fornix } from "../support/command.js";
import { embedded, expectClose, requestFor, runPipeline } from "../support/embedded.js";
import { SPACE, smallStudy, write, writeImage } from "../support/study.js";

const PARCELS = { kind: "ParcelAggregation", name: "m", parcellation: "Slabs" };

/** Runs one marker. Gives its first values, the coverage that the markers service reports, and the warnings. */
async function measure({ folder, pipeline }, marker, parts = {}, options = {}) {
  let coverage;
  const wrap = (role, service) =>
    role !== "markers"
      ? service
      : {
          ...service,
          async *compute(request, call) {
            for await (const response of service.compute(request, call)) {
              coverage ??= response.part.result?.part.header?.coverage[0].shares;
              yield response;
            }
          },
        };
  const services = embedded({ wrap, ...options });
  const said = await runPipeline(folder, pipeline({ markers: [marker], ...parts }), { services });
  expect({ refusal: said.refusal, failures: said.failures }).toEqual({ refusal: undefined, failures: {} });
  const [{ columns, values }] = Object.values(said.features);
  return { first: values["sub-01"].slice(0, columns.length), coverage, warnings: said.warnings.join("\n") };
}

/** Of each slab's 40 voxels, A has data in 10, B in 20 and C in all. */
const holed = (i, _j, k, t) => ((i < 2 && k > 0) || (i < 4 && k > 1) ? 0 : 8 + t);

describe("voxels that are 0 throughout the file", () => {
  test.each([undefined, 7])("are left out with min_coverage, in frames of %s values", async (frameValues) => {
    const study = smallStudy({ volumes: 4, bold: holed });
    const found = await measure(study, { ...PARCELS, min_coverage: 0.5 }, {}, { frameValues });
    expect(found).toMatchObject({ first: [NaN, 8, 8], coverage: [0.25, 0.5, 1] });
    expect(found.warnings).not.toMatch(/Missing voxels/);
    expect((await measure(study, { ...PARCELS, min_coverage: 0.5, method: "count" })).first).toEqual([NaN, 20, 40]);
  });

  test("are averaged in without it, with a warning", async () => {
    const found = await measure(smallStudy({ volumes: 4, bold: holed }), PARCELS);
    expect(found).toMatchObject({ first: [2, 4, 8], coverage: [0.25, 0.5, 1] });
    expect(found.warnings).toMatch(/2 regions of "Slabs".*A, has a coverage of 0.25\. Set `min_coverage/);
  });

  test("give no warning where a measure leaves them out anyway", async () => {
    const found = await measure(smallStudy({ volumes: 4, bold: holed }), { ...PARCELS, kind: "TemporalSNRParcels" });
    expect(found).toMatchObject({ coverage: [0.25, 0.5, 1], warnings: "" });
  });

  test("are found before slicing and standardising, and stay missing after smoothing", async () => {
    // B has a value only in the file's last volume, and C is constant.
    const bold = (i, _j, k, t) => (i < 2 ? (k > 0 ? 0 : t % 3) : i < 4 ? Number(t === 9) : 5);
    const preprocess = [
      { kind: "TemporalSlicer", start: 0, stop: 12 },
      { kind: "Smoothing", on: "BOLD", smoothing_params: { fwhm: 4 } },
    ];
    for (const steps of [preprocess, [{ kind: "TemporalFilter" }, ...preprocess]]) {
      const study = smallStudy({ volumes: 10, bold });
      const marker = { ...PARCELS, min_coverage: 0.1, method: "count" };
      expect((await measure(study, marker, { preprocess: steps }, { frameValues: 50 })).first).toEqual([10, 40, 40]);
    }
  });

  test("are values in a 3D image", async () => {
    const study = smallStudy();
    writeImage(study.folder, "study/sub-01/gm.nii", (i, j, k) => holed(i, j, k, 0));
    const patterns = { VBM_GM: { pattern: "{subject}/gm.nii", space: SPACE } };
    const datagrabber = { ...study.pipeline().datagrabber, types: ["VBM_GM"], patterns };
    const found = await measure(study, { ...PARCELS, min_coverage: 0.5 }, { datagrabber });
    expect(found).toEqual({ first: [2, 4, 8], coverage: [1, 1, 1], warnings: "" });
  });
});

test("a voxel that is not finite stays missing after smoothing", async () => {
  const study = smallStudy({ volumes: 3, bold: (i, _j, k, t) => (i < 2 && k === 0 && t === 1 ? NaN : 8) });
  const preprocess = [{ kind: "Smoothing", on: "BOLD", smoothing_params: { fwhm: 4 } }];
  expect((await measure(study, PARCELS, { preprocess })).coverage).toEqual([0.75, 1, 1]);
});

test("a step's mask gives the ALFF that the marker's own does", async () => {
  const alff = { ...PARCELS, kind: "ALFFParcels" };
  const step = { kind: "TemporalFilter", standardize: false };
  const own = await measure(smallStudy(), { ...alff, masks: "inherit" }, { preprocess: [step] });
  const preprocess = [{ ...step, masks: "inherit" }];
  const inherited = await measure(smallStudy(), { ...alff, min_coverage: 0.5 }, { preprocess });
  expect(inherited).toEqual({ first: own.first, coverage: [0.75, 0.75, 0.75], warnings: "" });
  const diluted = await measure(smallStudy(), alff, { preprocess });
  expectClose(
    diluted.first,
    own.first.map((value) => 0.75 * value),
  );
  expect(diluted.warnings).toMatch(/3 regions/);
});

test("a mask's rounding noise is outside it", async () => {
  const study = smallStudy({ volumes: 2 });
  writeImage(study.folder, "study/sub-01/mask.nii.gz", (_i, _j, k) => [-200, 1e-3, 1e-4, -1e-15][k]);
  expect((await measure(study, { ...PARCELS, masks: "inherit" })).coverage).toEqual([0.5, 0.5, 0.5]);
});

describe("beyond the image's edge", () => {
  /** At 1 mm, over the data's voxels i = -3 to 8. */
  const wide = { shape: [24, 10, 8], affine: [1, 0, 0, -6, 0, 1, 0, 0, 0, 0, 1, 0] };
  const atlas = (name, space = SPACE) => ({ name, path: `${name}.nii`, space });
  /** The first parcel is i = -3 to 0, the second 1 to 5, and the third 6 to 8. */
  const thirds = (x) => (x < 8 ? 1 : x < 18 ? 2 : 3);

  test("parcels count against coverage, and merged ones only where no earlier one lies", async () => {
    const study = smallStudy({ volumes: 2 });
    writeImage(study.folder, "Thirds.nii", thirds, { grid: wide });
    writeImage(study.folder, "Left.nii", (x) => Number(x < 4), { grid: wide });
    const register = { parcellations: [atlas("Thirds"), atlas("Left")] };
    expect((await measure(study, { ...PARCELS, parcellation: "Thirds" }, { register })).coverage).toEqual([0.25, 1, 0]);
    const merged = await measure(study, { ...PARCELS, parcellation: ["Left", "Thirds"] }, { register });
    expect(merged.coverage).toEqual([0, 0.5, 1, 0]);
  });

  /** An ITK affine that takes each point of the target to the one `mm` to its left in the source. */
  const shift = (mm) =>
    "#Insight Transform File V1.0\nTransform: AffineTransform_double_3_3\n" +
    `Parameters: 1 0 0 0 1 0 0 0 1 ${mm} 0 0\nFixedParameters: 0 0 0\n`;

  test("so do parcels that are warped from another space", async () => {
    const study = smallStudy({ volumes: 2 });
    writeImage(study.folder, "Thirds.nii", thirds, { grid: { ...wide, affine: wide.affine.with(3, -106) } });
    write(study.folder, "shift.txt", shift(100));
    const register = {
      parcellations: [atlas("Thirds", "MNI152NLin2009cAsym")],
      transforms: [{ src: "MNI152NLin2009cAsym", dst: SPACE, path: "shift.txt" }],
    };
    const { coverage } = await measure(study, { ...PARCELS, parcellation: "Thirds" }, { register });
    expect(coverage).toEqual([0.25, 1, 0]);
  });

  test("warped data is missing where its source ends or was missing", async () => {
    const study = smallStudy({ volumes: 3, bold: (i, _j, _k, t) => (i === 2 ? 0 : 8 + t) });
    process.env.TEMPLATEFLOW_HOME = `${study.folder}/templates`;
    writeImage(study.folder, "templates/tpl-Mine/tpl-Mine_res-01_T1w.nii.gz", () => 1);
    writeImage(study.folder, "Mine.nii", (i) => Math.floor(i / 2) + 1);
    write(study.folder, "shift.txt", shift(2));
    const { coverage } = await measure(
      study,
      { ...PARCELS, parcellation: "Mine" },
      {
        register: {
          parcellations: [atlas("Mine", "Mine")],
          transforms: [{ src: SPACE, dst: "Mine", path: "shift.txt" }],
        },
        preprocess: [{ kind: "SpaceWarper", reference: "Mine", on: "BOLD" }],
      },
    );
    expect(coverage).toEqual([0.5, 0.5, 1]);
  });

  test("spheres and maps are counted there too", async () => {
    const study = smallStudy({ volumes: 2, bold: () => 8 });
    writeImage(study.folder, "Map.nii", (x) => (x < 6 ? -1 : x < 8 ? 2 : 0), { grid: wide });
    const points = [
      [4, 4, 4],
      [0, 4, 4],
      [10, 0, 0],
    ];
    const register = { coordinates: [{ name: "Seeds", points, space: SPACE }], maps: [atlas("Map")] };
    const spheres = { kind: "SphereAggregation", coords: "Seeds", radius: 2, allow_overlap: true, min_coverage: 0.6 };
    const found = await measure(study, spheres, { register });
    expect(found).toMatchObject({ first: [8, 8, NaN], coverage: [1, 6 / 7, 4 / 7] });
    const maps = await measure(study, { kind: "MapsAggregation", maps: "Map" }, { register });
    expect(maps.coverage).toEqual([2 / 5]);
  });
});

test("a back end that flags nothing has its zeros taken for missing", async () => {
  const wrap = (role, service) =>
    role !== "preprocessing"
      ? service
      : {
          ...service,
          async *readImage(request, call) {
            for await (const { part } of service.readImage(request, call))
              yield { part: part.frame ? { ...part, frame: { ...part.frame, missing: undefined } } : part };
          },
        };
  const { folder, pipeline } = smallStudy();
  const parts = {
    preprocess: [{ kind: "TemporalFilter", masks: "inherit" }],
    markers: [{ ...PARCELS, method: "count", min_coverage: 0.5 }],
  };
  const { features } = await runPipeline(folder, pipeline(parts), { services: embedded({ wrap }) });
  expect(features.BOLD_m_aggregation.values["sub-01"].slice(0, 3)).toEqual([30, 30, 30]);
});

test("a cohort gets one warning, which names its worst element", async () => {
  const { folder, pipeline } = smallStudy({ subjects: ["sub-01", "sub-02", "sub-03"], volumes: 2 });
  for (const [s, empty] of [1, 3, 2].entries())
    writeImage(folder, `study/sub-0${s + 1}/bold.nii.gz`, (_i, _j, k) => Number(k >= empty), { volumes: 2 });
  requestFor(folder, pipeline({ markers: [PARCELS, { ...PARCELS, name: "n", method: "median" }] }));
  const { stderr } = await fornix(["run", "pipeline.yaml"], { cwd: folder });
  expect(stderr.match(/.*min_coverage.*/g)).toEqual([
    expect.stringMatching(/^warning: sub-02, the worst of 3 such elements: .* 3 regions .* 0\.25\./),
  ]);
});
