import { badInput, suggest } from "@fornix/errors";
import { faultAt, shortened, shown } from "./faults.js";
import { contentLines, type Line } from "./lines.js";
import { countsUp, isNumeric, numbersIn } from "./numbers.js";
import { checkRowLengths } from "./row-lengths.js";
import { alignHeader } from "./row-names.js";
import { cellAt, cellsOf, checkNoRowIsQuoted, commentAsHeader, splitRows, type Row } from "./rows.js";
import { likelySeparators, type Separator } from "./separator.js";
import { decodeText } from "./text.js";

/** A table with a header. Names match in any case, and a column is checked only when it is read. */
export interface Table {
  readonly file: string;
  /** As written, in order. A column without a name is left out. */
  readonly columns: readonly string[];
  readonly rowCount: number;
  has(name: string): boolean;
  /** A new array, with NaN where a value is missing. */
  numbers(name: string): Float64Array;
  /** The line of the file, from 1, for a row counted from 0. */
  lineOf(row: number): number;
}

export interface TextTable extends Table {
  /** The line of the file, from 1. */
  readonly headerLine: number;
  /** The cells as text, trimmed and out of their quotes. */
  texts(name: string): string[];
}

interface Layout {
  readonly separator: Separator;
  readonly header: Row;
  readonly rows: readonly Row[];
}

export function parseTable(bytes: Uint8Array, file: string, decode = decodeText): TextTable {
  const { separator, header: written, rows } = findLayout(contentLines(decode(bytes, file), file), file);
  checkNoRowIsQuoted(rows, separator, file);
  const header = alignHeader(written, rows, separator, file);
  checkRowLengths(header, rows, separator, file);
  const names = cellsOf(header);
  const columns = names.filter((name) => name !== "");
  const places = new Map<string, number[]>();
  for (const [column, name] of names.entries()) {
    if (name === "") continue;
    const earlier = places.get(name.toLowerCase());
    if (earlier) earlier.push(column);
    else places.set(name.toLowerCase(), [column]);
  }

  function findColumn(name: string): number {
    const found = places.get(name.toLowerCase());
    if (!found) {
      const advice = suggest(name, columns.map(shortened));
      throw faultAt(file, header.line.number, `the header has no column ${shown(name)}. ${advice}`);
    }
    if (found.length > 1) {
      const problem = `columns ${found[0] + 1} and ${found[1] + 1} are both named ${shown(name)}.`;
      throw faultAt(file, header.line.number, `${problem} Rename or remove one.`);
    }
    return found[0];
  }

  return {
    file,
    columns,
    rowCount: rows.length,
    headerLine: header.line.number,
    has: (name) => places.has(name.toLowerCase()),
    numbers(name) {
      const column = findColumn(name);
      return numbersIn(rows, column, names[column], file);
    },
    texts(name) {
      const column = findColumn(name);
      return rows.map((row) => cellAt(row, column));
    },
    lineOf: (row) => rows[row].line.number,
  };
}

/** The first likely separator that yields a header: decimal commas can be in most lines without separating cells. */
function findLayout(lines: readonly Line[], file: string): Layout {
  let firstRow: Row | undefined;
  for (const separator of likelySeparators(lines)) {
    const all = splitRows(lines, separator, file);
    if (all.length === 0) continue;
    const rows = all.slice(countTitles(all, separator));
    if (!isData(rows[0])) return { separator, header: rows[0], rows: rows.slice(1) };
    const header = commentAsHeader(rows[0], separator, file);
    if (header && !isData(header)) return { separator, header, rows };
    firstRow ??= rows[0];
    if (separator !== "," || lines.some(({ text }) => /,\D|\.\d+,|,\d+,/.test(text))) break;
  }
  if (!firstRow) throw badInput(`${file} is empty, but should hold a table with a header.`);
  const { number, comment } = firstRow.line;
  const remedy = comment
    ? `Line ${comment.number} starts with # and is skipped; if it is the header, remove the #.`
    : "Add a line that names the columns or, for a motion file, set its `format` to spm, fsl, afni or hcp.";
  throw faultAt(file, number, `found numbers where the header should be. ${remedy}`);
}

function isData(row: Row): boolean {
  const cells = cellsOf(row).filter((cell) => cell !== "");
  // pandas names columns 0, 1, 2... when it is given no names.
  if (cells.length > 2 && cells[0] === "0" && countsUp(cells)) return false;
  return cells.filter((cell) => cell.split(/\s+/, 2).every(isNumeric)).length > cells.length / 2;
}

/** A title has one cell, unless its own commas or spaces divide it; then the line of names below gives it away. */
function countTitles(rows: readonly Row[], separator: Separator): number {
  const firstWide = rows.findIndex((row) => row.width > 1);
  let titles = Math.max(firstWide, 0);
  for (; titles + 1 < rows.length && !isData(rows[titles]); titles++) {
    const [row, next] = [rows[titles], rows[titles + 1]];
    if (cellsOf(next).some(isNumeric)) break;
    if (next.width <= row.width && separator !== " " && firstWide >= 0) break;
  }
  return titles;
}
