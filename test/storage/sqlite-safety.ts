import { openDatabase } from "../../services/storage/src/sqlite/database.js";
import { SQLITE } from "../../services/storage/src/testing/client.js";
import { bytesOfValue, constantStudy, overwrite, testSafety, verified } from "./safety.js";

export function testSqliteSafety(build) {
  beforeEach(() => void (process.env.FORNIX_SQLITE = build));

  testSafety({ kind: SQLITE }, { upsert: "ignore" }, async (path, subject, name) => {
    const { query, close } = await openDatabase(path, "create");
    await query("CREATE TABLE meta (meta_md5 TEXT, name TEXT)");
    await query("INSERT INTO meta VALUES ('abc', ?)", JSON.stringify(name));
    await query("CREATE TABLE meta_abc (subject TEXT, A FLOAT)");
    await query("CREATE INDEX ix_meta_abc_subject ON meta_abc (subject)");
    await query("INSERT INTO meta_abc VALUES (?, 1.5)", subject);
    await close();
  });

  test("damage to the table that other programs read is found and mended too", async () => {
    const { call, written, uri } = constantStudy({ kind: SQLITE });
    await call("run", written());
    // SQLite keeps a table's numbers big-endian.
    overwrite(uri, bytesOfValue("sub-02").reverse());
    expect(await verified(uri)).toEqual([[2, 0, "sub-02"]]);
    expect(Object.keys((await call("run", written())).computed)).toEqual(["sub-02"]);
    expect(await verified(uri)).toEqual([[3, 0]]);
  });
}
