/** Our stores in other programs: h5py, pandas and SQLAlchemy used as junifer uses them, and the manual's examples. */
import { execFileSync } from "node:child_process";
import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import {
  everyKind,
  HDF5,
  image,
  result,
  SQLITE,
  storageOf,
  tableIn,
} from "../../services/storage/src/testing/client.js";
import { ROOT } from "../support/command.js";
import { scratch } from "../support/study.js";
import { expectWhole, fixtures } from "./whole-fixture.js";

const PYTHON = process.env.PYTHON ?? "/usr/bin/python3";

function asJuniferReads(format, path) {
  const text = execFileSync(PYTHON, [`${ROOT}test/storage/junifer_reader.py`, format, path], { encoding: "utf8" });
  return JSON.parse(text, (_, value) => (value === "NaN" ? NaN : value));
}

test.each([
  ["hdf5", HDF5],
  ["sqlite", SQLITE],
])("junifer's way of reading %s gives the tables that fornix gives", async (format, kind) => {
  const store = storageOf(kind, { single_output: false });
  const cleaned = result("cleaned", [1], { metadata: { preprocess: { class: "Smoothing" } } });
  const names = Array.from({ length: 46 }, (_, i) => `r${i}`);
  const ramp = Array.from({ length: 46 * 46 }, (_, n) => (n === 1 ? NaN : n));
  const large = result("large", ramp, { kind: "MATRIX", rows: names, columns: names });
  await store.write("01,rest", [...everyKind(100, 1), cleaned, large]);
  await store.write("02,rest", everyKind(200, 4));
  await store.collect(["01,rest", "02,rest"]);
  const theirs = asJuniferReads(format, store.uri);
  expect(Object.keys(theirs)).toHaveLength(9);
  for (const [name, table] of Object.entries(theirs)) {
    const { index, columns, rows } = await tableIn(store.uri, name);
    const timed = index.includes("timepoint") ? rows.map((row) => row.with(2, Number(row[2]))) : rows;
    const long = {
      index: [...index, "pair"],
      columns: ["0"],
      rows: columns.map((pair, i) => ["01", "rest", pair, ramp[i]]),
    };
    expect(table).toEqual(name === "large" && format === "sqlite" ? long : { index, columns, rows: timed });
  }
});

test.each([
  ["hdf5", HDF5],
  ["sqlite", SQLITE],
])("junifer's way of reading %s does not see images, even if there is nothing else", async (format, kind) => {
  const store = storageOf(kind);
  await store.write("01", [image("map", [[1]])]);
  await store.commit();
  expect(asJuniferReads(format, store.uri)).toEqual({});
  await store.write("01", [result("v", [2])]);
  await store.commit();
  expect(asJuniferReads(format, store.uri)).toEqual({ v: { index: ["subject"], columns: ["c0"], rows: [["01", 2]] } });
});

test.each(fixtures(".sqlite"))("%s is read whole", expectWhole);

describe("the manual's examples", () => {
  const manual = readFileSync(`${ROOT}docs/storage.md`, "utf8");
  const examples = [...manual.matchAll(/```(python|r)\n([^`]*)```\s+```text\n([^`]*)```/g)].map((match) =>
    match.slice(1),
  );
  const folder = scratch();
  for (const suffix of [".hdf5", ".sqlite"]) copyFileSync(fixtures(suffix).at(-1), join(folder, `features${suffix}`));
  const words = (text) => text.trim().split(/\s+/);

  test("all show their output", () => {
    expect(examples.map(([language]) => language)).toEqual(["python", "r", "r"]);
    expect(manual.match(/```(python|r)\n/g)).toHaveLength(examples.length);
  });

  test.each(examples)("%s example %# prints what the manual shows", (language, code, output) => {
    const [program, ...args] = language === "r" ? ["Rscript", "-"] : [PYTHON, "-"];
    const env = { ...process.env, LC_ALL: "C.UTF-8", PYTHONPATH: `${ROOT}libs/python/src` };
    expect(words(execFileSync(program, args, { input: code, cwd: folder, env, encoding: "utf8" }))).toEqual(
      words(output),
    );
  });
});
