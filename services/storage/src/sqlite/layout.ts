/** docs/storage.md describes the layout. */
import type { Table } from "../table.js";

/** The newest that is read. */
export const FORMAT_VERSION = 2;

/** "FRNX", as the file's `application_id`. */
export const APPLICATION_ID = 0x46524e58;

/** The one value column of a table in long form. */
export const LONG_VALUE = "0";

export const tableName = (id: string): string => `meta_${id}`;

export const MAX_COLUMNS = 2000;

/** Whether each label can be a column's name. SQLite ignores the case of ASCII letters there, and `rowid` is its own. */
export function fitsWide({ index, columns }: Table): boolean {
  const names = [...index, ...columns, "_rowid_"].map((name) =>
    name.replace(/[A-Z]/g, (letter) => letter.toLowerCase()),
  );
  return (
    index.length + columns.length <= MAX_COLUMNS &&
    new Set(names).size === names.length &&
    names.every((name) => name !== "" && !name.includes("\0"))
  );
}
