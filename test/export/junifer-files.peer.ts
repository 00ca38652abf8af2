/** Exports of files that junifer wrote, against what its own `read_df` gave for them. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { exportBids } from "@fornix/results/exports";
import { scratch } from "../support/study.js";
import { exported, storeAt } from "./support.js";

if (!process.env.FORNIX_TEST_DATA) throw new Error("Set FORNIX_TEST_DATA to the folder that holds junifer-files.");
const FOLDER = join(process.env.FORNIX_TEST_DATA, "junifer-files");
const FILES = readdirSync(FOLDER, { recursive: true }).filter((name) => /\.(hdf5|sqlite)$/.test(name));

test("there are files of both formats", () => expect(FILES).toHaveLength(13));

describe.each(FILES)("%s", (name) => {
  const store = storeAt(join(FOLDER, name));
  const recorded = Object.entries(JSON.parse(readFileSync(join(FOLDER, `${name}.read_df.json`), "utf8")));

  test.each(["tsv", "csv", "parquet"])("as %s has the recorded values, bit for bit", async (format) => {
    for (const [feature, { index_names, columns, index, data, dtype, meta }] of recorded) {
      // In both formats the keys come in the data grabber's order, where junifer's HDF5 reader sorts them.
      const levels = [...meta._element_keys, ...index_names.slice(meta._element_keys.length)];
      const [header, ...rows] = (await exported(store, { feature }, format)).rows;
      expect(header).toEqual([...levels, ...columns.map(String)]);
      const stored = dtype === "float32" ? Math.fround : Number;
      const cellOf = (cell, i) =>
        i < levels.length ? String(cell) : cell === "n/a" || cell === null ? null : stored(cell);
      expect(rows.map((row) => row.map(cellOf))).toEqual(
        data.map((values, r) => [...levels.map((level) => String(index[r][index_names.indexOf(level)])), ...values]),
      );
    }
  });

  test("as BIDS has a sidecar for each table", async () => {
    const folder = join(scratch(), "bids");
    const { results, features } = await exportBids(store, { folder });
    const count = (end) =>
      readdirSync(folder, { recursive: true }).filter((file) => file.startsWith("sub-") && file.endsWith(end)).length;
    expect([features.length, count(".tsv"), count(".json")]).toEqual([recorded.length, results, results]);
  });
});
