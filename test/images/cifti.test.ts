import { rmSync } from "node:fs";
import { join } from "node:path";
import { cifti, surface, voxels } from "../../libs/images/src/testing/files.js";
import { itkShift, itkText } from "../../libs/images/src/transforms/testing/files.js";
import { embedded, expectClose, featuresOf, runPipeline } from "../support/embedded.js";
import { noise, smallStudy, write, writeImage } from "../support/study.js";

const VOLUMES = 60;
const SERIES = [
  surface("CORTEX_LEFT", 6, [3, 0, 1]),
  surface("CORTEX_RIGHT", 6, [0, 1]),
  voxels("BRAIN_STEM", [[1, 1, 1]]),
];
const ROWS = [1, 2, 3, 4, 5, 6].map((seed) => noise(VOLUMES, seed).map((value) => Math.fround(100 + value)));

/** In another order than the series, and with vertices that it lacks. */
const LISTED = [
  voxels("THALAMUS_LEFT", [[1, 1, 1]]),
  surface("CORTEX_RIGHT", 6, [1, 0]),
  surface("CORTEX_LEFT", 6, [0, 1, 2, 3, 4, 5]),
];
const KEYS = [7, 2, 0, 7, 2, 2, 2, 9, 2];
/** The same keys, in the order of the series. */
const KEYS_OF_ROWS = [2, 7, 2, 0, 2, 7];
const NAMES = { 0: "???", 2: "Two", 5: "Unused", 7: "Seven", 9: "Wall" };

function ciftiStudy({ rows = ROWS, series = {} } = {}) {
  const { folder, pipeline } = smallStudy({ volumes: VOLUMES });
  const labelFile = (name, keys, labels, structures = LISTED) => {
    write(folder, `${name}.dlabel.nii`, cifti({ structures, rows: keys.map((key) => [key].flat()), labels }));
    return { name, path: `${name}.dlabel.nii`, space: "fsLR" };
  };
  write(folder, "study/sub-01/bold.dtseries.nii", cifti({ structures: SERIES, rows, ...series }));
  const grey = labelFile("Grey", KEYS, NAMES);
  const greyPipeline = ({ register = {}, pattern = "{subject}/bold.dtseries.nii", ...parts } = {}) => {
    const made = pipeline({
      markers: [aggregation()],
      register: { ...register, parcellations: [grey, ...(register.parcellations ?? [])] },
      ...parts,
    });
    Object.assign(made.datagrabber.patterns.BOLD, { pattern, space: "fsLR" });
    return made;
  };
  return { folder, labelFile, pipeline: greyPipeline };
}

const aggregation = (parameters = {}) => ({
  kind: "ParcelAggregation",
  name: "m",
  parcellation: "Grey",
  ...parameters,
});

/** The mean of some rows for each column, with time running slowest. */
const means = (...columns) =>
  ROWS[0].flatMap((_, t) => columns.map((rows) => rows.reduce((sum, g) => sum + ROWS[g][t], 0) / rows.length));

test("parcels take their names from the label file, and their grayordinates by identity", async () => {
  const { folder, pipeline } = ciftiStudy();
  const { features, warnings } = await runPipeline(folder, pipeline());
  expect(features.BOLD_m_aggregation.columns).toEqual(["Two", "Seven", "Wall"]);
  expectClose(features.BOLD_m_aggregation.values["sub-01"], means([0, 2, 4], [1, 5], []));
  expect(warnings).toEqual([expect.stringMatching(/1 region with no usable voxel: Wall/)]);
});

test.each([
  // Of the five grayordinates of "Two", the series lacks two, and one more is not finite.
  [0.4, [0, 4]],
  [0.41, []],
])("coverage counts what the series lacks or cannot use, against a minimum of %d", async (least, used) => {
  const { folder, pipeline } = ciftiStudy({ rows: ROWS.with(2, ROWS[2].with(9, NaN)) });
  const features = await featuresOf(folder, pipeline({ markers: [aggregation({ min_coverage: least })] }));
  expectClose(features.BOLD_m_aggregation.values["sub-01"], means(used, [1, 5], []));
});

test("label files merge, the earlier winning even where the series has no data", async () => {
  const { folder, pipeline, labelFile } = ciftiStudy();
  const rest = labelFile("Rest", [1, 1, 1, 1], { 1: "Other" }, [
    surface("CORTEX_RIGHT", 6, [0, 1]),
    surface("CORTEX_LEFT", 6, [4, 5]),
  ]);
  const markers = [aggregation({ parcellation: ["Grey", "Rest"], min_coverage: 1 })];
  const features = await featuresOf(folder, pipeline({ register: { parcellations: [rest] }, markers }));
  expectClose(features.BOLD_m_aggregation.values["sub-01"], means([], [1, 5], [], [3]));
});

test("a label file may be renamed, or ordered by the first map of another", async () => {
  const { folder, pipeline, labelFile } = ciftiStudy();
  const parcellations = [
    { ...labelFile("Named", KEYS, NAMES), labels: ["a", "b", "c"] },
    labelFile(
      "Nets",
      KEYS.map((key) => [key === 7 ? 1 : 2, 2]),
      { 1: "One", 2: "Two" },
    ),
    { name: "Sorted", from: "Named", modules: "Nets" },
  ];
  const markers = [aggregation({ parcellation: "Sorted" })];
  const { features, warnings } = await runPipeline(folder, pipeline({ register: { parcellations }, markers }));
  expect(features.BOLD_m_aggregation.columns).toEqual(["b", "a", "c"]);
  expectClose(features.BOLD_m_aggregation.values["sub-01"], means([1, 5], [0, 2, 4], []));
  expect(warnings).toContainEqual(expect.stringMatching(/2 label maps; only the first/));
});

test("steps and markers give a CIFTI series the numbers of the same series in a volume", async () => {
  const { folder, pipeline, labelFile } = ciftiStudy();
  const grid = { shape: [6, 1, 1], affine: [2, 0, 0, 0, 0, 2, 0, 0, 0, 0, 2, 0] };
  writeImage(folder, "study/sub-01/row.nii", (i, _j, _k, t) => ROWS[i][t], { grid, volumes: VOLUMES, tr: 0.72 });
  writeImage(folder, "row.nii", (i) => KEYS_OF_ROWS[i], { grid });
  const run = (entry, pattern) => {
    const kinds = [
      "ParcelAggregation",
      "FunctionalConnectivityParcels",
      "EdgeCentricFCParcels",
      "ALFFParcels",
      "TemporalSNRParcels",
      "RSSETSMarker",
    ];
    const parts = {
      register: { parcellations: [entry] },
      preprocess: [
        { kind: "TemporalSlicer", start: 3, stop: null },
        { kind: "fMRIPrepConfoundRemover", strategy: { motion: "basic" }, standardize: false, detrend: false },
        { kind: "TemporalFilter", low_pass: 0.3, standardize: false, detrend: false },
      ],
      markers: kinds.map((kind) => ({ kind, name: kind, parcellation: entry.name })),
    };
    rmSync(join(folder, "out"), { recursive: true, force: true });
    return featuresOf(folder, pipeline({ ...parts, pattern }), { services: embedded({ frameValues: 130 }) });
  };
  const listed = await run(labelFile("Both", KEYS.with(7, 0), NAMES), undefined);
  const boxed = await run({ name: "Both", path: "row.nii", space: "fsLR" }, "{subject}/row.nii");
  expect(Object.keys(listed)).toHaveLength(7);
  for (const [name, { values }] of Object.entries(listed)) {
    expect(values["sub-01"].every(Number.isFinite)).toBe(true);
    expectClose(values["sub-01"], boxed[name].values["sub-01"], 1e-4);
  }
});

describe("what cannot be done is refused, and nothing is stored", () => {
  const image = { path: "slabs.nii.gz", space: "fsLR" };
  const registerIn = ({ labelFile }) => ({
    parcellations: [{ name: "Box", ...image }, labelFile("Finer", [1], { 1: "a" }, [surface("CORTEX_LEFT", 42, [0])])],
    maps: [{ name: "Maps", ...image }],
    masks: [{ name: "Inside", ...image }],
    coordinates: [{ name: "Seeds", points: [[1, 0, 0]], space: "fsLR" }],
  });
  const marker = (parameters) => ({ markers: [{ name: "m", ...parameters }] });
  const needsGrid = (what) => new RegExp(`${what} needs a grid of voxels, but .*bold.dtseries.nii lies on a surface`);
  const labelsAs = (key, path) => ({ register: { [key]: [{ name: "Wrong", path, space: "fsLR" }] } });

  test.each([
    ["smoothing", { preprocess: [{ kind: "Smoothing", smoothing_params: { fwhm: 4 } }] }, needsGrid("Smoothing")],
    ["spheres", marker({ kind: "SphereAggregation", coords: "Seeds", radius: 3 }), needsGrid("spheres")],
    ["maps", marker({ kind: "MapsAggregation", maps: "Maps" }), /slabs.nii.gz. is a volume/],
    ["a marker's mask", marker(aggregation({ masks: "Inside" })), /slabs.nii.gz. is a volume/],
    ["a step's mask", { preprocess: [{ kind: "TemporalFilter", masks: "compute_epi_mask" }] }, /need a grid of voxels/],
    [
      "a NIfTI atlas",
      marker(aggregation({ parcellation: "Box" })),
      /slabs.nii.gz. is a volume, but .*dtseries.nii lies/,
    ],
    ["labels on NIfTI data", { pattern: "{subject}/bold.nii.gz" }, /Grey.dlabel.nii.* but .*bold.nii.gz is a volume/],
    ["another mesh", marker(aggregation({ parcellation: "Finer" })), /Finer.dlabel.nii.* 42 vertices, not of 6/],
    ["a series as a parcellation", labelsAs("parcellations", "study/sub-01/bold.dtseries.nii"), /not a parcellation/],
  ])("%s", async (_, parts, message) => {
    const study = ciftiStudy();
    const pipeline = study.pipeline({ register: registerIn(study), ...parts });
    const { refusal, failures, features } = await runPipeline(study.folder, pipeline);
    expect(refusal ?? failures["sub-01"]).toMatch(message);
    expect(Object.keys(features)).toEqual([]);
  });

  test("warping, of the data or of its labels", async () => {
    const { folder, labelFile, pipeline } = ciftiStudy();
    write(folder, "xfm.txt", itkText(itkShift([0, 0, 0])));
    const register = {
      parcellations: [{ ...labelFile("Other", KEYS, NAMES), space: "MNI152Lin" }],
      transforms: [
        { src: "fsLR", dst: "MNI152Lin", path: "xfm.txt" },
        { src: "MNI152Lin", dst: "fsLR", path: "xfm.txt" },
      ],
    };
    const parts = { register, ...marker(aggregation({ parcellation: "Other" })) };
    expect((await runPipeline(folder, pipeline(parts))).failures["sub-01"]).toMatch(
      /Other.dlabel.nii.* never resampled/,
    );
    const preprocess = [{ kind: "SpaceWarper", reference: "MNI152Lin" }];
    const { failures } = await runPipeline(folder, pipeline({ ...parts, preprocess }));
    expect(failures["sub-01"]).toMatch(needsGrid("SpaceWarper"));
  });

  test("a label file as BOLD", async () => {
    const study = ciftiStudy({ series: { labels: {} } });
    const { refusal, failures } = await runPipeline(study.folder, study.pipeline());
    expect(refusal ?? failures["sub-01"]).toMatch(/is a CIFTI label file, not a series/);
  });
});
