/** What SQLite stores must do with either build. */
import { chmodSync, copyFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import wasm from "node-sqlite3-wasm";
import { openDatabase } from "../sqlite/database.js";
import { featuresIn, idOf, result, scratch, SQLITE, storageOf, tableIn } from "./client.js";
import { storageContract } from "./contract.js";

/** Edits a file as another program would. `meanwhile` runs before it closes the file. */
export function sql(path, statements, meanwhile = () => undefined) {
  const database = new wasm.Database(path);
  database.exec(statements);
  meanwhile();
  database.close();
}

async function rowsIn(path, statement) {
  const { query, close } = await openDatabase(path, "read");
  return (await query(statement).finally(close)).map(Object.values);
}

const snapshot = (folder) =>
  readdirSync(folder).map((name) => [name, readFileSync(join(folder, name)).toString("hex")]);

export function sqliteContract(build) {
  beforeEach(() => void (process.env.FORNIX_SQLITE = build));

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
    expect(await rowsIn(uri, `SELECT subject, label, "0" AS value FROM meta_${idOf("v")}`)).toEqual([
      ["a", "x", 1],
      ["a", "y", null],
      ["a", "x", 3],
    ]);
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

    /** A copy of the file and its journal or log, as a kill after these statements would leave them. */
    function killedAfter(statements, suffix) {
      const [path, copy] = [theirs("('a', 0, 1)"), join(scratch(), "f.store")];
      sql(path, statements, () => ["", suffix].forEach((end) => copyFileSync(path + end, copy + end)));
      return copy;
    }
    const WAL = "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL;";

    test.each(["", WAL])("is read by several at once in a read-only folder, which stays as it is: %s", async (mode) => {
      const path = theirs("('a', 0, 1)");
      sql(path, mode);
      const before = snapshot(dirname(path));
      chmodSync(dirname(path), 0o555);
      const readers = await Promise.all([1, 2, 3].map(() => openDatabase(path, "read")));
      for (const { query } of readers) expect(await query("SELECT A FROM meta_x")).toEqual([{ A: 1 }]);
      // So a kill would leave nothing behind.
      expect(snapshot(dirname(path))).toEqual(before);
      for (const { close } of readers) await close();
      chmodSync(dirname(path), 0o755);
      expect(snapshot(dirname(path))).toEqual(before);
    });

    test("is read with what was committed to its log, which stays", async () => {
      const path = killedAfter(`${WAL} INSERT INTO meta_x VALUES ('b', 0, 2)`, "-wal");
      const read = () => [readFileSync(path), readFileSync(`${path}-wal`)];
      const before = read();
      expect((await tableIn(path, "theirs")).rows).toEqual([
        ["a", "0", 1],
        ["b", "0", 2],
      ]);
      expect(read()).toEqual(before);
    });

    test("is refused, and left as it is, beside a hot journal", async () => {
      const spill = "PRAGMA cache_size = 1; BEGIN; UPDATE meta_x SET A = 9; CREATE TABLE t AS SELECT zeroblob(200000)";
      const path = killedAfter(spill, "-journal");
      const before = snapshot(dirname(path));
      await expect(tableIn(path, "theirs")).rejects.toThrow(/was stopped and left f.store-journal/);
      expect(snapshot(dirname(path))).toEqual(before);
    });

    test("has each element once, however far apart its rows lie", async () => {
      const path = theirs("('b', 0, 1), ('a', 0, 3)");
      sql(path, "INSERT INTO meta_x (rowid, subject, timepoint, A) VALUES (9000000000, 'b', 1, 2)");
      expect((await tableIn(path, "theirs")).rows).toEqual([
        ["b", "0", 1],
        ["b", "1", 2],
        ["a", "0", 3],
      ]);
    });
  });
}
