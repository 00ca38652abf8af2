/** Images and trials, from a store that is written by hand to the stacked export, BIDS and the library. */
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, inflateSync } from "node:zlib";
import { readFeature } from "@fornix/client";
import { Axes, encodeNumbers, ResultHeader, WriteRequest } from "@fornix/contracts";
import { grayordinateGrid } from "@fornix/images";
import { headerToWire } from "@fornix/images/sources";
import { exportBids, exportStack, openTable, readParticipants } from "@fornix/results/exports";
import { all, HDF5, storageOf } from "../../services/storage/src/testing/client.js";
import { scratch, write } from "../support/study.js";
import { exported, readBack, result, storeAt, storeWith } from "./support.js";

const GRID = { shape: [4, 1, 1], affine: [-2, 0, 0, 3, 0, 2, 0, 0, 0, 0, 2, 0] };
const SPACE = "MNI152NLin6Asym";
const mesh = (name) => ({ name, meshVertices: 2, indices: Uint32Array.of(0, 1) });
const SURFACE = grayordinateGrid([mesh("CORTEX_LEFT"), mesh("CORTEX_RIGHT")], undefined);
const SEEDS = { columns: ["PCC", "a<b"] };
const SERIES = { rowAxis: "time" };
const trials = (types, onsets) => [
  { name: "trial_type", values: types, numeric: false },
  { name: "onset", values: onsets.map(String), numeric: true },
];

/** By element: `maps`, each of four values, and what else differs from the usual. */
async function storeWithImages(name, axes, images, metadata = {}) {
  const storage = storageOf(HDF5);
  for (const [element, { maps, annotations = [], ...rest }] of Object.entries(images)) {
    const volumes = maps.length;
    const header = { file: "", grid: GRID, space: SPACE, volumes, acquiredVolumes: volumes, ...rest };
    const parts = [
      {
        $case: "header",
        header: ResultHeader.create({
          feature: name,
          axes: Axes.create({ kind: "RESULT_KIND_IMAGE", ...axes }),
          shape: [volumes, 4],
          image: headerToWire({ ...header, keptVolumes: maps.map((_, t) => t) }),
          selection: { voxels: encodeNumbers(Uint32Array.of(0, 1, 2, 3)) },
          annotations,
        }),
      },
      {
        $case: "frame",
        frame: {
          firstVolume: 0,
          volumes,
          firstVoxel: 0,
          voxels: 4,
          values: encodeNumbers(Float32Array.from(maps.flat())),
        },
      },
    ];
    const [record] = storage.requests(element, [
      result(name, [0], { metadata: { type: "BOLD", space: SPACE, ...metadata } }),
    ]);
    await storage.send([record, ...parts.map((part) => WriteRequest.create({ result: { part } }))]);
  }
  await storage.commit();
  return storeAt(storage.uri);
}

const floats = (bytes) => Array.from(new Float32Array(new Uint8Array(bytes).buffer));

/** By the offsets of the NIfTI standards. */
function parseNifti(path) {
  const bytes = path.endsWith(".gz") ? gunzipSync(readFileSync(path)) : readFileSync(path);
  if (bytes.readInt32LE(0) === 540) {
    const dim = Array.from({ length: bytes.readInt32LE(16) }, (_, i) => bytes.readInt32LE(24 + 8 * i));
    return { dim, text: bytes.toString(), values: floats(bytes.subarray(bytes.readInt32LE(168))) };
  }
  const dim = Array.from({ length: bytes.readInt16LE(40) }, (_, i) => bytes.readInt16LE(42 + 2 * i));
  return { dim, seconds: bytes[123] & 8 ? bytes.readFloatLE(92) : undefined, values: floats(bytes.subarray(352)) };
}

const parseGifti = (path) =>
  Array.from(readFileSync(path, "utf8").matchAll(/<Data>(.*?)</g), ([, data]) =>
    floats(inflateSync(Buffer.from(data, "base64"))),
  );

async function stacked(store, request = {}, name = "all.nii.gz") {
  const folder = scratch();
  const summary = await exportStack(store, join(folder, name), request);
  const lines = (await readBack(summary.files.table)).map((row) => row.join(" "));
  return { ...summary, lines, listing: readdirSync(folder).sort(), path: (file) => join(folder, file) };
}

const cohort = (header = {}, last = {}) =>
  storeWithImages("BOLD_s_seed_connectivity", SEEDS, {
    "01": {
      ...header,
      maps: [
        [1, 0, NaN, 4],
        [5, 6, NaN, 8],
      ],
    },
    "02": {
      ...header,
      maps: [
        [9, 10, 11, 12],
        [13, 14, 15, 16],
      ],
    },
    "03": {
      ...header,
      ...last,
      maps: [
        [1, 1, 1, 1],
        [2, 2, 2, NaN],
      ],
    },
  });
const STACK = [1, 0, 0, 4, 5, 6, 0, 8, 9, 10, 11, 12, 13, 14, 15, 16, 1, 1, 1, 1, 2, 2, 2, 0];

describe("a stack", () => {
  test.each([".nii.gz", ".nii"])(
    "as %s has each element's maps in turn, their table and their mask",
    async (ending) => {
      const { listing, lines, path, warnings } = await stacked(await cohort(), {}, `all${ending}`);
      expect(listing).toEqual([`all${ending}`, "all.tsv", `all_mask${ending}`]);
      expect(parseNifti(path(`all${ending}`))).toEqual({ dim: [4, 1, 1, 6], values: STACK });
      expect(parseNifti(path(`all_mask${ending}`))).toEqual({ dim: [4, 1, 1], values: [1, 1, 0, 0] });
      expect(lines).toEqual(["subject map", "01 PCC", "01 a<b", "02 PCC", "02 a<b", "03 PCC", "03 a<b"]);
      expect(warnings).toEqual([]);
    },
  );

  test("leaves an excluded element out of the mask, and does not need its file", async () => {
    const store = await cohort();
    const [first] = await all(readFeature(store.gateway, store.path, "BOLD_s_seed_connectivity"));
    rmSync(join(store.path, "..", first.files[0].path));
    const participants = readParticipants(write(scratch(), "p.tsv", "participant_id\tage\nsub-03\t30\nsub-02\t20\n"));
    const { lines, path } = await stacked(store, { exclude: [["01"]], participants });
    expect(lines).toEqual(["subject map age", "02 PCC 20", "02 a<b 20", "03 PCC 30", "03 a<b 30"]);
    expect(parseNifti(path("all.nii.gz")).values).toEqual(STACK.slice(8));
    expect(parseNifti(path("all_mask.nii.gz")).values).toEqual([1, 1, 1, 0]);
    await expect(stacked(store)).rejects.toThrow(/"01".*cannot be read/);
    await expect(stacked(store, { exclude: [["01"], ["02"], ["03"]] })).rejects.toThrow("No element");
  });

  test("numbers each element's trials, and tells their types and onsets", async () => {
    const store = await storeWithImages(
      "BOLD_t_betas",
      { rowAxis: "trial" },
      {
        "01": {
          maps: [
            [1, 2, 3, 4],
            [5, 6, 7, 8],
          ],
          annotations: trials(["go", "007"], [1.5, 12]),
        },
        "02": { maps: [[NaN, NaN, NaN, NaN]], annotations: trials(["stop"], [3]) },
      },
    );
    const { lines, warnings } = await stacked(store);
    expect(lines).toEqual(["subject map trial_type onset", "01 0 go 1.5", "01 1 007 12", "02 0 stop 3"]);
    expect(warnings).toEqual([
      expect.stringContaining("mask is empty"),
      expect.stringMatching(/no value at all.*"02"/),
    ]);
  });

  test.each([
    [2, 2, []],
    [3, undefined, [expect.stringContaining("differ in repetition time")]],
  ])("of series, the second at %d s, masks the voxels that are 0 throughout", async (second, seconds, expected) => {
    const store = await storeWithImages("BOLD_clean_image", SERIES, {
      "01": {
        repetitionTime: 2,
        maps: [
          [0, 1, 0, 1],
          [1, 1, 0, 1],
        ],
      },
      "02": { repetitionTime: second, maps: [[1, 1, 1, 0]] },
    });
    const { lines, path, warnings } = await stacked(store);
    expect(parseNifti(path("all.nii.gz"))).toMatchObject({ dim: [4, 1, 1, 3], seconds });
    expect(parseNifti(path("all_mask.nii.gz")).values).toEqual([1, 1, 0, 0]);
    expect([lines, warnings]).toEqual([["subject map", "01 image", "01 image", "02 image"], expected]);
  });

  test("has more volumes than NIfTI-1 can count", async () => {
    const maps = Array.from({ length: 16_400 }, (_, t) => [t, 1, 1, 1]);
    const store = await storeWithImages("BOLD_clean_image", SERIES, { "01": { maps }, "02": { maps } });
    const { dim, values } = parseNifti((await stacked(store)).path("all.nii.gz"));
    expect([dim, values.length, values.at(-4)]).toEqual([[4, 1, 1, 32_800], 4 * 32_800, 16_399]);
  });

  test("of grayordinates is a CIFTI file with named maps", async () => {
    const store = await cohort({ grid: SURFACE });
    const { listing, path } = await stacked(store, {}, "all.dscalar.nii");
    expect(listing).toEqual(["all.dscalar.nii", "all.tsv", "all_mask.dscalar.nii"]);
    const { dim, text, values } = parseNifti(path("all.dscalar.nii"));
    expect([dim.slice(4), values.slice(0, 6)]).toEqual([
      [6, 4],
      [1, 5, 9, 13, 1, 2],
    ]);
    expect(text).toContain("<MapName>02 PCC</MapName>");
    await expect(stacked(store)).rejects.toThrow("End the name in .dscalar.nii");
  });

  test("of hemispheres is a GIFTI file for each", async () => {
    const { listing, path } = await stacked(await cohort({ grid: SURFACE, hemispheres: true }), {}, "all.func.gii");
    const stems = ["all_hemi-L", "all_hemi-L_mask", "all_hemi-R", "all_hemi-R_mask"];
    expect(listing).toEqual(["all.tsv", ...stems.map((stem) => `${stem}.func.gii`)]);
    expect(parseGifti(path("all_hemi-R.func.gii")).flat()).toEqual(STACK.filter((_, i) => i % 4 > 1));
    expect(parseGifti(path("all_hemi-L_mask.func.gii"))).toEqual([[1, 1]]);
  });

  test.each([
    [{ space: "MNI152NLin2009cAsym" }, /"01", "02": .* in MNI152NLin6Asym; "03": .* in MNI152NLin2009cAsym/],
    [{ grid: { ...GRID, affine: GRID.affine.with(0, 2).with(3, -3) } }, /affine -2 .*"03": .*affine 2 /],
  ])("refuses an element that lies elsewhere, and leaves the old files (%#)", async (last, message) => {
    const [store, folder] = [await cohort({}, last), scratch()];
    writeFileSync(join(folder, "all.tsv"), "old");
    await expect(exportStack(store, join(folder, "all.nii.gz"), {})).rejects.toThrow(message);
    expect([readdirSync(folder), readFileSync(join(folder, "all.tsv"), "utf8")]).toEqual([["all.tsv"], "old"]);
    expect((await stacked(store, { exclude: [["03"]] })).volumes).toBe(4);
  });

  test("writes nothing if a folder is in the place of one of its files", async () => {
    const folder = scratch();
    mkdirSync(join(folder, "all.tsv"));
    await expect(exportStack(await cohort(), join(folder, "all.nii"), {})).rejects.toThrow("all.tsv: it is a folder");
    expect(readdirSync(folder)).toEqual(["all.tsv"]);
  });

  test("is not made of a table, nor a table of an image", async () => {
    const tables = await storeWith({ "01": [result("v", [1])] });
    await expect(stacked(tables, { feature: "v" })).rejects.toThrow(/v is a table.*\.tsv/);
    await expect(stacked(tables)).rejects.toThrow("holds no images");
    await expect(openTable(await cohort(), { feature: "BOLD_s_seed_connectivity" })).rejects.toThrow(".nii.gz");
  });
});

async function asBids(store, options = {}) {
  const folder = join(scratch(), "bids");
  await exportBids(store, { folder, ...options });
  const files = readdirSync(folder, { recursive: true }).filter((name) => /^sub-.*\./.test(name));
  return { files: files.sort(), path: (name) => join(folder, name) };
}

describe("in a BIDS export", () => {
  test("maps keep their NaN, and their sidecar names them", async () => {
    const { files, path } = await asBids(await cohort(), { exclude: [["02"], ["03"]] });
    const stem = `sub-01/func/sub-01_space-${SPACE}_stat-pearsoncorrelation_desc-s_boldmap`;
    expect(files).toEqual([`${stem}.json`, `${stem}.nii.gz`]);
    expect(parseNifti(path(files[1])).values).toEqual([1, 0, NaN, 4, 5, 6, NaN, 8]);
    expect(JSON.parse(readFileSync(path(files[0])))).toMatchObject({ Maps: SEEDS.columns });
  });

  test("each hemisphere of a beta series has a file, and a sidecar with the trials", async () => {
    const image = { grid: SURFACE, hemispheres: true, maps: [[1, 2, 3, 4]], annotations: trials(["go"], [1.5]) };
    const marker = { class: "BetaSeriesVoxels", hrf: "spm", method: "lss" };
    const { files, path } = await asBids(await storeWithImages("BOLD_t_betas", {}, { "01": image }, { marker }));
    const stems = ["L", "R"].map((hemi) => `sub-01/func/sub-01_hemi-${hemi}_space-${SPACE}_desc-tBetas_statmap`);
    expect(files).toEqual(stems.flatMap((stem) => [`${stem}.func.gii`, `${stem}.json`]));
    expect(parseGifti(path(files[2]))).toEqual([[3, 4]]);
    expect(JSON.parse(readFileSync(path(files[3]))).Trials).toEqual({ trial_type: ["go"], onset: [1.5] });
  });

  test("a series is a scan with its repetition time", async () => {
    const image = {
      repetitionTime: 0.8,
      maps: [
        [1, 2, 3, 4],
        [5, 6, 7, 8],
      ],
    };
    const { files, path } = await asBids(await storeWithImages("BOLD_clean_image", SERIES, { "01": image }));
    expect(files[1]).toBe(`sub-01/func/sub-01_space-${SPACE}_desc-cleanImage_bold.nii.gz`);
    expect(parseNifti(path(files[1])).seconds).toBeCloseTo(0.8);
    expect(JSON.parse(readFileSync(path(files[0]))).RepetitionTime).toBe(0.8);
    expect(readFileSync(path(".bidsignore"), "utf8")).toContain(`\n!*_space-${SPACE}_desc-cleanImage_bold.*\n`);
  });
});

test("a table of trials has their types and onsets after the time point, in every format", async () => {
  const betas = result("BOLD_t_betas", [1, 2], { kind: "TIMESERIES", columns: ["A"], metadata: { type: "BOLD" } });
  const store = await storeWith({ "01": [{ ...betas, annotations: trials(["go", "007"], [1.5, 12]) }] });
  const lines = ["timepoint trial_type onset A", "0 go 1.5 1", "1 007 12 2"];
  for (const format of ["tsv", "csv", "parquet"]) {
    const { rows } = await exported(store, { feature: "BOLD_t_betas" }, format);
    expect(rows.map((row) => row.slice(1).join(" "))).toEqual(lines);
    if (format === "parquet") expect(rows[2]).toEqual(["01", 1, "007", 12, 2]);
  }
  const { files, path } = await asBids(store);
  expect((await readBack(path(files[1]))).map((row) => row.join(" "))).toEqual(lines);
});
