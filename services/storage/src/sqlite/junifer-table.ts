/**
 * A feature in a table that junifer wrote. The table does not say what kind of result it held, so it is read as what
 * it looks like: one row per element is a vector, rows by time point are a time series, and rows by name a table.
 */
import { Axes, ResultKind } from "@fornix/contracts";
import { badInput } from "@fornix/errors";
import type { StoredFeature } from "../store.js";
import { type Cell, type Database, quoted } from "./database.js";
import { findSpans } from "./spans.js";

export interface JuniferTable extends Pick<StoredFeature, "axes" | "elements" | "sparse"> {
  values(position: number): Promise<Float64Array>;
}

/** Columns under names that are safe as keys of a row. */
const selection = (columns: readonly string[], prefix: string): string[] =>
  columns.map((column, i) => `${quoted(column)} AS ${prefix}${i}`);

export async function readJuniferTable(
  database: Database,
  table: string,
  elementKeys: readonly string[] | undefined,
): Promise<JuniferTable> {
  const { query } = database;
  const names = async (sql: string): Promise<string[]> =>
    (await query<{ name: string }>(sql, table)).map(({ name }) => name);
  const all = await names("SELECT name FROM pragma_table_info(?) ORDER BY cid");
  const indexed = await names("SELECT c.name FROM pragma_index_list(?) AS i, pragma_index_info(i.name) AS c");
  const index = all.filter((column) => indexed.includes(column));
  const columns = all.filter((column) => !indexed.includes(column));
  const keys = index.filter((column) => elementKeys?.includes(column) ?? !["timepoint", "pair"].includes(column));
  const levels = index.filter((column) => !keys.includes(column));
  if (keys.length === 0 || columns.length === 0 || levels.length > 1)
    throw badInput(`The table ${table} is missing, or does not have the columns and indexes of a feature.`);
  const level = levels.at(0);
  const from = `FROM ${quoted(table)}`;

  const spans = await findSpans(database, table, keys);
  const isNamed = level !== undefined && level !== "timepoint";
  const rows = isNamed ? (await findSpans(database, table, [level])).map(({ cells }) => String(cells[0])) : [];
  const places = new Map(rows.map((label, row) => [label, row]));
  const kind = isNamed ? ResultKind.SCALAR_TABLE : level ? ResultKind.TIMESERIES : ResultKind.VECTOR;

  async function values(position: number): Promise<Float64Array> {
    const span = spans[position];
    const own = span.cells;
    // The plus sign keeps SQLite from using the index of a key that many elements share.
    const where = `WHERE _rowid_ BETWEEN ? AND ? ${keys.map((key) => `AND +${quoted(key)} IS ?`).join(" ")}`;
    const found = await query<Record<string, Cell>>(
      `SELECT ${[...selection(levels, "l"), ...selection(columns, "c")].join()} ${from} ${where}`,
      span.first,
      span.last,
      ...own,
    );
    const fault = (what: string): Error => badInput(`The table ${table} has ${what} for ${own.join()}.`);
    const rowOf = ({ l0 }: Record<string, Cell>): number =>
      isNamed ? (places.get(String(l0)) ?? -1) : level ? Number(l0) : 0;
    const height = isNamed ? rows.length : new Set(found.map(rowOf)).size;
    const numbers = new Float64Array(height * columns.length).fill(NaN);
    // junifer's collect, when repeated, adds every row again.
    const seen = new Set<number>();
    for (const cells of found) {
      const row = rowOf(cells);
      if (!(Number.isInteger(row) && row >= 0 && row < height)) throw fault("time points that do not count up from 0");
      for (let c = 0; c < columns.length; c++) {
        const cell = cells[`c${c}`] ?? NaN;
        if (typeof cell !== "number") throw fault(`something other than a number in the column ${columns[c]}`);
        if (seen.has(row) && !Object.is(numbers[row * columns.length + c], cell))
          throw fault("two different values of one cell");
        numbers[row * columns.length + c] = cell;
      }
      seen.add(row);
    }
    return numbers;
  }

  return {
    axes: Axes.create({ kind, columns, rows, rowAxis: isNamed ? level : "" }),
    elements: spans.map((span) => ({ entities: keys.map((key, i) => ({ key, value: String(span.cells[i]) })) })),
    // junifer's long form has no row for a missing value.
    sparse: isNamed,
    values,
  };
}
