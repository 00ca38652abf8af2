import { defineBuiltIn } from "@fornix/regions";
import { downloadsOf, findAtlas, surfaceAtlases } from "@fornix/regions/atlases";
import { cifti, surface } from "../../libs/images/src/testing/files.js";
import { gifti } from "../../libs/images/src/testing/surfaces.js";
import { parcelNumbers } from "../../libs/regions/src/parcels.js";
import { runPipeline } from "../support/embedded.js";
import { captureProgress, mirror } from "../support/hosts.js";
import { scratch, write } from "../support/study.js";

captureProgress();

/** The atlas with small files in place of the published ones, and its names with each vertex's parcel. */
async function defineWith(name, space, contents, table, more = {}) {
  const [atlas, folder] = [findAtlas(name, "parcellations", space), scratch()];
  const local = ({ path }, content) => ({ path, existing: [write(folder, path, content)], routes: [] });
  const { files, order } = atlas.surface;
  const { region } = await defineBuiltIn({
    ...atlas,
    surface: {
      files: files.map((file, i) => local(file, contents[i])),
      order: { ...order, file: local(order.file, table) },
      ...more,
    },
  });
  return [region.labels.map((label) => label.name), [...(await parcelNumbers(region)).values]];
}

test("every file has a digest, and one place in the cache", () => {
  const digests = new Map();
  for (const { path, expected } of surfaceAtlases().flatMap(downloadsOf)) {
    expect(expected.digest).toMatch(/^([0-9a-f]{32}){1,2}$/);
    expect(digests.get(expected.digest) ?? path).toBe(path);
    digests.set(expected.digest, path);
  }
});

test.each([
  ["", "MNI152NLin6Asym"],
  ["fsnative", "MNI152NLin6Asym"],
  ["fslr32k", "fsLR"],
  ["fsaverage5", "fsaverage5"],
  ["fsaverage7", "fsaverage"],
])("on the surface %j, Schaefer is that of %s", (surface, space) =>
  expect(findAtlas("Schaefer400x7", "parcellations", surface).space).toBe(space),
);

test("the parcels of 17 networks take the names and the order of 7", async () => {
  const structures = ["CORTEX_LEFT", "CORTEX_RIGHT"].map((name) => surface(name, 3, [0, 2]));
  const labels = { 0: "???", 1: "17Networks_LH_X_1", 2: "17Networks_LH_Y_1", 3: "17Networks_RH_X_1" };
  const table =
    "label_7network\tlabel_17network\n7Networks_LH_A_1\t17Networks_LH_Y_1\n7Networks_LH_B_1\t17Networks_LH_X_1\n" +
    "7Networks_RH_A_1\t17Networks_RH_X_1\nn/a\tn/a\n";
  expect(
    await defineWith("Schaefer200x7", "fsLR", [cifti({ structures, rows: [[1], [2], [0], [3]], labels })], table),
  ).toEqual([
    ["LH_A_1", "LH_B_1", "RH_A_1"],
    [2, 0, 1, 0, 0, 3],
  ]);
});

test("a coarser fsaverage takes the first vertices, and keys that are colours are put in order", async () => {
  const table =
    "index\tname\n65793\tBackground\n900\t17Networks_LH_A_1\n30\t17Networks_LH_B_1\n65793\tBackground\n30\t17Networks_RH_A_1\n";
  const files = (last) =>
    [
      [30, 65793, 900, 30],
      [65793, 30, 30, last],
    ].map((keys) => gifti([keys], { type: "INT32" }));
  expect(await defineWith("Schaefer100x17", "fsaverage6", files(30), table, { vertices: 3 })).toEqual([
    ["LH_A_1", "LH_B_1", "RH_A_1"],
    [2, 0, 1, 0, 3, 3],
  ]);
  await expect(defineWith("Schaefer100x17", "fsaverage6", files(900), table)).rejects.toThrow(
    /no row for the parcel 900/,
  );
});

test.each([
  ["Schaefer100x7", "fsLR", /atlas fetch Schaefer100x7 --space fsLR/, [/dlabel/]],
  ["Schaefer100x7", "fsaverage", /--space fsaverage`/, [/hemi-L/, /hemi-R/, /tsv/]],
  ["AAL_SPM8", "fsLR", /is a volume.*Schaefer100x7 to .*Gordon.*4S156Parcels/, []],
  ["Gordon", "fsaverage5", /published only on fsLR/, []],
])("%s for data on %s asks for no volume", async (parcellation, space, message, files) => {
  const [folder, { asked }] = [scratch(), await mirror({})];
  for (const side of "LR") write(folder, `a/${side}.func.gii`, gifti([[1], [2]]));
  const patterns = { BOLD: { pattern: "{subject}/{hemi}.func.gii", space } };
  const { refusal } = await runPipeline(folder, {
    datagrabber: { kind: "PatternDataGrabber", datadir: ".", types: ["BOLD"], replacements: ["subject"], patterns },
    markers: [{ kind: "ParcelAggregation", parcellation }],
    storage: { kind: "HDF5FeatureStorage", uri: "out/features.hdf5" },
  });
  expect(refusal).toMatch(message);
  expect(asked).toEqual(files.map((file) => expect.stringMatching(file)));
});
