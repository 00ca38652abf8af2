import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { featuresIn, idOf, result, scratch, SQLITE, storageOf, tableIn } from "../testing/client.js";
import { storageContract } from "../testing/contract.js";

const sql = (path, statements) => execFileSync("sqlite3", [path, statements], { encoding: "utf8" });

storageContract({
  kind: SQLITE,
  exact: {},
  keeping: { upsert: "ignore" },
  makeNewer: (path) => sql(path, "PRAGMA user_version = 3"),
  addTo: (path) => sql(path, "CREATE TABLE notes (text)"),
});

async function stored(results) {
  const store = storageOf(SQLITE);
  await store.write("a", results);
  await store.commit();
  return store;
}

test("repeated labels each keep a row, as does a missing value", async () => {
  const { uri } = await stored([result("v", [1, NaN, 3], { columns: ["x", "y", "x"] })]);
  expect(sql(uri, `SELECT * FROM meta_${idOf("v")}`)).toBe("a|x|1.0\na|y|\na|x|3.0\n");
});

test("is not rewritten over rows that were added, or beside a journal", async () => {
  const store = await stored([result("v", [1])]);
  sql(store.uri, `INSERT INTO meta_${idOf("v")} VALUES ('b', 2)`);
  expect(await store.problems()).toEqual([expect.stringMatching(/would lose .*rows of meta_/)]);
  const other = await stored([result("v", [1])]);
  writeFileSync(`${other.uri}-journal`, "");
  expect(await other.problems()).toEqual([expect.stringMatching(/journal f.store-journal/)]);
});

describe("a file that another program wrote", () => {
  function theirs(rows) {
    const path = join(scratch(), "f.store");
    sql(
      path,
      `CREATE TABLE meta (meta_md5, name, preprocess); INSERT INTO meta VALUES ('x', '"theirs"', NULL);
       CREATE TABLE meta_x (subject TEXT, timepoint BIGINT, A FLOAT); INSERT INTO meta_x VALUES ${rows};
       CREATE INDEX one ON meta_x (subject); CREATE INDEX two ON meta_x (timepoint);`,
    );
    return path;
  }

  test("is read once where junifer collected its rows twice, and can be added to", async () => {
    const store = storageOf(SQLITE, { uri: theirs("('b', 1, 2), ('a', 0, NULL), ('b', 0, 1), ('b', 1, 2)") });
    expect((await tableIn(store.uri, "theirs")).rows).toEqual([
      ["b", "0", 1],
      ["b", "1", 2],
      ["a", "0", NaN],
    ]);
    await store.write("a", [result("v", [5])]);
    await store.commit();
    expect(await store.values()).toEqual({ theirs: { a: [NaN], b: [1, 2] }, v: { a: [5] } });
  });

  test.each([
    ["('a', 0, 1), ('a', 0, 2)", /two different values of one cell for a/],
    ["('a', 0, 1), ('a', 2, 2)", /do not count up from 0/],
    ["('a', 0, 'high')", /other than a number in the column A/],
  ])("is refused for the rows %s", async (rows, message) => {
    await expect(tableIn(theirs(rows), "theirs")).rejects.toThrow(message);
  });

  test("is no store without a list of features", async () => {
    const path = join(scratch(), "contacts.db");
    sql(path, "CREATE TABLE meta (key, value)");
    await expect(featuresIn(path)).rejects.toThrow(/has no table `meta` of features/);
  });
});
