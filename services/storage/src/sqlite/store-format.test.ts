import { statSync } from "node:fs";
import { result, SQLITE, storageOf } from "../testing/client.js";
import { sql, sqliteContract } from "../testing/sqlite-contract.js";
import { loadDriver, openDatabase } from "./database.js";

sqliteContract("wasm");

test("a table with more rows than can be sorted is whole and indexed, in a file that others may read", async () => {
  const driver = loadDriver();
  const { maxSortedRows } = driver;
  driver.maxSortedRows = 5000;
  const store = storageOf(SQLITE);
  const values = (start) => Array.from({ length: 3000 }, (_, i) => start + i);
  const columns = values(0).map((i) => `c${i}`);
  for (const [i, subject] of ["a", "b", "c"].entries())
    await store.write(subject, [result("v", values(i), { columns })]);
  await store.commit().finally(() => (driver.maxSortedRows = maxSortedRows));
  expect(await store.values()).toEqual({ v: { a: values(0), b: values(1), c: values(2) } });
  const { query, close } = await openDatabase(store.uri, "read");
  expect(await query("PRAGMA integrity_check")).toEqual([{ integrity_check: "ok" }]);
  expect(await query("SELECT 1 FROM sqlite_master WHERE type = 'index' AND tbl_name GLOB 'meta_*'")).toHaveLength(2);
  await close();
  expect(statSync(store.uri).mode & 0o777).toBe(0o644 & ~process.umask());
});

test("a write by another program during a read is an error", async () => {
  const store = storageOf(SQLITE);
  await store.write("a", [result("v", [1])]);
  await store.commit();
  const { query, close } = await openDatabase(store.uri, "read");
  sql(store.uri, "CREATE TABLE notes (text)");
  await expect(query("SELECT * FROM meta").finally(close)).rejects.toThrow("Another program wrote to it");
});

test("FORNIX_SQLITE takes any letter case, and no other word", () => {
  process.env.FORNIX_SQLITE = " WASM";
  expect(loadDriver().name).toBe("node-sqlite3-wasm");
  process.env.FORNIX_SQLITE = "fast";
  expect(loadDriver).toThrow('FORNIX_SQLITE is "fast". Write auto, native or wasm.');
});
