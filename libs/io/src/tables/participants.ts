import { badInput } from "@fornix/errors";
import { faultAt, shown } from "./faults.js";
import { contentLines, type Line } from "./lines.js";
import { findNamedHeader } from "./named-header.js";
import { columnNamed } from "./names.js";
import { isNumber, isNumeric, numbersIn } from "./numbers.js";
import { checkRowLengths } from "./row-lengths.js";
import { alignHeader } from "./row-names.js";
import { cellAt, cellsOf, checkNoRowIsQuoted, type Row } from "./rows.js";
import type { Separator } from "./separator.js";
import { decodeNames } from "./text.js";

interface Column {
  readonly name: string;
  readonly type: "text" | "number";
  readonly written: readonly string[];
  /** NaN where one is missing. */
  readonly values: ArrayLike<string | number>;
}

/** BIDS's `participants.tsv`, or the spreadsheet that stands in for it. */
export interface Participants {
  readonly file: string;
  readonly ids: readonly string[];
  /** Each row's line in the file. */
  readonly lines: readonly number[];
  /** All but the ids. */
  readonly columns: readonly Column[];
  readonly warnings: readonly string[];
}

/** In order of precedence. */
const ID_COLUMNS = [/^participant[_ -]?id$/i, /^(participant|subject|sub)([_ -]?id)?$/i];

/** Codes such as 007, and more digits than a number keeps. */
const CODE = /^0\d|^\d{16}/;
/** 1,234 is a thousand to some. */
const MAYBE_THOUSANDS = /^[+-]?[1-9]\d{0,2},\d{3}$/;

export function parseParticipants(bytes: Uint8Array, file: string): Participants {
  const { separator, header: written, rows } = findHeader(contentLines(decodeNames(bytes, file), file), file);
  if (rows.length === 0) throw badInput(`${file} lists no participants.`);
  checkNoRowIsQuoted(rows, separator, file);
  const header = alignHeader(written, rows, separator, file);
  checkRowLengths(header, rows, separator, file);
  const idColumn = columnNamed(header, ID_COLUMNS[0], file) ?? columnNamed(header, ID_COLUMNS[1], file) ?? 0;
  const nameless = rows.find((row) => cellAt(row, idColumn) === "");
  if (nameless)
    throw faultAt(file, nameless.line.number, "the participant's id is missing. Add it, or remove the row.");
  const columns = cellsOf(header).flatMap((name, column) =>
    name === "" || column === idColumn ? [] : [parseColumn(rows, column, name, file)],
  );
  const warnings = columns
    .filter(({ type, written }) => type === "number" && written.some((cell) => cell.includes(",")))
    .map(({ name }) => `${file}: the commas in column ${shown(name)} were read as decimal marks.`);
  if (header !== written) warnings.push(`${file}: the first cell of each row was skipped as one of R's row names.`);
  const ids = rows.map((row) => cellAt(row, idColumn));
  return { file, ids, lines: rows.map(({ line }) => line.number), columns, warnings };
}

function findHeader(lines: readonly Line[], file: string): { separator: Separator; header: Row; rows: Row[] } {
  const found = findNamedHeader(
    lines,
    (cells) => cells.some((cell) => ID_COLUMNS.some((name) => name.test(cell))),
    file,
  );
  if (found) return found;
  throw badInput(`${file} has no column participant_id. Give that name to the column that names the participants.`);
}

/** Numbers only if all cells are beyond doubt. Text is kept as written. */
function parseColumn(rows: readonly Row[], column: number, name: string, file: string): Column {
  const written = rows.map((row) => cellAt(row, column));
  const commas = written.filter((cell) => cell.includes(","));
  const holdsNumbers =
    written.some(isNumber) &&
    written.every((cell) => cell === "" || (isNumeric(cell) && !CODE.test(cell))) &&
    (commas.length === 0 || !commas.every((cell) => MAYBE_THOUSANDS.test(cell)));
  return holdsNumbers
    ? { name, type: "number", written, values: numbersIn(rows, column, name, file) }
    : { name, type: "text", written, values: written.map((cell) => (/^(#?n\/a)?$/i.test(cell) ? NaN : cell)) };
}
