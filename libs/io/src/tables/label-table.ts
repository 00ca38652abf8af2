/** Divides the lines of a label file into a header and columns. */
import { FornixError } from "@fornix/errors";
import { MAX_LABEL_COLUMNS } from "./limits.js";
import type { Line } from "./lines.js";
import {
  type Cells,
  isNameHeading,
  isValueHeading,
  listReadings,
  makeLabel,
  nameColumn,
  type Reading,
} from "./label-columns.js";
import { checkedName, columnNamed, holdsSides, lastNameAt } from "./names.js";
import { isNumber, isNumeric, wholeNumber } from "./numbers.js";
import { checkCommasInNames, checkRowLengths } from "./row-lengths.js";
import { alignHeader, startsWithQuotedRowNumbers } from "./row-names.js";
import {
  cellAt,
  cellsOf,
  checkNoRowIsQuoted,
  commentAsHeader,
  isQuotedAt,
  splitRows,
  unquoted,
  type Row,
} from "./rows.js";
import { linesWith, SEPARATORS, type Separator } from "./separator.js";

export type LabelTable =
  | { readonly kind: "values"; readonly readings: readonly Reading[] }
  /** A table with no column of values. */
  | { readonly kind: "names"; readonly names: readonly string[] }
  /** Lines such as "Area 4", which may be whole names, or names and values. */
  | { readonly kind: "names-or-values"; readonly readings: readonly Reading[] };

interface Divided {
  readonly separator: Separator;
  readonly rows: readonly Row[];
}

const INDEX = /^index$/i;
const NAME = /^name$/i;
/** What R and pandas put over their row numbers. */
const UNNAMED = /^(?:|Unnamed: 0|\.\.\.1)$/;

/** Nothing if the lines are not a table. */
export function readLabelTable(lines: readonly Line[], file: string): LabelTable | undefined {
  const divisions = SEPARATORS.filter((separator) => linesWith(separator, lines) > 0).map((separator) => ({
    separator,
    rows: splitRows(lines, separator, file),
  }));
  for (const { separator, rows } of divisions) {
    const at = rows.findIndex(isHeader);
    if (at >= 0) return underHeader(rows[at], { separator, rows: rows.slice(at + 1) }, file);
    const header = rows.length > 0 ? commentAsHeader(rows[0], separator, file) : undefined;
    if (header && isHeader(header)) return underHeader(header, { separator, rows }, file);
  }
  return readWorkbench(lines, file) ?? readValueFirst(divisions, file) ?? readValueLater(divisions, file);
}

function isHeader(row: Row): boolean {
  const cells = /index/i.test(row.line.text) ? cellsOf(row) : [];
  return cells.some((cell) => INDEX.test(cell)) && cells.some((cell) => NAME.test(cell));
}

const isWhole = (cell: string): boolean => wholeNumber(cell) !== undefined;

const startsWithValue = (row: Row): boolean => row.ends.length > 1 && isWhole(cellAt(row, 0));

const hasValue = (row: Row): boolean => row.width > 1 && cellsOf(row).some(isWhole);

const holdsForMost = (rows: readonly Row[], test: (row: Row) => boolean): boolean =>
  rows.filter(test).length > rows.length / 2;

/** A row whose value is mistyped or missing, which must not pass for a header. */
const hasBrokenValue = (row: Row): boolean =>
  row.width > 1 && (isNumeric(cellAt(row, 0)) || /(?:^|\s)\p{Nd}|^inf$|^#.+[!?]$/iu.test(cellAt(row, 0)));

/** Value, name, red, green, blue and transparency. */
const isColourRow = (row: Row): boolean =>
  row.width === 6 && cellsOf(row).every((cell, column) => column === 1 || isNumber(cell));

function underHeader(written: Row, { separator, rows }: Divided, file: string): LabelTable {
  checkNoRowIsQuoted(rows, separator, file);
  const valueColumn = columnNamed(written, INDEX, file) ?? 0;
  const fitsShifted = rows.every((row) => isWhole(cellAt(row, valueColumn + 1)));
  const header = fitsShifted ? alignHeader(written, rows, separator, file) : written;
  const [values, names] = [INDEX, NAME].map((heading) => columnNamed(header, heading, file) ?? 0);
  const nameIsLast = names === header.width - 1;
  // Cells after a name can have been cut from it only by a separator that names contain.
  if (separator === "," || (separator === " " && !nameIsLast)) checkLongRows(header, rows, separator, file);
  const nameOf = (row: Row): string => (nameIsLast ? lastNameAt(row, names, separator) : cellAt(row, names));
  const other = holdsSides(rows.map(nameOf)) ? nameColumn(toCells(header, rows), values, file) : undefined;
  const labels = rows.map((row) =>
    makeLabel(cellAt(row, values), other === undefined ? nameOf(row) : cellAt(row, other), row.line.number, file),
  );
  return { kind: "values", readings: [{ source: 'the column "index"', labels }] };
}

function checkLongRows(header: Row, rows: readonly Row[], separator: Separator, file: string): void {
  const full = rows.filter((row) => row.width >= header.width);
  checkRowLengths(header, full, separator, file);
}

/** Connectome Workbench gives each label two lines: its name, then its value, red, green, blue and alpha. */
function readWorkbench(lines: readonly Line[], file: string): LabelTable | undefined {
  const isKey = ({ text }: Line): boolean => /^\s*-?\d+(?:\s+[\d.]+){4}\s*$/.test(text);
  if (lines.length % 2 !== 0 || !lines.every((line, i) => isKey(line) === (i % 2 === 1))) return undefined;
  const labels = lines
    .filter(isKey)
    .map(({ text, number }, i) => makeLabel(text.trim().split(/\s/)[0], unquoted(lines[2 * i].text), number, file));
  return { kind: "values", readings: [{ source: "every second line", labels }] };
}

/** Most lines start with a whole number, which is the value or else a row's number. */
function readValueFirst(divisions: readonly Divided[], file: string): LabelTable | undefined {
  const numbered = divisions.filter(({ rows }) => holdsForMost(rows, startsWithValue));
  if (numbered.length === 0) return undefined;
  // Colour tables are lined up by eye, with any mixture of tabs and spaces.
  const isTidy = numbered[0].rows.every(
    (row, _, [first]) => row.width === first.width && row.width > 2 && cellAt(row, 1),
  );
  const colours = isTidy ? undefined : numbered.find(({ rows }) => rows.every(isColourRow));
  const { separator, rows } = colours ?? numbered[0];
  let start = rows.findIndex(startsWithValue);
  while (start > 0 && hasBrokenValue(rows[start - 1])) start--;
  return readColumns(divide({ separator, rows }, start, file), file);
}

/** The lines start with text. The values are in a later column, or the header shows a table without any. */
function readValueLater(divisions: readonly Divided[], file: string): LabelTable | undefined {
  for (const { separator, rows } of divisions) {
    const wide = rows.findIndex((row) => row.width > 1);
    if (wide < 0 || rows.length < 2 || !holdsForMost(rows, (row) => row.width > 1)) continue;
    const isHeaded = !hasValue(rows[wide]) && cellsOf(rows[wide]).some(isNameHeading);
    const hasValues = rows.filter(hasValue).length >= Math.max(rows.length / 2, isHeaded ? 1 : 2);
    const start = hasValues ? rows.findIndex(hasValue) : wide + 1;
    if (separator !== " ") {
      const isTable = isHeaded && (separator !== "," || cellsOf(rows[wide]).some((cell) => /^\w*names?$/i.test(cell)));
      if (hasValues || (isTable && start < rows.length))
        return readColumns(divide({ separator, rows }, start, file), file);
    } else if (hasValues && rows.slice(start).every(hasValue)) {
      try {
        return { kind: "names-or-values", readings: listReadings(divide({ separator, rows }, start, file), file) };
      } catch (error) {
        // What is no sound table is still a list of names.
        if (!(error instanceof FornixError)) throw error;
      }
    }
  }
  return undefined;
}

function readColumns(table: Cells, file: string): LabelTable | undefined {
  const readings = listReadings(table, file);
  if (readings.length > 0) return { kind: "values", readings };
  if (!table.headings) return undefined;
  const names = table.columns[nameColumn(table, undefined, file)];
  return { kind: "names", names: names.map((name, row) => checkedName(name, table.lines[row], file)) };
}

/** The rows from `start` on, under the row above them if that is a header. */
function divide({ separator, rows: all }: Divided, start: number, file: string): Cells {
  checkNoRowIsQuoted(all, separator, file);
  const rows = all.slice(start);
  const above = start > 0 && all[start - 1].width > 1 ? all[start - 1] : undefined;
  const isRagged = rows.some((row) => row.width !== rows[0].width);
  // Between spaces, a title cannot be told from a header but by its words.
  const isTitle = !above || (separator === " " && (isRagged || !cellsOf(above).some(isNameHeading)));
  const header = isTitle ? undefined : mayHaveRowNames(above, rows) ? alignHeader(above, rows, separator, file) : above;
  if (separator === " ") {
    // Words that happen to be as many as the headings may still be one name.
    const hasColumns = header !== above || rows.every(hasLaterValue);
    return header && hasColumns && header.width === rows[0].width ? toCells(header, rows) : joinNames(rows);
  }
  if (separator === ",") {
    const regions = rows.filter((row) => hasValue(row) && cellAt(row, 0) !== "0");
    checkCommasInNames(regions, file);
    if (header && !rows.some(startsWithValue)) checkLongRows(header, rows, separator, file);
  }
  return toCells(header, rows);
}

const hasLaterValue = (row: Row): boolean => cellsOf(row).slice(1).some(isWhole);

/** Whether the first heading could belong to the second column. */
function mayHaveRowNames(header: Row, rows: readonly Row[]): boolean {
  const first = cellAt(header, 0);
  if (isValueHeading(first) && !isNameHeading(first)) return rows.every((row) => isWhole(cellAt(row, 1)));
  return /name/i.test(first) || rows.every(hasLaterValue) || rows.every((row) => isQuotedAt(row, 0));
}

function toCells(header: Row | undefined, rows: readonly Row[]): Cells {
  const width = rows.reduce((most, row) => Math.max(most, row.width), 2);
  return {
    headings: header && cellsOf(header),
    columns: Array.from({ length: Math.min(width, MAX_LABEL_COLUMNS) }, (_, column) =>
      rows.map((row) => cellAt(row, column)),
    ),
    lines: rows.map(({ line }) => line.number),
    hasRowNumbers: header ? UNNAMED.test(cellAt(header, 0)) : startsWithQuotedRowNumbers(rows),
  };
}

/** How many of the cells are numbers before the first that is not. */
function leadingNumbers(cells: readonly string[]): number {
  const text = cells.findIndex((cell) => !isNumber(cell));
  return text < 0 ? cells.length : text;
}

const least = (counts: readonly number[]): number => counts.reduce((a, b) => Math.min(a, b), Infinity);

/** Where spaces separate the cells, a name may have spaces of its own, and reaches up to the columns of numbers. */
function joinNames(rows: readonly Row[]): Cells {
  const table = toCells(undefined, rows);
  const { columns } = table;
  const valued = rows.filter(startsWithValue);
  const isValueFirst = valued.length > rows.length / 2;
  const cells = (isValueFirst ? valued : rows).map(cellsOf);
  const before = least(cells.map((row) => Math.min(leadingNumbers(row), row.length - 1)));
  const after = least(cells.map((row) => leadingNumbers(row.slice(before + 1).reverse())));
  if (rows.every((row) => row.width === columns.length)) {
    const count = (column: number): number => new Set(columns[column]).size;
    // The first word is a column of its own if it tells the rows apart: a short name, or AAL's code.
    const isOwnColumn = isValueFirst
      ? before < 4 && count(before) >= count(0) && !holdsSides(columns[before])
      : count(0) === rows.length && columns[0].every((cell) => /^[A-Z][A-Z\d_.]+$/.test(cell));
    if (isOwnColumn || (!isValueFirst && after === 0)) return table;
  }
  const joined = rows.map((row) => cellsOf(row).slice(before, row.width - after));
  const ends = Array.from({ length: after }, (_, i) => rows.map((row) => cellAt(row, row.width - after + i)));
  return { ...table, columns: [...columns.slice(0, before), joined.map((words) => words.join(" ")), ...ends] };
}
