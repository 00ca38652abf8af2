import { readFileSync } from "node:fs";
import { join } from "node:path";
import { openTable, writeTable } from "@fornix/results/exports";
import { parse } from "csv-parse/sync";
import { asyncBufferFromFile, parquetMetadataAsync, parquetRead } from "hyparquet";
import { HDF5, storageOf } from "../../services/storage/src/testing/client.js";
import { CALL, embedded } from "../support/embedded.js";
import { scratch } from "../support/study.js";

export { everyKind, result } from "../../services/storage/src/testing/client.js";

export const storeAt = (path, call = CALL) => ({ gateway: embedded().gateway, path, call });

/** A store that holds these results, by element. */
export async function storeWith(results, parameters = {}) {
  const storage = storageOf(HDF5, parameters);
  for (const [name, each] of Object.entries(results)) await storage.write(name, each);
  await storage.commit();
  return { ...storeAt(storage.uri), storage };
}

/** A table's header and rows, by a reader that is not ours. */
export async function readBack(path) {
  if (!path.endsWith(".parquet")) return parse(readFileSync(path), { delimiter: path.endsWith(".csv") ? "," : "\t" });
  const file = await asyncBufferFromFile(path);
  const rows = [(await parquetMetadataAsync(file)).schema.slice(1).map(({ name }) => name)];
  await parquetRead({ file, onComplete: (all) => rows.push(...all) });
  return rows;
}

export async function exported(store, request, format = "tsv") {
  const path = join(scratch(), `table.${format}`);
  const opened = await openTable(store, request);
  await writeTable(opened.table, path);
  const rows = await readBack(path);
  return { rows, lines: rows.map((row) => row.join(" ")), ...opened.summary() };
}
