import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { openTable, readExclusions, readParticipants, writeTable } from "@fornix/results/exports";
import { scratch, write } from "../support/study.js";
import { everyKind, exported, result, storeWith } from "./support.js";

const file = (text) => write(scratch(), "list.txt", text);
const ones = (...names) => Object.fromEntries(names.map((name, i) => [name, [result("v", [i + 1])]]));

describe("shapes", () => {
  let store;
  beforeAll(async () => (store = await storeWith({ "02,wm": everyKind(10, 1), "01,rest": everyKind(0, 2) })));

  test.each([
    ["vector", "A B Cé", "01 rest 0 n/a 0.5", "02 wm 10 n/a 10.5"],
    ["full", "x~A x~B x~Cé y~A y~B y~Cé", "01 rest 0 1 2 3 4 5", "02 wm 10 11 12 13 14 15"],
    ["lower", "A~A B~A B~B Cé~A Cé~B Cé~Cé", "01 rest 0 3 4 6 7 8", "02 wm 10 13 14 16 17 18"],
    ["upper", "A~B A~Cé B~Cé", "01 rest 1 2 5", "02 wm 11 12 15"],
    ["series", "timepoint A B Cé", "01 rest 0 0 1 2", "01 rest 1 3 4 5", "02 wm 0 10 11 12"],
    [
      "series_2d",
      "timepoint x~A x~B x~Cé y~A y~B y~Cé",
      "01 rest 0 0 1 2 3 4 5",
      "01 rest 1 6 7 8 9 10 11",
      "02 wm 0 10 11 12 13 14 15",
    ],
    ["table", "eigenvalue A B Cé", "01 rest x 0 1 2", "01 rest y 3 4 5", "02 wm x 10 11 12", "02 wm y 13 14 15"],
  ])("%s is one table in every format, ordered by element", async (feature, header, ...lines) => {
    for (const format of ["tsv", "csv", "parquet"]) {
      const { rows } = await exported(store, { feature }, format);
      expect(rows.map((row) => row.map((cell) => cell ?? "n/a").join(" "))).toEqual([
        `subject task ${header}`,
        ...lines,
      ]);
    }
  });

  test("in Parquet, keys are text, time points numbers, and missing values null", async () => {
    expect((await exported(store, { feature: "series" }, "parquet")).rows[2]).toEqual(["01", "rest", 1, 3, 4, 5]);
    expect((await exported(store, { feature: "vector" }, "parquet")).rows[1]).toEqual(["01", "rest", 0, null, 0.5]);
  });

  test("a misspelt feature gets a suggestion", () =>
    expect(exported(store, { feature: "vectr" })).rejects.toThrow('Did you mean "vector"?'));
});

test.each([
  [true, "0.33333334 0.1", Math.fround(1 / 3)],
  [false, "0.3333333333333333 0.10000000149011612", 1 / 3],
])("with force_float32 %s, values keep the stored precision", async (force_float32, text, third) => {
  const store = await storeWith({ a: [result("v", [1 / 3, Math.fround(0.1)])] }, { force_float32 });
  expect((await exported(store, { feature: "v" })).lines[1]).toBe(`a ${text}`);
  expect((await exported(store, { feature: "v" }, "parquet")).rows[1][1]).toBe(third);
});

test("names that begin like a formula stay text, and negative numbers stay numbers", async () => {
  const columns = ["=1+1", "-x", '@a,"b"\tc'];
  const store = await storeWith({ "+x": [result("v", [-1.5, -2e-9, -Infinity], { columns })] });
  const participants = readParticipants(file("participant_id\tscore\tnote\n+x\t-3\t=A1\n"));
  for (const format of ["tsv", "csv"]) {
    expect((await exported(store, { feature: "v", participants }, format)).rows).toEqual([
      ["subject", "score", "note", ...columns.map((name) => `'${name}`)],
      ["'+x", "-3", "'=A1", "-1.5", "-2e-9", "-Inf"],
    ]);
  }
  expect((await exported(store, { feature: "v" }, "parquet")).rows[0]).toEqual(["subject", ...columns]);
});

test.each(["tsv", "parquet"])("repeated names lose no column in %s", async (format) => {
  const store = await storeWith({ a: [result("v", [1, 2, 3, 4], { columns: ["x", "x", "x_2", "subject"] })] });
  expect((await exported(store, { feature: "v" }, format)).lines).toEqual(["subject x x_3 x_2 subject_2", "a 1 2 3 4"]);
});

test("a connectome of 400 regions has all 80,200 columns", async () => {
  const names = Array.from({ length: 400 }, (_, i) => `r${i}`);
  const values = Array.from({ length: 160_000 }, (_, i) => i);
  const axes = { kind: "MATRIX", rows: names, columns: names, triangle: "TRIANGLE_LOWER" };
  const { rows } = await exported(await storeWith({ a: [result("m", values, axes)] }), { feature: "m" });
  expect(rows.map((row) => [row.length, row.at(-2)])).toEqual([
    [80_201, "r399~r398"],
    [80_201, "159998"],
  ]);
});

test.each(["tsv", "parquet"])(
  "an export to %s that breaks off leaves the old file and nothing else",
  async (format) => {
    const { table } = await openTable(await storeWith(ones("a")), { feature: "v" });
    async function* rows() {
      yield* table.rows();
      throw Object.assign(new Error("write"), { code: "ENOSPC" });
    }
    const folder = scratch();
    const path = write(folder, `t.${format}`, "old");
    await expect(writeTable({ ...table, rows }, path)).rejects.toThrow(`Cannot write ${path}: the disk is full.`);
    await expect(writeTable(table, path, AbortSignal.abort())).rejects.toThrow();
    expect([readdirSync(folder), readFileSync(path, "utf8")]).toEqual([[`t.${format}`], "old"]);
  },
);

test("values never appear under the names of a store that has been replaced", async () => {
  const store = await storeWith(ones("a"));
  const { table } = await openTable(store, { feature: "v" });
  await store.storage.reset();
  await storeWith({ a: [result("v", [1], { columns: ["other"] })] }, { uri: store.path });
  await expect(writeTable(table, join(scratch(), "t.tsv"))).rejects.toThrow("changed while it was being read");
});

describe("excluding", () => {
  let store;
  beforeAll(async () => (store = await storeWith(ones("01,rest", "01,wm", "010,rest", "02,rest", "02,wm"))));
  const without = (text) => exported(store, { feature: "v", exclude: readExclusions(file(text)) });

  test("leaves out what a line starts, and warns of a line that matches nothing", async () => {
    expect(await without("# motion\nsub-01\n02,wm\n01,wm\n03\n")).toMatchObject({
      lines: ["subject task c0", "010 rest 3", "02 rest 4"],
      warnings: ['"03" was to be excluded, but matches no element.'],
    });
  });

  test("no one leaves all rows, and everyone leaves the header", async () => {
    for (const text of ["", "# none\r\n\r\n"]) expect((await without(text)).rows).toHaveLength(6);
    expect((await without("01\n010\n02")).lines).toEqual(["subject task c0"]);
  });

  test("refuses more values than there are keys", () =>
    expect(without("01,rest,1")).rejects.toThrow("only the keys subject, task"));
});

describe("joining participants", () => {
  const joined = async (elements, text, format = "tsv") =>
    exported(await storeWith(ones(...elements)), { feature: "v", participants: readParticipants(file(text)) }, format);

  test("matches with or without sub-, keeps every row, and lists the unmatched on both sides", async () => {
    const text = "participant_id\tage\tc0\n02\t30\tF\nsub-01\t21.5\tn/a\nsub-3\t9\tM\n";
    const { rows, unmatched } = await joined(["01,rest", "01,wm", "03,rest", "sub-02,rest"], text, "parquet");
    expect(rows).toEqual([
      ["subject", "task", "age", "participant_c0", "c0"],
      ["01", "rest", 21.5, null, 1],
      ["01", "wm", 21.5, null, 2],
      ["03", "rest", null, null, 3],
      ["sub-02", "rest", 30, "F", 4],
    ]);
    expect(unmatched).toEqual({ elements: ["03,rest"], participants: ["sub-3"] });
  });

  test("matches sessions too if both sides have them", async () => {
    const store = await storeWith({});
    for (const session of ["01", "02"]) {
      const [first, ...rest] = store.storage.requests(`a,${session}`, [result("v", [1])]);
      first.record.outcome.element.entities[1].key = first.record.features[0].metadata._element_keys[1] = "session";
      await store.storage.send([first, ...rest]);
    }
    await store.storage.commit();
    const participants = readParticipants(file("participant_id,session_id,age\nsub-a,ses-02,9\nsub-a,ses-01,7\n"));
    const { lines } = await exported(store, { feature: "v", participants });
    expect(lines).toEqual(["subject session age c0", "a 01 7 1", "a 02 9 1"]);
  });

  test.each([
    ["participant_id\tage\n01\t1\nsub-01\t2\n", "lines 2 and 3: both are about sub-01"],
    ["participant_id\tage\n1\t1\n", 'matches no element: it has ids such as "1", and the elements are such as "01"'],
  ])("refuses %j", (text, message) => expect(joined(["01"], text)).rejects.toThrow(message));
});
