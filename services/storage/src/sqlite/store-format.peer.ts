import { execFileSync } from "node:child_process";
import { result, SQLITE, storageOf } from "../testing/client.js";
import { sqliteContract } from "../testing/sqlite-contract.js";
import { describeSqlite } from "./database.js";

sqliteContract("native");

test("sqlite3 is used where it is installed", () => {
  delete process.env.FORNIX_SQLITE;
  expect(describeSqlite()).toBe("native (sqlite3)");
});

test("each build reads and adds to what the other wrote, and both write the same", async () => {
  const values = [0.1, NaN, -Infinity, 2 ** 60, 5e-324, 3];
  const columns = ["Cé", "脳", 'a"b', "🧠", "x y", "0"];
  const dumps = [];
  for (const builds of [
    ["native", "wasm"],
    ["wasm", "native"],
  ]) {
    const store = storageOf(SQLITE);
    for (const [i, build] of builds.entries()) {
      process.env.FORNIX_SQLITE = build;
      await store.write(`é${i}`, [
        result("wide", values, { columns }),
        result("long", values, { columns: columns.with(0, "0") }),
      ]);
      await store.commit();
    }
    process.env.FORNIX_SQLITE = builds[0];
    const both = { é0: values, é1: values };
    expect(await store.values()).toEqual({ wide: both, long: both });
    dumps.push(execFileSync("sqlite3", [store.uri, "PRAGMA integrity_check", ".dump meta%"], { encoding: "utf8" }));
  }
  expect(dumps[0]).toMatch(/^ok\n.*INSERT INTO/s);
  expect(dumps[1]).toBe(dumps[0]);
});
