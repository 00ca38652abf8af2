/** Compares junifer's table of a feature, which other programs read, with the whole arrays, which fornix reads. */
import { elementToJson } from "@fornix/contracts";
import type { StoredFeature } from "../store.js";
import { buildTable } from "../table.js";
import { type Cell, type Database, quoted } from "./database.js";
import { fitsWide, LONG_VALUE, tableName } from "./layout.js";
import { findSpans } from "./spans.js";

/** Whether the table has these values for `feature.elements[position]`. */
export type TableCheck = (position: number, values: Float64Array) => Promise<boolean>;

export async function prepareTableCheck(database: Database, feature: StoredFeature): Promise<TableCheck> {
  const { query } = database;
  const name = tableName(feature.id);
  // Without the table, no one can read a wrong number from it.
  if ((await query("SELECT 1 FROM sqlite_master WHERE name = ?", name)).length === 0)
    return () => Promise.resolve(true);
  const table = buildTable(feature);
  const columns = fitsWide(table) ? table.columns : [LONG_VALUE];
  const keys = feature.elements[0].entities.map(({ key }) => key);
  // Rows that another program appended are additions, not damage.
  const sql = "SELECT table_rows AS written FROM fornix_features WHERE id = ?";
  const [{ written }] = await query<{ written: number }>(sql, feature.id);
  const found = await findSpans(database, name, keys, written);
  const spans = new Map(found.map((span) => [JSON.stringify(span.cells), span]));
  const select = `SELECT ${columns.map((column, i) => `${quoted(column)} AS c${i}`).join()} FROM ${quoted(name)}`;

  return async (position, values) => {
    const named = elementToJson(feature.elements[position]);
    const own = keys.map((key) => named[key]);
    const span = spans.get(JSON.stringify(own));
    const where = `WHERE _rowid_ BETWEEN ? AND ? ${keys.map((key) => `AND +${quoted(key)} IS ?`).join(" ")}`;
    const rows = span
      ? await query<Record<string, Cell>>(`${select} ${where} ORDER BY _rowid_`, span.first, span.last, ...own)
      : [];
    let at = 0;
    for (const { cells } of table.rowsOf(values)) {
      for (const value of cells) {
        const cell = rows.at(Math.floor(at / columns.length))?.[`c${at++ % columns.length}`];
        if (cell !== (Number.isNaN(value) ? null : value)) return false;
      }
    }
    return at === rows.length * columns.length;
  };
}
