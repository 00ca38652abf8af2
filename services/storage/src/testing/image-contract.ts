/** What every store format must do with images and annotations. */
import { readdirSync, readFileSync, renameSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { gunzipSync } from "node:zlib";
import { elementName } from "@fornix/contracts";
import { sha256 } from "@fornix/io/files";
import {
  element,
  featuresIn,
  GRID,
  idOf,
  image,
  recordsIn,
  result,
  resultsIn,
  scratch,
  storageOf,
  tableIn,
  valuesIn,
  verified,
} from "./client.js";

const MAP = "BOLD_snr_tsnr";
const map = (value, options = {}) => image(MAP, [[value, value + 1]], { voxels: [1, 11], ...options });
const onGrid = (value, fill = NaN) => [fill, value, ...Array(9).fill(fill), value + 1];
const TRIALS = [
  { name: "trial_type", values: ["face", "house"], numeric: false },
  { name: "onset", values: ["1.5", "20"], numeric: true },
];

/** All files but the stores themselves, from the store's folder. */
export const filesBeside = ({ folder }) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.includes("/") && !statSync(join(folder, name)).isDirectory())
    .sort();

const imagesBeside = (store) => filesBeside(store).filter((name) => name.endsWith(".nii.gz"));

/** Keeps the file's size. */
function flipByte(path) {
  const content = readFileSync(path);
  content[content.length - 20] ^= 1;
  writeFileSync(path, content);
}

async function findDamage({ place }) {
  const records = await recordsIn(place, { verify: true });
  return records.flatMap(({ outcome, condition }) =>
    (condition?.causes ?? []).map((cause) => `${elementName(outcome.element)}: ${cause}`),
  );
}

export function imageContract({ kind, keeping }) {
  describe.each([
    ["one file", true],
    ["a file per element", false],
  ])("images, with %s,", (_, singleOutput) => {
    const create = (parameters = {}) => storageOf(kind, { single_output: singleOutput, ...parameters });
    async function store(storage, results) {
      for (const [name, own] of Object.entries(results)) await storage.write(name, own);
      await storage.collect(Object.keys(results));
      return storage;
    }

    test("come back whole beside tables, from frames in either order, and move with their folder", async () => {
      const series = [
        [1, 2],
        [3, 4],
        [5, 6],
      ];
      const header = { repetitionTime: 0.8, acquiredVolumes: 9, keptVolumes: [2, 3, 7] };
      const clean = (bySeries) =>
        image("BOLD_clean_image", series, { voxels: [1, 11], rowAxis: "time", bySeries, header });
      const storage = await store(create(), {
        "02,rest": [map(20), clean(true), result("v", [2])],
        "01,rest": [result("v", [1]), clean(false), map(10)],
      });
      const [maps, volumes] = [MAP, "BOLD_clean_image"].map(
        (name) => `f.store.images/${name}.${idOf(name).slice(0, 8)}`,
      );
      expect(filesBeside(storage).filter((name) => name.includes("01_rest"))).toEqual([
        `${volumes}/01_rest/sub-01_task-rest_space-MNI_desc-clean_bold.json`,
        `${volumes}/01_rest/sub-01_task-rest_space-MNI_desc-clean_bold.nii.gz`,
        `${maps}/01_rest/sub-01_task-rest_space-MNI_desc-snr_tsnr.json`,
        `${maps}/01_rest/sub-01_task-rest_space-MNI_desc-snr_tsnr.nii.gz`,
      ]);

      const folder = join(scratch(), "moved");
      renameSync(storage.folder, folder);
      const path = join(folder, "f.store");
      const whole = [1, 3, 5].flatMap((value) => onGrid(value, 0));
      expect(await valuesIn(path)).toEqual({
        BOLD_clean_image: { "01,rest": whole, "02,rest": whole },
        [MAP]: { "01,rest": onGrid(10), "02,rest": onGrid(20) },
        v: { "01,rest": [1], "02,rest": [2] },
      });
      const some = await resultsIn(path, "BOLD_clean_image", { element: element("02,rest"), maxMaps: 2 });
      expect(some).toEqual({ "02,rest": expect.objectContaining({ shape: [2, 12], values: whole.slice(0, 24) }) });
      expect(some["02,rest"].image).toMatchObject({ ...header, keptVolumes: [2, 3], grid: GRID, space: "MNI" });

      const { files, values } = (await resultsIn(path, MAP, { maxMaps: 0 }))["01,rest"];
      const content = readFileSync(join(folder, files[0].path));
      expect([values, files]).toEqual([[], [{ path: files[0].path, sha256: sha256(content), size: content.length }]]);
      expect(gunzipSync(content).readFloatLE(352 + 4)).toBe(10);
      const sidecar = JSON.parse(readFileSync(join(folder, files[0].path.replace(".nii.gz", ".json")), "utf8"));
      expect(sidecar).toMatchObject({ Maps: ["m0"], Element: { subject: "01", task: "rest" } });
      await expect(tableIn(path, MAP)).rejects.toThrow(/is an image.*fornix export/);
    });

    test("keep their annotations, as tables do, and may differ in number and grid", async () => {
      const trials = (count, grid) => {
        const annotations = TRIALS.map((each) => ({ ...each, values: each.values.slice(0, count) }));
        const maps = Array.from({ length: count }, (_, i) => [i]);
        return [
          image("maps", maps, { rowAxis: "trial", annotations, header: { grid } }),
          result("betas", maps.flat(), { kind: "TIMESERIES", columns: ["A"], annotations }),
        ];
      };
      const storage = await store(create(), { "01": trials(2, GRID) });
      const { uri } = await store(storage, { "02": trials(1, { ...GRID, shape: [2, 2, 2] }) });
      const first = TRIALS.map((each) => ({ ...each, values: each.values.slice(0, 1) }));
      for (const name of ["maps", "betas"])
        expect(Object.values(await resultsIn(uri, name)).map((each) => each.annotations)).toEqual([TRIALS, first]);
      expect(Object.values(await resultsIn(uri, "maps")).map(({ shape }) => shape.join())).toEqual(["2,12", "1,8"]);
      expect(await tableIn(uri, "betas")).toMatchObject({
        annotations: TRIALS.map((each) => ({ ...each, values: [] })),
        annotated: [TRIALS, first],
      });
    });

    test("are replaced, redefined, excluded and withdrawn together with their files", async () => {
      const storage = await store(create(), { "01": [map(1)], "02": [map(2)], "03": [map(3)], "04": [map(4)] });
      await storage.write("01", [map(5)]);
      await storage.write("01", [map(6)]);
      await storage.write("02", [map(7, { id: "ab" })]);
      const features = [{ id: idOf(MAP), name: MAP }];
      await storage.write("03", [], { outcome: { state: "ELEMENT_STATE_SKIPPED", excluded: { features } } });
      await storage.fail("04", "broken", { withdrawn: [idOf(MAP)] });
      const { warnings } = await storage.collect(["01", "02", "03", "04"]);
      expect(warnings.join()).toContain(`holds ${MAP} under several definitions`);
      expect(await storage.values()).toEqual({ [MAP]: { "01": onGrid(6), "02": onGrid(7) } });
      const left = filesBeside(storage).filter((name) => !name.includes("/failures/"));
      expect(left.map((name) => basename(name).slice(0, 6)).sort()).toEqual(["sub-01", "sub-01", "sub-02", "sub-02"]);
    });

    test("stay under a policy that replaces nothing, unless their file is gone", async () => {
      const storage = await store(create(keeping), { "01": [map(1)], "02": [map(2)] });
      rmSync(join(storage.folder, imagesBeside(storage)[1]));
      await store(storage, { "01": [map(3)], "02": [map(4)] });
      expect(await storage.values()).toEqual({ [MAP]: { "01": onGrid(1), "02": onGrid(4) } });
      expect(filesBeside(storage)).toHaveLength(4);
    });

    test("are damaged once a file is removed or changed, and are never read then", async () => {
      const written = { "01": [map(1)], "02": [map(2)], "03": [map(3)], "04": [map(4)] };
      const storage = await store(create(), written);
      const [removed, changed, touched] = imagesBeside(storage).map((name) => join(storage.folder, name));
      rmSync(removed);
      flipByte(changed);
      utimesSync(changed, 1, 1);
      utimesSync(touched, 1, 1);
      const causes = [`the file ${basename(removed)} was removed`, `the file ${basename(changed)} was changed`];
      expect(await findDamage(storage)).toEqual([`01: ${causes[0]}`, `02: ${causes[1]}`]);
      expect(await verified(storage.uri)).toMatchObject([{ intact: 2, damaged: ["01", "02"].map(element), causes }]);
      const read = (name) => resultsIn(storage.uri, MAP, { element: element(name) });
      await expect(read("01")).rejects.toThrow(/was removed.*fornix run/);
      await expect(read("02")).rejects.toThrow(/has changed.*fornix run/);
      expect((await read("03"))["03"].values).toEqual(onGrid(3));
      expect((await storage.collect(Object.keys(written))).gaps.map(({ reason }) => reason)).toEqual(
        causes.map((cause) => expect.stringContaining(cause)),
      );
      await store(storage, { "01": written["01"], "02": written["02"] });
      expect(await verified(storage.uri)).toMatchObject([{ intact: 4, damaged: [] }]);
    });

    test("leave nothing behind if their stream breaks off or their branch fails", async () => {
      const storage = create();
      const [first, ...parts] = storage.requests("01", [map(1), image("two", [[1], [2]])]);
      await expect(storage.send([first, ...parts.slice(0, -1)])).rejects.toThrow("two broke off");
      const [failure] = storage.requests("01", [], { outcome: { reason: "broken" } });
      await storage.send([{ ...first, record: undefined }, ...parts.slice(0, -1), failure]);
      expect(await storage.held()).toEqual(["01: broken"]);
      expect(filesBeside(storage)).toEqual([expect.stringMatching(/\.part$/)]);
    });

    test("are reset with their store, but not what the user changed or put there, nor another store's", async () => {
      const storage = await store(create(), { "01": [map(1)], "02": [map(2)] });
      const other = await store(create({ uri: join(storage.folder, "f.other") }), { "01": [map(3)] });
      const changed = imagesBeside(storage).at(-1);
      writeFileSync(join(storage.folder, changed), "mine");
      writeFileSync(join(storage.folder, "f.store.images/notes.txt"), "mine");
      const before = filesBeside(storage);
      const planned = await storage.reset(true);
      expect(filesBeside(storage)).toEqual(before);
      expect(await storage.reset()).toEqual(planned);
      expect(planned.warnings).toEqual([expect.stringMatching(/sub-02.*notes\.txt/)]);
      const left = filesBeside(storage).filter((name) => name.startsWith("f.store"));
      expect(left).toEqual([changed, "f.store.images/notes.txt"]);
      expect(await other.values()).toEqual({ [MAP]: { "01": onGrid(3) } });
      expect((await other.reset()).removed).toContain(`${other.uri}.images`);
      expect(storage.listing()).toEqual(["f.store.images"]);
    });
  });

  test("an image whose maps have other names than the rest stays out of the store, and keeps waiting", async () => {
    const storage = storageOf(kind);
    for (const name of ["01", "02", "03"])
      await storage.write(name, [map(1, { columns: [name === "02" ? "b" : "a"] })]);
    await expect(storage.commit()).rejects.toThrow('map 1 is "b" against "a"');
    expect(await featuresIn(storage.uri)).toMatchObject([{ elements: 2, axes: { columns: ["a"] } }]);
    expect([imagesBeside(storage).length, await findDamage(storage)]).toEqual([2, []]);
  });
}
