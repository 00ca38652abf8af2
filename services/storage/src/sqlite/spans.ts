/** Finds which rows of a table belong together, in bounded memory. */
import { type Cell, type Database, quoted } from "./database.js";

/** The first and last row ids that have these cells. Rows with other cells may lie between. */
export interface Span {
  readonly cells: readonly Cell[];
  readonly first: number;
  readonly last: number;
}

/** Grouping sorts, which the WebAssembly build does in memory and without a pause. */
const ROWS_PER_QUERY = 200_000;

/** A span for each combination of the columns' values in the rows up to `lastRow`, in the order of their first rows. */
export async function findSpans(
  { query }: Database,
  table: string,
  columns: readonly string[],
  lastRow = Infinity,
): Promise<Span[]> {
  const from = `FROM ${quoted(table)} NOT INDEXED`;
  const grouped = `SELECT ${columns.map((column, i) => `${quoted(column)} AS k${i}`).join()},
    min(_rowid_) AS first, max(_rowid_) AS last ${from} WHERE _rowid_ BETWEEN ? AND ?
    GROUP BY ${columns.map(quoted).join()} ORDER BY min(_rowid_)`;
  const spans = new Map<string, Span>();
  for (let end = Number.MIN_SAFE_INTEGER; end < lastRow;) {
    const [{ next }] = await query<{ next: number | null }>(
      `SELECT min(_rowid_) AS next ${from} WHERE _rowid_ > ?`,
      end,
    );
    if (next === null) break;
    if (!Number.isSafeInteger(next)) throw new RangeError(`The table ${table} has the row id ${next}.`);
    end = Math.min(next + ROWS_PER_QUERY - 1, lastRow);
    for (const row of await query<Record<string, Cell> & { first: number; last: number }>(grouped, next, end)) {
      const cells = columns.map((_, i) => row[`k${i}`]);
      const key = JSON.stringify(cells);
      spans.set(key, { cells, first: spans.get(key)?.first ?? row.first, last: row.last });
    }
  }
  return [...spans.values()];
}
