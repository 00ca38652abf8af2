/** What every marker promises. The kinds come from the service, so a new one is tested without being listed here. */
import { createHash } from "node:crypto";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { ResultKind } from "@fornix/contracts";
import { seededRandom } from "@fornix/images/simulation";
import { mgh } from "../../../libs/numerics/src/shapes/testing/files.js";
import { CALL, embedded, expectClose, featuresOf } from "../../../test/support/embedded.js";
import { writeStats } from "../../../test/support/freesurfer.js";
import { range } from "../../../test/support/series.js";
import { GRID, SPACE, smallStudy, write, writeImage } from "../../../test/support/study.js";

const VOLUMES = 120;
const { kinds } = await embedded().markers.describe({ brief: false }, CALL);

/** Enough for the parameters that any kind requires. */
const REQUIRED = { parcellation: "P", parcellation_one: "P", parcellation_two: "Q", coords: "C", maps: "M" };
const OPTIONAL = { radius: 2, num: 5, skip_cortex: true, scale: false };
const MARKERS = kinds.map(({ name, parametersSchema: { properties } }) => ({
  kind: name,
  name,
  ...Object.fromEntries(Object.entries({ ...REQUIRED, ...OPTIONAL }).filter(([key]) => key in properties)),
}));

const random = seededRandom(3);
const [NX, NY, NZ] = GRID.shape;
const SERIES = range(NX * NY * NZ).map(() => range(VOLUMES).map(() => 100 + random.noise()));
const NAMES = ["a", "b", "c"];
const SEEDS = [
  [2, 2, 2],
  [8, 2, 4],
  [4, 6, 4],
];

/**
 * The same brain and regions, however they are stored. `order` is the order in which the three regions are numbered;
 * with `turned`, the data's voxel axes are z, x reversed, and y.
 */
function study({ order = [0, 1, 2], turned = false } = {}) {
  const { folder, pipeline } = smallStudy({ volumes: VOLUMES });
  const valueAt = (i, j, k, t) => SERIES[i + NX * (j + NY * k)][t];
  const turnedGrid = { shape: [NZ, NX, NY], affine: [0, -2, 0, 2 * (NX - 1), 0, 0, 2, 0, 2, 0, 0, 0] };
  writeImage(folder, "study/sub-01/bold.nii.gz", turned ? (k, i, j, t) => valueAt(NX - 1 - i, j, k, t) : valueAt, {
    volumes: VOLUMES,
    grid: turned ? turnedGrid : GRID,
  });
  writeImage(folder, "p.nii", (i, j) => (j === 4 ? 0 : 10 * (order.indexOf(Math.floor(i / 2)) + 1)));
  writeImage(folder, "q.nii", (_i, j) => Math.floor(j / 3) + 1);
  writeImage(folder, "m.nii", (i, j, k, map) => Math.cos(i + order[map] * j) + 0.1 * k, { volumes: 3 });
  const labels = order.map((region) => NAMES[region]);
  const written = pipeline({
    register: {
      parcellations: [
        { name: "P", path: "p.nii", labels, space: SPACE },
        { name: "Q", path: "q.nii", space: SPACE },
      ],
      maps: [{ name: "M", path: "m.nii", labels, space: SPACE }],
      coordinates: [{ name: "C", points: order.map((region) => SEEDS[region]), labels, space: SPACE }],
    },
  });
  // Two slabs of different size, as the left and right hippocampus.
  const aseg = range(6 * 4 * 4).map((n) => [17, 17, 0, 53, 53, 53][n % 6]);
  write(folder, "study/sub-01/mri/aseg.mgh", mgh({ shape: [6, 4, 4], values: aseg }));
  write(
    folder,
    "study/sub-01/events.tsv",
    `onset,duration,trial_type\n${range(9)
      .map((n) => `${23 * n},4,${NAMES[n % 2]}\n`)
      .join("")}`,
  );
  written.datagrabber.patterns.BOLD.events = { pattern: "{subject}/events.tsv" };
  writeStats(folder, "study/sub-01");
  written.datagrabber.types.push("FreeSurfer");
  written.datagrabber.patterns.FreeSurfer = { pattern: "{subject}/mri", aseg: { pattern: "{subject}/mri/aseg.mgh" } };
  return async (markers, { preprocess, ...services } = {}) => {
    rmSync(join(folder, "out"), { recursive: true, force: true });
    const features = await featuresOf(folder, { ...written, markers, preprocess }, { services: embedded(services) });
    for (const feature of Object.values(features))
      if (feature.kind === ResultKind.IMAGE) Object.assign(feature, asTable(feature, turned));
    return features;
  };
}

/** An image with a row for each map, and a column for each voxel that is named by its place in the brain. */
function asTable({ columns }, turned) {
  const place = (n) => NX - 1 - (Math.floor(n / NZ) % NX) + NX * (Math.floor(n / (NZ * NX)) + NY * (n % NZ));
  return { rows: columns, columns: range(NX * NY * NZ).map((n) => String(turned ? place(n) : n)) };
}

/** Each value under its names. An edge is the same whichever end is named first. */
function named({ columns, rows, values }) {
  const undirected = (name) => name.split("~").sort().join("~");
  const cells = values["sub-01"].map((value, n) => {
    const row = Math.floor(n / columns.length);
    return [`${undirected(rows[row] ?? String(row))} ${undirected(columns[n % columns.length])}`, value];
  });
  return cells.sort(([a], [b]) => (a < b ? -1 : 1));
}

function expectSame(actual, expected, tolerance) {
  expect(actual.map(([name]) => name)).toEqual(expected.map(([name]) => name));
  const valuesOf = (cells) => cells.map(([, value]) => value);
  expectClose(valuesOf(actual), valuesOf(expected), tolerance);
}

const ofMarker = (features, name) =>
  Object.keys(features)
    .filter((feature) => feature.includes(`_${name}_`))
    .sort()
    .map((feature) => features[feature]);

const runs = {};
const passes = [];
const run = study();

// A hook for each, so that each has the whole time limit.
beforeAll(async () => void (runs.together = await run(MARKERS)));
beforeAll(async () => void (runs.backwards = await run(MARKERS.toReversed())));
beforeAll(async () => void (runs.smallFrames = await run(MARKERS, { frameValues: 7 * VOLUMES })));
beforeAll(async () => void (runs.singleVoxels = await run(MARKERS, { frameValues: 1 })));
beforeAll(async () => void (runs.renumbered = await study({ order: [2, 0, 1] })(MARKERS)));
beforeAll(async () => void (runs.turned = await study({ turned: true })(MARKERS)));

/** Notes each pass over an image, with its frames as they were when they were handed over. */
const watchFrames = (role, service) =>
  role !== "preprocessing"
    ? service
    : {
        ...service,
        async *readImage(request, call) {
          const frames = [];
          passes.push(frames);
          for await (const response of service.readImage(request, call)) {
            const values = response.part.frame?.values;
            if (values) frames.push({ values, digest: digestOf(values) });
            yield response;
          }
        },
      };
const digestOf = (bytes) => createHash("sha256").update(bytes).digest("hex");

describe.each(MARKERS)("$kind", (marker) => {
  const resultsIn = (features) => ofMarker(features, marker.name).flatMap(named);

  test("gives the same alone as beside all others, and leaves its input untouched", async () => {
    passes.length = 0;
    // Filtered frames reach the markers as they are, with no buffer between that would hide a change.
    const preprocess = [{ kind: "TemporalFilter", detrend: false, standardize: false }];
    await run([marker], { preprocess, wrap: watchFrames });
    for (const { values, digest } of passes.flat()) expect(digestOf(values)).toBe(digest);
    const alone = resultsIn(await run([marker]));
    expect(alone.filter(([, value]) => Number.isFinite(value)).length).toBeGreaterThan(1);
    expect(resultsIn(runs.together)).toEqual(alone);
    expect(resultsIn(runs.backwards)).toEqual(alone);
  });

  test("gives the same for any frame size", () => {
    expectSame(resultsIn(runs.smallFrames), resultsIn(runs.together), 1e-10);
    expectSame(resultsIn(runs.singleVoxels), resultsIn(runs.together), 1e-10);
  });

  test("keeps names with their values when the regions are renumbered", () => {
    expectSame(resultsIn(runs.renumbered), resultsIn(runs.together), 1e-8);
  });

  test("gives the same for any order of the voxel axes", () => {
    expectSame(resultsIn(runs.turned), resultsIn(runs.together), 1e-8);
  });
});

test("all markers share one pass over the image", async () => {
  passes.length = 0;
  await run(MARKERS, { wrap: watchFrames });
  expect(passes).toHaveLength(1);
});

test("steps and markers give the same when buffers spill to disk, and for any order of the voxel axes", async () => {
  const preprocess = [
    { kind: "fMRIPrepConfoundRemover", strategy: "24P", low_pass: 0.1 },
    { kind: "Smoothing", on: "BOLD", smoothing_params: { fwhm: 4 } },
    { kind: "TemporalFilter", high_pass: 0.01 },
  ];
  const markers = [{ kind: "ParcelAggregation", name: "m", parcellation: "P", method: "median" }];
  const resultsOf = async (runner, options) => named((await runner(markers, options)).BOLD_m_aggregation);
  const roomy = await resultsOf(run, { preprocess });
  // The image has 57,600 bytes, and a buffer gets a third of the memory.
  expect(await resultsOf(run, { preprocess, memoryBytes: 60_000, frameValues: 1000 })).toEqual(roomy);
  expectSame(await resultsOf(study({ turned: true }), { preprocess }), roomy, 1e-5);
});
