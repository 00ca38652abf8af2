/** One set of numbers as a GIFTI pair, as CIFTI and as NIfTI, and what is refused on a surface. */
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { assembleResults, ComputeUploadRequest, RegionKind } from "@fornix/contracts";
import { frameFromWire } from "@fornix/images/sources";
import { readProvenance, writeMethods } from "@fornix/provenance";
import { createAdmission } from "@fornix/rpc";
import { cifti, surface, voxels } from "../../libs/images/src/testing/files.js";
import { freeSurferSurface, gifti } from "../../libs/numerics/src/shapes/testing/files.js";
import { annot, giftiValues } from "../../libs/regions/src/testing/surface-files.js";
import { labelsMasker, mapsMasker } from "../../libs/sdk/src/maskers/families.js";
import { createUploads, uploadedMarkers } from "../../services/host/src/uploads.js";
import { CALL, embedded, expectClose, featuresOf, requestFor, runPipeline } from "../support/embedded.js";
import { runWith } from "../support/extensions.js";
import { noise, smallStudy, SPACE, write, writeImage } from "../support/study.js";

const [VOLUMES, VERTICES] = [60, 8];
const range = (length) => Array.from({ length }, (_, i) => i);
/** Left, then right. Vertex 0 of each is the medial wall, which is 0 throughout, and so is vertex 6 on the right. */
const seriesOf = (run) =>
  range(2 * VERTICES).map((g) =>
    noise(VOLUMES, 20 * run + g).map((x, t) =>
      [0, 8, 14].includes(g) ? 0 : Math.fround(100 + g + x + (t === g + 9) * 9),
    ),
  );
const KEYS = [0, 1, 1, 1, 2, 2, 2, 2, 0, 3, 3, 3, 3, 4, 4, 4];
const NAMES = { 0: "unknown", 1: "a", 2: "b", 3: "c", 4: "d" };
const MAPS = [1, 2, 3].map((seed) => noise(16, 90 + seed).map((x, g) => (g % 8 ? Math.fround(x) : 0)));
const OWN_MASK = KEYS.map((key, g) => Number(key > 0 && g !== 2));
const MASK = KEYS.map((_, g) => Number(g !== 10));
const half = (values, side) => values.slice(side * VERTICES, (side + 1) * VERTICES);
const transpose = (rows) => rows[0].map((_, t) => rows.map((row) => row[t]));

/** Right before left, backwards and without the medial wall, so that no position is the pair's. */
const LISTED = [7, 6, 5, 4, 3, 2, 1];
const STRUCTURES = [surface("CORTEX_RIGHT", VERTICES, LISTED), surface("CORTEX_LEFT", VERTICES, LISTED)];
const inCiftiOrder = (rows) => [1, 0].flatMap((side) => LISTED.map((vertex) => half(rows, side)[vertex]));

/** Strips of triangles. On the left, v is next to v ± 1 and v ± 2; on the right, vertices 3 and 6 have changed places. */
const swapped = (side, v) => (side === 1 && (v === 3 || v === 6) ? 9 - v : v);
const strip = (side, vertices = VERTICES) => ({
  vertices: range(vertices).flatMap((v) => [v, v % 2, 0]),
  triangles: range(vertices - 2).flatMap((v) => [v, v + 1, v + 2].map((each) => swapped(side, each))),
});

/** Each writes rows of values by grayordinate, and gives the `path` of an atlas; a pattern has `{hemi}` in its place. */
const FORMATS = {
  pair(folder, stem, rows, names = undefined) {
    const [left, right] = ["L", "R"].map((hemi, side) => {
      write(folder, `${stem}_hemi-${hemi}.gii`, giftiValues(transpose(half(rows, side)), { names }));
      return `${stem}_hemi-${hemi}.gii`;
    });
    return { left, right };
  },
  cifti(folder, stem, rows, labels = undefined) {
    write(folder, `${stem}.cifti.nii`, cifti({ structures: STRUCTURES, rows: inCiftiOrder(rows), labels }));
    return `${stem}.cifti.nii`;
  },
  nifti(folder, stem, rows) {
    const grid = { shape: [VERTICES, 2, 1], affine: [2, 0, 0, 0, 0, 2, 0, 0, 0, 0, 2, 0] };
    writeImage(folder, `${stem}.nii`, (i, j, _k, t) => rows[j * VERTICES + i][t], { grid, volumes: rows[0].length });
    return `${stem}.nii`;
  },
};
const ENDINGS = { pair: "_hemi-{hemi}.gii", cifti: ".cifti.nii", nifti: ".nii" };

/** Two runs in one format, with regions in another. */
function study(data, regions = data) {
  const { folder, pipeline } = smallStudy({ volumes: VOLUMES });
  const space = data === "nifti" ? SPACE : "fsLR";
  const column = (values) => values.map((value) => [value]);
  for (const run of [1, 2]) {
    FORMATS[data](folder, `study/sub-01/run-${run}_bold`, seriesOf(run));
    FORMATS[data](folder, `study/sub-01/run-${run}_mask`, column(OWN_MASK));
  }
  write(folder, "lh.mesh", freeSurferSurface(strip(0)));
  write(folder, "rh.mesh.gii", gifti(strip(1)));
  const register = {
    parcellations: [
      { name: "P", path: FORMATS[regions](folder, "p", column(KEYS), NAMES), labels: ["a", "b", "c", "d"], space },
    ],
    maps: [{ name: "M", path: FORMATS[regions](folder, "m", transpose(MAPS)), space }],
    masks: [{ name: "Most", path: FORMATS[regions](folder, "most", column(MASK)), space }],
    meshes: [{ space: "fsLR", left: "lh.mesh", right: "rh.mesh.gii" }],
  };
  function make({ register: more = {}, space: dataSpace = space, ...parts } = {}) {
    const made = pipeline({ register: { ...register, ...more }, ...parts });
    const { BOLD } = made.datagrabber.patterns;
    const file = (suffix) => ({ pattern: `{subject}/run-{run}_${suffix}${ENDINGS[data]}`, space: dataSpace });
    Object.assign(BOLD, file("bold"), { mask: file("mask") });
    made.datagrabber.replacements.push("run");
    return made;
  }
  return { folder, pipeline: make };
}

const marker = (kind, more = {}) => ({ kind, name: kind, parcellation: "P", min_coverage: 0.5, ...more });
const ofMaps = (kind) => ({ kind, name: kind, maps: "M", min_coverage: 0.5 });

describe("steps, branches, joins, masks and markers give the numbers of the same series in a volume", () => {
  const parts = {
    join: ["run"],
    preprocess: [{ kind: "TemporalSlicer", start: 4, stop: null, t_r: 2 }, { kind: "Despike" }],
    branches: {
      clean: [{ kind: "fMRIPrepConfoundRemover", strategy: { motion: "basic" }, standardize: false, masks: "inherit" }],
      filtered: [{ kind: "TemporalFilter", low_pass: 0.1, standardize: false, masks: "compute_background_mask" }],
    },
    markers: [
      ...["ParcelAggregation", "FunctionalConnectivityParcels", "EdgeCentricFCParcels", "RSSETSMarker"].map((kind) =>
        marker(kind),
      ),
      marker("ALFFParcels", { branch: "clean" }),
      marker("TemporalSNRParcels", { branch: "filtered" }),
      marker("PermEntropy", { branch: "clean" }),
      marker("ParcelAggregation", {
        name: "masked",
        method: "median",
        masks: ["Most", "inherit", { threshold: 1 }, { connected: false }],
        branch: "clean",
      }),
      ofMaps("MapsAggregation"),
      ofMaps("FunctionalConnectivityMaps"),
    ],
  };
  function run(data, regions, changed = parts) {
    const { folder, pipeline } = study(data, regions);
    return featuresOf(folder, pipeline(changed), { services: embedded({ frameValues: 200 }) });
  }
  let expected;
  beforeAll(async () => {
    // A volume this small has no border of background, so its mask is named.
    const changed = structuredClone(parts);
    changed.branches.filtered[0].masks = null;
    expected = await run("nifti", "nifti", changed);
  });

  test.each([
    ["pair", "pair"],
    ["pair", "cifti"],
    ["cifti", "pair"],
  ])("data as %s, regions as %s", async (data, regions) => {
    const features = await run(data, regions);
    expect(Object.keys(features).sort()).toEqual(Object.keys(expected).sort());
    expect(Object.keys(features)).toHaveLength(17);
    for (const [name, { values, columns }] of Object.entries(features)) {
      expect([name, columns, values["sub-01"].every(Number.isFinite)]).toEqual([name, expected[name].columns, true]);
      expectClose(values["sub-01"], expected[name].values["sub-01"], 1e-3);
    }
  });
});

test("voxelwise maps, seeds and models give a pair and CIFTI the numbers of the same series in a volume", async () => {
  const markers = [
    { kind: "ALFFVoxels", masks: "Most", zscore: true },
    { kind: "TemporalSNRVoxels" },
    marker("SeedConnectivityParcels", { seeds: ["a", "d"] }),
    { kind: "DualRegression", maps: "M" },
    { kind: "PreprocessedImage" },
    { kind: "GLMVoxels" },
    marker("BetaSeriesParcels"),
  ];
  /** By feature: its values. The pair and the volume number their voxels alike. */
  async function run(format) {
    const { folder, pipeline } = study(format);
    write(folder, "study/sub-01/events.tsv", "onset\tduration\ttrial_type\n20\t10\tx\n50\t10\ty\n80\t10\tx\n");
    const preprocess = [{ kind: "TemporalSlicer", start: 4, stop: null, t_r: 2 }];
    const made = pipeline({ join: ["run"], preprocess, markers });
    made.datagrabber.patterns.BOLD.events = { pattern: "{subject}/events.tsv" };
    const { gateway } = embedded();
    for await (const { event } of gateway.run(requestFor(folder, made), CALL))
      expect(event.event.outcome?.reason ?? "").toBe("");
    const path = join(folder, "out/features.hdf5");
    const found = {};
    for await (const { feature } of gateway.listFeatures({ path }, CALL)) {
      const values = (found[feature.name] = []);
      const assembler = assembleResults(() => (frame) => values.push(...frameFromWire(frame).values));
      for await (const { part } of gateway.readFeature({ path, feature: feature.id }, CALL))
        if (part.$case === "result") values.push(...(assembler.add(part.result)?.values ?? []));
    }
    return found;
  }
  const [pair, volume, dense] = [await run("pair"), await run("nifti"), await run("cifti")];
  expect(Object.keys(pair)).toHaveLength(12);
  for (const [name, values] of Object.entries(pair)) {
    expect(values.filter(Number.isFinite).length).toBeGreaterThanOrEqual(12);
    expectClose(values, volume[name], 1e-4);
    // CIFTI has its vertices in another order, and none for the medial wall.
    const sorted = (some) => some.filter((value) => value && Number.isFinite(value)).sort((a, b) => a - b);
    expectClose(sorted(dense[name]), sorted(values), 1e-4);
  }
});

/** Kendall's W of series without ties, by its textbook formula. */
function kendall(rows) {
  const ranks = rows.map((row) => row.map((x) => row.filter((y) => y <= x).length));
  const [m, n] = [rows.length, rows[0].length];
  const squares = range(n).map((t) => (ranks.reduce((sum, row) => sum + row[t], 0) - (m * (n + 1)) / 2) ** 2);
  return (12 * squares.reduce((a, b) => a + b)) / (m * m * (n ** 3 - n));
}
const mean = (values) => values.reduce((a, b) => a + b) / values.length;

describe("ReHo", () => {
  const parts = { markers: [marker("ReHoParcels")] };
  const FIRST_RUN = { elements: ["sub-01,1"] };
  const valuesOf = (features) => Object.values(features.BOLD_ReHoParcels_reho.values)[0];
  const rows = seriesOf(1);
  const usable = range(16).filter((g) => rows[g][0] !== 0);
  const [sideOf, placeOf] = [(g) => Math.floor(g / 8), (g) => swapped(sideOf(g), g % 8)];
  const around = (g) => usable.filter((h) => sideOf(h) === sideOf(g) && Math.abs(placeOf(h) - placeOf(g)) <= 2);
  const expected = [1, 2, 3, 4].map((key) =>
    mean(usable.filter((g) => KEYS[g] === key).map((g) => kendall(around(g).map((h) => rows[h])))),
  );

  test.each(["pair", "cifti"])("on %s takes each hemisphere's own edges, and no missing vertex", async (data) => {
    const { folder, pipeline } = study(data, "pair");
    const services = embedded({ frameValues: 200 });
    expectClose(valuesOf(await featuresOf(folder, pipeline(parts), { ...FIRST_RUN, services })), expected, 1e-4);
  });

  test("in the subcortex stays within a structure, does not wrap around the volume, and needs no mesh", async () => {
    const { folder, pipeline } = study("cifti");
    // (3, 0, 0) and (0, 1, 0) follow each other in a volume 4 wide; (1, 1, 1) touches (0, 0, 0) by a corner.
    const nucleus = [
      [0, 0, 0],
      [3, 0, 0],
      [0, 1, 0],
      [1, 1, 1],
    ];
    const structures = [voxels("THALAMUS_LEFT", nucleus), voxels("PUTAMEN_LEFT", [[1, 0, 0]])];
    const five = rows.slice(1, 6);
    write(folder, "study/sub-01/run-1_bold.cifti.nii", cifti({ structures, rows: five }));
    write(folder, "p.cifti.nii", cifti({ structures, rows: [[1], [2], [3], [0], [4]], labels: NAMES }));
    for (const [nneigh, near] of [
      [27, [0, 2, 3]],
      [7, [0, 2]],
    ]) {
      const markers = [marker("ReHoParcels", { reho_params: { nneigh } })];
      const features = await featuresOf(folder, pipeline({ markers, register: { meshes: [] } }), FIRST_RUN);
      const shared = kendall(near.map((g) => five[g]));
      expectClose(valuesOf(features), [shared, 1, shared, 1], 1e-4);
      rmSync(join(folder, "out"), { recursive: true });
    }
  });

  test.each([
    ["nifti", /\. It was taken over a neighbourhood of 7 voxels\.$/],
    ["pair", /vertices took the place of voxels.* share an edge of the mesh with it\.$/],
    ["cifti", /vertices took the place of voxels.* share an edge .* subcortical voxel .* of 7 voxels\.$/],
  ])("on %s has its true neighbourhood in the methods paragraph", async (data, sentences) => {
    const { folder, pipeline } = study(data);
    await featuresOf(folder, pipeline({ markers: [marker("ReHoParcels", { reho_params: { nneigh: 7 } })] }), FIRST_RUN);
    const path = join(folder, "out/features.hdf5");
    const { paragraph } = writeMethods(await readProvenance(embedded().gateway, { path }, CALL));
    expect(paragraph).toMatch(sentences);
    expect([/vert(ex|ices)/.test(paragraph), paragraph.includes("7 voxels")]).toEqual([
      data !== "nifti",
      data !== "pair",
    ]);
  });

  test("its mesh is part of its identity, and of no other marker's", async () => {
    const { folder, pipeline } = study("pair");
    const both = pipeline({ markers: [...parts.markers, marker("ParcelAggregation")] });
    const before = await featuresOf(folder, both, FIRST_RUN);
    rmSync(join(folder, "out"), { recursive: true });
    write(folder, "rh.mesh.gii", gifti(strip(0)));
    const after = await featuresOf(folder, both, FIRST_RUN);
    expect(after.BOLD_ReHoParcels_reho.id).not.toBe(before.BOLD_ReHoParcels_reho.id);
    expect(after.BOLD_ParcelAggregation_aggregation.id).toBe(before.BOLD_ParcelAggregation_aggregation.id);
  });
});

test("without a registered mesh ReHo takes TemplateFlow's of the data's density, and follows its changes", async () => {
  const { folder, pipeline } = study("pair");
  const vertices = 2562;
  process.env.TEMPLATEFLOW_HOME = join(folder, "templates");
  const maps = range(5).map((t) => noise(vertices, t + 1).map(Math.fround));
  const mesh = (hemi, side) =>
    write(
      folder,
      `templates/tpl-fsaverage/tpl-fsaverage_hemi-${hemi}_den-3k_sphere.surf.gii`,
      gifti(strip(side, vertices)),
    );
  for (const hemi of ["L", "R"]) {
    write(folder, `study/sub-01/run-1_bold_hemi-${hemi}.gii`, giftiValues(maps));
    write(folder, `p_hemi-${hemi}.gii`, giftiValues([range(vertices).map((v) => Number(v === 1))]));
  }
  const parcellations = [{ name: "P", path: { left: "p_hemi-L.gii", right: "p_hemi-R.gii" }, space: "fsaverage4" }];
  const made = pipeline({ space: "fsaverage", register: { parcellations }, markers: [marker("ReHoParcels")] });
  const run = () => runPipeline(folder, made, { elements: ["sub-01,1"] });
  const expectNeighbours = ({ features }, ...lists) =>
    expectClose(
      Object.values(features.BOLD_ReHoParcels_reho.values)[0],
      lists.map((list) => kendall(list.map((v) => maps.map((map) => map[v])))),
    );
  expect(Object.values((await run()).failures)[0]).toMatch(/`register.meshes`.*hemi-L_den-3k_sphere.surf.gii/s);
  mesh("L", 0);
  mesh("R", 0);
  expectNeighbours(await run(), [0, 1, 2, 3], [0, 1, 2, 3]);
  mesh("R", 1);
  expectNeighbours(await run(), [0, 1, 2, 3], [0, 1, 2, 6]);
});

test("an extension registers pairs and meshes by paths from its own file", async () => {
  const { folder, pipeline } = study("pair");
  const { register, ...rest } = pipeline({ markers: [marker("ReHoParcels")] });
  const own = { parcellations: register.parcellations.slice(1), meshes: register.meshes };
  const code = `export default defineRegions(${JSON.stringify(own)});`;
  const { features } = await runWith(code, folder, rest);
  expect(features.BOLD_ReHoParcels_reho.columns).toEqual(["a", "b", "c", "d"]);
  expect(features.BOLD_ReHoParcels_reho.metadata.regions.map(({ kind }) => kind)).toEqual(["parcellations", "meshes"]);
});

test("the library's maskers take pairs as data, regions and masks", async () => {
  const { folder } = study("pair");
  const pair = (stem) => ({ left: join(folder, `${stem}_hemi-L.gii`), right: join(folder, `${stem}_hemi-R.gii`) });
  const rows = seriesOf(1);
  const labels = labelsMasker(pair("p"), { mask: pair("most") });
  const means = await labels.fitTransform(join(folder, FORMATS.cifti(folder, "bold", rows)));
  expect(labels.names).toEqual(["a", "b", "c", "d"]);
  expect(means.get(5, 2)).toBeCloseTo(mean([9, 11, 12].map((g) => rows[g][5])), 3);
  FORMATS.pair(
    folder,
    "mixed",
    range(16).map((g) => [2 * MAPS[0][g] - MAPS[2][g]]),
  );
  expectClose((await mapsMasker(pair("m")).fitTransform(pair("mixed"))).data, [2, 0, -1]);
});

test("an upload may have pairs as its data, atlas and mesh, but not half a pair", async () => {
  const { folder, pipeline } = study("pair");
  const attach = (name) => ({ name, content: readFileSync(join(folder, name)) });
  const region = (kind, name, files) => ({ kind, name, space: "fsLR", hemispheres: true, files: files.map(attach) });
  const regions = [
    region(RegionKind.PARCELLATION, "P", ["p_hemi-L.gii", "p_hemi-R.gii"]),
    region(RegionKind.MESH, "fsLR", ["lh.mesh", "rh.mesh.gii"]),
  ];
  const component = { kind: "ReHoParcels", parameters: { parcellation: "P", min_coverage: 0.5 } };
  const task = { markers: [{ name: "m", dataType: "BOLD", component }], registry: { regions } };
  const item = { dataType: "BOLD", space: "fsLR", hemispheres: true };
  const markers = uploadedMarkers(() => embedded().markers);
  const uploads = createUploads(markers, createAdmission({ slots: 1, memoryBytes: 0 }), folder);
  async function upload(sides) {
    const parts = sides.flatMap((side) => [
      { $case: "file", file: { item, name: `${side}.func.gii` } },
      { $case: "content", content: attach(`study/sub-01/run-1_bold_hemi-${side}.gii`).content },
    ]);
    const requests = [{ $case: "task", task }, ...parts].map((part) => ComputeUploadRequest.fromPartial({ part }));
    const assembler = assembleResults();
    let result;
    for await (const { part } of uploads.computeUpload(requests, CALL))
      if (part.$case === "result") result = assembler.add(part.result);
    return result;
  }
  const { axes, values } = await upload(["L", "R"]);
  const stored = await featuresOf(folder, pipeline({ markers: [marker("ReHoParcels")] }), { elements: ["sub-01,1"] });
  expect(axes.columns).toEqual(["a", "b", "c", "d"]);
  expectClose(values, Object.values(stored.BOLD_ReHoParcels_reho.values)[0]);
  await expect(upload(["L"])).rejects.toThrow('"L.func.gii" is a left hemisphere. Send the right one');
});

describe("what does not fit is refused, and nothing is stored", () => {
  const DATA = "run-1_bold_hemi-L.gii";
  const atlas = (path, space = "fsLR") => ({
    register: { parcellations: [{ name: "P", path, space }] },
    markers: [marker("ParcelAggregation")],
  });
  const reho = (meshes, more = {}) => ({ register: { meshes }, markers: [marker("ReHoParcels", more)] });
  const masked = (masks) => ({ markers: [marker("ParcelAggregation", { masks })] });
  const [OWN, LARGER] = [
    { left: "p_hemi-L.gii", right: "p_hemi-R.gii" },
    { left: "lh.big.annot", right: "rh.big.annot" },
  ];

  test.each([
    ["an atlas of another size", atlas(LARGER), ["lh.big.annot", DATA, "9 vertices, not of 8"]],
    ["an atlas of another surface", atlas(OWN, "fsaverage5"), [OWN.left, DATA, "fsaverage5", "never resampled"]],
    ["swapped hemispheres", atlas({ left: OWN.right, right: OWN.left }), [OWN.left, OWN.right, "named as a right one"]],
    ["half a pair", atlas({ left: OWN.left }), ["right"]],
    ["a volume atlas", atlas("slabs.nii.gz", SPACE), ["slabs.nii.gz", "is a volume", "surface atlas"]],
    [
      "a mesh of another size",
      reho([{ space: "fsLR", left: "lh.big.mesh", right: "rh.mesh.gii" }]),
      ["lh.big.mesh has 9", DATA],
    ],
    [
      "swapped meshes",
      reho([{ space: "fsLR", left: "rh.mesh.gii", right: "lh.mesh" }]),
      ["rh.mesh.gii", "named as a right one"],
    ],
    ["no mesh", reho([{ space: "fsaverage", left: "lh.mesh", right: "rh.mesh.gii" }]), [DATA, "`register.meshes`"]],
    ["a template's mask", masked("compute_brain_mask"), ["lies on a surface", "compute_background_mask"]],
    ["an opening", masked("compute_epi_mask"), [DATA, "{opening: 0, connected: false}"]],
    ["warping", { ...masked(null), preprocess: [{ kind: "SpaceWarper", reference: SPACE }] }, ["cannot be warped"]],
    ["the largest part", masked(["Most", "inherit", { connected: true }]), ["one hemisphere"]],
    [
      "smoothing",
      { ...masked(null), preprocess: [{ kind: "Smoothing", smoothing_params: { fwhm: 4 } }] },
      [DATA, "wb_command"],
    ],
  ])("%s", async (_, parts, words) => {
    const { folder, pipeline } = study("pair");
    write(folder, LARGER.left, annot(range(9).fill(1), NAMES));
    write(folder, LARGER.right, annot(range(9).fill(1), NAMES));
    write(folder, "lh.big.mesh", freeSurferSurface(strip(0, 9)));
    const { refusal, failures, features } = await runPipeline(folder, pipeline(parts), { elements: ["sub-01,1"] });
    const message = refusal ?? Object.values(failures)[0];
    for (const word of words) expect(message).toContain(word);
    expect(message).not.toContain("register.transforms");
    expect(features).toEqual({});
  });

  test("a surface atlas on a volume", async () => {
    const { folder, pipeline } = study("nifti", "pair");
    const { refusal } = await runPipeline(folder, pipeline(atlas(OWN)));
    expect(refusal).toMatch(/p_hemi-R.gii\) lies on a surface \(fsLR\), but BOLD is a volume/);
  });
});
