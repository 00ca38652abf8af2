/** What keeps results from being lost or misreported, for any format. */
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { elementName } from "@fornix/contracts";
import { badInput } from "@fornix/errors";
import { all } from "../../services/storage/src/testing/client.js";
import { CALL, embedded, readStore } from "../support/embedded.js";
import { writeImage } from "../support/study.js";
import { statesOf, watchedStudy } from "../support/upkeep.js";

const FEATURE = "BOLD_m_aggregation";
const VALUES = { "sub-01": 1234.5625, "sub-02": 2345.5625, "sub-03": 3456.5625 };
const SUBJECTS = Object.keys(VALUES);

/** Changes one bit of the first place where the file has these bytes, and leaves its times as they were. */
export function overwrite(path, bytes) {
  const [content, { atime, mtime }] = [readFileSync(path), statSync(path)];
  const at = content.indexOf(bytes);
  expect(at).toBeGreaterThan(0);
  content[at + 4] ^= 1;
  writeFileSync(path, content);
  utimesSync(path, atime, mtime);
}

export const bytesOfValue = (subject) => Buffer.from(Float64Array.of(VALUES[subject]).buffer);

export async function verified(path) {
  const found = await all(embedded().gateway.verify({ path }, CALL));
  return found.map(
    ({ intact, unchecked, damaged, fault }) => fault || [intact, unchecked, ...damaged.map(elementName)],
  );
}

/** Each subject's voxels all have its entry of VALUES. */
export function constantStudy(storage) {
  const study = watchedStudy({ subjects: SUBJECTS, volumes: 2 });
  const fill = (subject, value) =>
    writeImage(study.folder, `study/${subject}/bold.nii.gz`, () => value, { volumes: 2 });
  for (const subject of SUBJECTS) fill(subject, VALUES[subject]);
  const uri = join(study.folder, "out/f.store");
  const written = (more = {}, parts = {}) =>
    study.pipeline({ storage: { uri, single_output: true, ...storage, ...more }, ...parts });
  async function firstValues(path = uri) {
    const { values } = (await readStore(path))[FEATURE];
    return Object.fromEntries(Object.entries(values).map(([name, [first]]) => [name, first]));
  }
  const own = (subject) => join(study.folder, `out/element_${subject}_f.store`);
  const outdated = async () => (await embedded().gateway.checkCurrent({ path: uri }, CALL)).warnings;
  return { ...study, fill, uri, written, firstValues, own, outdated };
}

/** `keeping` forbids replacing results. `writeAsJunifer(path, subject, feature)` makes a file with one vector. */
export function testSafety(storage, keeping, writeAsJunifer) {
  describe("damaged values", () => {
    test.each([{}, keeping])("are refused by name, and only they are made again, with %j", async (more) => {
      const { call, written, uri, firstValues } = constantStudy({ ...storage, ...more });
      await call("run", written());
      expect(await verified(uri)).toEqual([[3, 0]]);
      for (const subject of ["sub-01", "sub-03"]) overwrite(uri, bytesOfValue(subject));
      expect(await verified(uri)).toEqual([[1, 0, "sub-01", "sub-03"]]);
      await expect(firstValues()).rejects.toThrow(`damaged values of ${FEATURE} for 2 elements: "sub-01", "sub-03".`);
      await expect(all(embedded().gateway.readTable({ path: uri, feature: FEATURE }, CALL))).rejects.toThrow(
        '"sub-01", "sub-03"',
      );
      expect(statesOf(await call("survey", written()))["sub-03"]).toBe("pending: the stored values are damaged");
      expect(Object.keys((await call("run", written())).computed).sort()).toEqual(["sub-01", "sub-03"]);
      expect([await verified(uri), await firstValues()]).toEqual([[[3, 0]], VALUES]);
    });

    test("stay marked when a run of other elements rewrites the store", async () => {
      const { call, written, uri, fill } = constantStudy(storage);
      await call("run", written());
      overwrite(uri, bytesOfValue("sub-01"));
      fill("sub-02", 5);
      const { warnings } = await call("run", written(), { elements: ["sub-02"] });
      expect(warnings).toContainEqual(expect.stringContaining('still holds damaged results of "sub-01".'));
      expect(await verified(uri)).toEqual([[2, 0, "sub-01"]]);
    });

    test.each([{}, keeping])("in an element's file or the collected one are mended, with %j", async (more) => {
      const { call, written, uri, own, firstValues } = constantStudy({ ...storage, ...more, single_output: false });
      for (const method of ["run", "collectResults"]) await call(method, written());
      overwrite(own("sub-02"), bytesOfValue("sub-02"));
      expect(statesOf(await call("collectResults", written()))["sub-02"]).toMatch(/^pending: .* has damaged values/);
      expect(await firstValues()).toEqual(VALUES);
      overwrite(uri, bytesOfValue("sub-01"));
      const { computed, warnings } = await call("run", written());
      expect(Object.keys(computed)).toEqual(["sub-02"]);
      expect(warnings).toContainEqual(expect.stringMatching(/damaged results of "sub-01"\. Run `fornix collect`/));
      await call("collectResults", written());
      expect([await firstValues(own("sub-02")), await firstValues()]).toEqual([{ "sub-02": VALUES["sub-02"] }, VALUES]);
    });

    test("a file that was cut short is damaged, and one that is no store is an error", async () => {
      const { call, written, uri } = constantStudy(storage);
      await call("run", written());
      writeFileSync(uri, readFileSync(uri).subarray(0, 2000));
      expect(await verified(uri)).toEqual([expect.stringContaining("damaged")]);
      writeFileSync(uri, "text");
      await expect(verified(uri)).rejects.toThrow("is not a feature store");
    });
  });

  describe("results that are not in the store yet", () => {
    const failing = (role, service) =>
      role === "storage" ? { ...service, commit: () => Promise.reject(badInput("No room.")) } : service;

    test("are pending after a failed last write, and the next run writes them without computing", async () => {
      const { call, written, fill, outdated, firstValues } = constantStudy(storage);
      await call("run", written());
      fill("sub-02", 5);
      await expect(call("run", written(), { wrap: failing })).rejects.toThrow("No room.");
      expect(statesOf(await call("survey", written()))).toEqual({
        "sub-01": "stored",
        "sub-02": "pending: computed, but its results wait to be written into the store",
        "sub-03": "stored",
      });
      expect(await outdated()).toEqual([expect.stringContaining('1 element ("sub-02") wait to be written')]);
      expect((await call("run", written())).computed).toEqual({});
      expect([await outdated(), await firstValues()]).toEqual([[], { ...VALUES, "sub-02": 5 }]);
    });

    test("are made again if they were damaged while they waited", async () => {
      const { call, written, folder, firstValues } = constantStudy(storage);
      await expect(call("run", written(), { wrap: failing, elements: ["sub-02"] })).rejects.toThrow("No room.");
      const parts = join(folder, "out/.f.store.fornix/parts");
      overwrite(join(parts, readdirSync(parts)[0]), bytesOfValue("sub-02"));
      await call("run", written());
      expect(await firstValues()).toEqual(VALUES);
    });

    test("are told to readers of the collected file until it is collected again", async () => {
      const { call, written, fill, outdated, uri } = constantStudy({ ...storage, single_output: false });
      for (const method of ["run", "collectResults"]) await call(method, written());
      // As after a copy, which leaves the files' times in any order.
      utimesSync(uri, 0, 0);
      expect(await outdated()).toEqual([]);
      fill("sub-03", 5);
      await call("run", written());
      expect(await outdated()).toEqual([expect.stringMatching(/1 element \("sub-03"\).*fornix collect/)]);
      await call("collectResults", written());
      expect(await outdated()).toEqual([]);
    });
  });

  describe("a file of junifer's", () => {
    async function plant(path, subject) {
      mkdirSync(dirname(path), { recursive: true });
      rmSync(path, { force: true });
      await writeAsJunifer(path, subject, FEATURE);
      return readFileSync(path);
    }

    test("is kept byte for byte, once, and outlasts reset and later files of that name", async () => {
      const { call, written, uri, firstValues } = constantStudy(storage);
      const [first, backup] = [await plant(uri, "sub-01"), `${uri}.junifer-backup`];
      expect(await verified(uri)).toEqual([[0, 1]]);
      expect((await call("validate", written())).summary.forecast.replacedResults).toBe(1);
      expect(existsSync(backup)).toBe(false);
      expect((await call("run", written())).warnings).toEqual([
        expect.stringMatching(/replaces 1 stored result .* junifer made 1 of them/),
        expect.stringContaining(`is kept as ${backup},`),
      ]);
      expect(await firstValues()).toEqual(VALUES);
      await call("run", written(), { force: true });
      expect((await call("resetResults", written())).warnings).toEqual([`Kept what junifer wrote: ${backup}.`]);
      writeFileSync(uri, first);
      await call("run", written());
      const second = await plant(uri, "sub-02");
      await call("run", written());
      await call("resetResults", written());
      const left = readdirSync(dirname(uri)).sort();
      expect(left).toEqual(["f.store.junifer-backup", "f.store.junifer-backup-2"]);
      expect(left.map((name) => readFileSync(join(dirname(uri), name)))).toEqual([first, second]);
      await expect(call("run", written({ uri: backup }))).rejects.toThrow("1 error");
    });

    test("is kept for each element and for the collected file, and is never collected", async () => {
      const { call, written, uri, own, firstValues } = constantStudy({ ...storage, single_output: false });
      const originals = [await plant(uri, "sub-01"), await plant(own("sub-02"), "sub-02")];
      const backups = [uri, own("sub-02")].map((path) => `${path}.junifer-backup`);
      const { outcomes } = await call("run", written());
      expect(outcomes["sub-02"].warnings).toContainEqual(expect.stringContaining(backups[1]));
      expect((await call("collectResults", written())).warnings).toEqual([expect.stringContaining(backups[0])]);
      expect(await firstValues()).toEqual(VALUES);
      await call("resetResults", written());
      expect(readdirSync(dirname(uri))).toHaveLength(2);
      expect(backups.map((path) => readFileSync(path))).toEqual(originals);
    });
  });

  test("the disk estimate is within a factor of three of a store and its parts", async () => {
    const { call, written, uri, folder } = constantStudy(storage);
    const labels = Array.from({ length: 120 }, (_, i) => `p${i}`);
    writeImage(folder, "voxels.nii.gz", (i, j, k) => 1 + i + 6 * j + 30 * k);
    for (const subject of SUBJECTS)
      writeImage(folder, `study/${subject}/bold.nii.gz`, (i, j, k, t) => Math.sin(t * (1 + i + 7 * j + 31 * k)), {
        volumes: 200,
      });
    const pipeline = written(
      {},
      {
        register: { parcellations: [{ name: "Voxels", path: "voxels.nii.gz", labels, space: "MNI152NLin6Asym" }] },
        markers: ["FunctionalConnectivityParcels", "ParcelAggregation"].map((kind) => ({
          kind,
          parcellation: "Voxels",
        })),
      },
    );
    const { diskBytes } = (await call("validate", pipeline)).summary.forecast;
    await call("run", pipeline);
    const ratio = diskBytes / statSync(uri).size;
    expect([ratio > 1, ratio < 3]).toEqual([true, true]);
    expect((await call("validate", pipeline)).summary.forecast.diskBytes).toBe(0);
  });
}
