/** What images need of storage in any format: their names, their kinds of file, and files that are not plain. */
import { copyFileSync, mkdirSync, readFileSync, renameSync, rmSync, statSync, symlinkSync } from "node:fs";
import { utimes, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { encodeNumbers } from "@fornix/contracts";
import { File } from "../hdf5/nodes.js";
import { element, HDF5, image, recordsIn, result, resultsIn, scratch, storageOf, verified } from "../testing/client.js";
import { filesBeside } from "../testing/image-contract.js";
import { checkFile } from "./files.js";
import { imagePath } from "./names.js";

async function stored(results, parameters = {}) {
  const store = storageOf(HDF5, parameters);
  await store.write("01", results);
  await store.commit();
  return store;
}

const damagedIn = async ({ place }) =>
  (await recordsIn(place, { verify: true })).flatMap((r) => r.condition?.causes ?? []);

describe("names", () => {
  const pathOf = (entities, name = "BOLD_a_b", id = "1") =>
    imagePath(
      "/out/f.hdf5",
      { element: { entities }, feature: { id, name }, space: "../MNI", isSeries: false },
      { extension: ".nii.gz" },
    );
  const TEXTS = [
    "01",
    "sub-01",
    "SUB-01",
    "a",
    "A",
    "a_b",
    "a-b",
    "ab",
    "a b",
    "é",
    "e\u0301",
    "名",
    "",
    ".",
    "..",
    "../x",
    "/",
    "a\\b",
    "\0",
    "x".repeat(300),
    `${"x".repeat(300)}y`,
  ];

  test("keep all elements apart in any letter case, within the folder and within a name's length", () => {
    const paths = TEXTS.flatMap((a) =>
      TEXTS.map((b) =>
        pathOf([
          { key: "subject", value: a },
          { key: "../task", value: b },
        ]),
      ),
    );
    expect(new Set(paths.map((path) => path.toLowerCase())).size).toBe(TEXTS.length ** 2);
    for (const path of [...paths, ...TEXTS.map((text) => pathOf(element("01").entities, text))])
      expect(path).toMatch(/^f\.hdf5\.images(\/[\w-]{0,100}(\.[\da-f]+)?){2}\/sub-[\w-]{1,230}\.nii\.gz$/);
  });

  test("are those of BIDS, in its order", () => {
    const entities = Object.entries({ run: "2", site: "A b", ses: "ses-pre", subject: "sub-07" });
    expect(
      basename(
        pathOf(
          entities.map(([key, value]) => ({ key, value })),
          "BOLD_my_task_z",
        ),
      ),
    ).toBe("sub-07_ses-pre_run-2_site-Ab_space-MNI_desc-myTask_z.nii.gz");
  });
});

test.each([
  ["CIFTI", {}, ["sub-01_space-fsLR_desc-a_b.dscalar.nii"]],
  ["GIFTI", { hemispheres: true }, ["L", "R"].map((side) => `sub-01_hemi-${side}_space-fsLR_desc-a_b.func.gii`)],
])("maps on a surface come back from %s as whole maps", async (_, more, names) => {
  const structures = ["CORTEX_LEFT", "CORTEX_RIGHT"].map((name) => ({
    name,
    meshVertices: 2,
    indices: encodeNumbers(Uint32Array.of(0, 1)),
  }));
  const grid = { shape: [4, 1, 1], affine: [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0], structures };
  const maps = [1, 2, 3].map((i) => [i, 10 * i, 100 * i]);
  const { uri } = await stored([image("a_b", maps, { voxels: [0, 1, 3], header: { grid, space: "fsLR", ...more } })]);
  const { "01": found } = await resultsIn(uri, "a_b", { maxMaps: 2 });
  expect(found.values).toEqual([1, 10, NaN, 100, 2, 20, NaN, 200]);
  expect(found.files.map(({ path }) => basename(path))).toEqual(names);
  expect(found.image).toMatchObject({ ...more, grid: { structures } });
});

test("only a store with images or annotations has the version that earlier releases refuse", async () => {
  const annotations = [{ name: "onset", values: ["1"], numeric: true }];
  const found = [];
  for (const own of [result("v", [1]), result("v", [1], { kind: "TIMESERIES", annotations }), image("v", [[1]])]) {
    const file = new File((await stored([own])).uri, "r");
    found.push([file.get("fornix").get_attribute("format", true), file.keys().length]);
    file.close();
  }
  // An image has no group beside `meta` and `fornix`.
  expect(found).toEqual([
    [1, 3],
    [2, 3],
    [2, 2],
  ]);
});

test("a changed annotation is damage", async () => {
  const annotations = [{ name: "trial_type", values: ["face"], numeric: false }];
  const store = await stored([result("v", [1], { kind: "TIMESERIES", annotations })], { compression: 0 });
  await writeFile(store.uri, store.bytes().toString("latin1").replace('"face"', '"fake"'), "latin1");
  expect(await verified(store.uri)).toMatchObject([{ intact: 0, damaged: [element("01")] }]);
});

test.each([
  ["an annotation of another length", image("v", [[1]], { annotations: [{ name: "onset", values: [] }] }), "0 values"],
  ["fewer names than maps", image("v", [[1], [2]], { columns: ["a"] }), "does not fit its maps"],
  ["a voxel beyond the grid", image("v", [[1]], { voxels: [12] }), /selection/i],
])("%s is refused", async (_, given, message) => {
  await expect(storageOf(HDF5).write("01", [given])).rejects.toThrow(message);
});

test("a file with its recorded size and time is hashed only by a thorough check, which then tells the others", async () => {
  const path = join(scratch(), "image");
  await writeFile(path, "rotten");
  await utimes(path, 1, 1);
  const [file, { signal }] = [{ sha256: "0", size: 6, modified: 1000 }, new AbortController()];
  const states = [];
  for (const thorough of [false, true, false]) states.push(await checkFile(path, file, { signal, thorough }));
  expect(states).toEqual(["intact", "changed", "changed"]);
});

test("an annexed image whose content is elsewhere is not stale, and says how to fetch it", async () => {
  const store = await stored([image("v", [[1]])]);
  const path = join(store.folder, filesBeside(store)[1]);
  const { size } = statSync(path);
  function annex(bytes) {
    const key = `MD5E-s${bytes}--0123.nii.gz`;
    rmSync(path);
    symlinkSync(`../../../.git/annex/objects/a/b/${key}/${key}`, path);
  }
  annex(size);
  expect(await damagedIn(store)).toEqual([]);
  expect(await verified(store.uri)).toMatchObject([{ intact: 0, unfetched: 1, damaged: [] }]);
  await expect(resultsIn(store.uri, "v")).rejects.toThrow("datalad get");
  annex(size + 1);
  expect(await damagedIn(store)).toEqual([expect.stringContaining("was changed")]);
});

test("a link to a store finds its images, and a copy of a store never removes those of the original", async () => {
  const original = await stored([image("v", [[1]])]);
  const link = join(scratch(), "latest.hdf5");
  symlinkSync(original.uri, link);
  const uri = join(original.folder, "copy.store");
  copyFileSync(original.uri, uri);
  await (await stored([image("v", [[2]])], { uri })).reset();
  copyFileSync(original.uri, uri);
  await storageOf(HDF5, { uri }).reset();
  expect((await resultsIn(link, "v"))["01"].values[0]).toBe(1);
});

test("a commit that was killed before its images were in place is finished by the next, which leaves nothing over", async () => {
  const store = await stored([image("v", [[1]])]);
  await store.write("01", [image("v", [[2]])]);
  const waiting = filesBeside(store).filter((name) => name.includes("/parts/"));
  const saved = waiting.map((name) => [join(store.folder, name), readFileSync(join(store.folder, name))]);
  await store.commit();
  renameSync(`${store.uri}.images`, join(scratch(), "gone"));
  for (const [path, content] of [...saved, [join(store.folder, ".f.store.fornix/parts/images/orphan"), "x"]]) {
    mkdirSync(dirname(path), { recursive: true });
    await writeFile(path, content);
  }
  expect(await damagedIn(store)).toEqual([]);
  await store.commit();
  expect((await resultsIn(store.uri, "v"))["01"].values[0]).toBe(2);
  expect(store.listing()).toEqual(["f.store", "f.store.images"]);
});
