import { faultAt, shown } from "./faults.js";
import { cellAt, cellsOf, type Row } from "./rows.js";

const NUMBER = /^[+\-−]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+\-−]?\d+)?$/i;
const MISSING = /^(?:n\/a|na|nan|#n\/a)$/i;
/** 1,234 and 1.234: decimals to some, thousands to others. */
const ONE_GROUP = /^[+\-−]?[1-9]\d{0,2}[.,]\d{3}$/;
const GROUPED = /^[+\-−]?\d{1,3}(?:[.,'’\s]\d{3}){1,6}(?:[.,]\d+)?$/;

export const isNumber = (cell: string): boolean => NUMBER.test(cell);

/** A number, or a word for a missing one. */
export const isNumeric = (cell: string): boolean => NUMBER.test(cell) || MISSING.test(cell);

const toNumber = (cell: string): number => Number(cell.replace(",", ".").replaceAll("−", "-"));

/** The value of 7, 7.0 or 7e0. Not of "7.", which numbers a list, nor of 7.000, which may be seven thousand. */
export function wholeNumber(cell: string): number | undefined {
  if (!isNumber(cell) || ONE_GROUP.test(cell) || /[.,]$/.test(cell)) return undefined;
  const value = toNumber(cell);
  return Number.isSafeInteger(value) ? value : undefined;
}

/** Whether cells count 0, 1, 2... or 1, 2, 3... */
export function countsUp(cells: readonly string[]): boolean {
  const first = wholeNumber(cells[0] ?? "");
  return (first === 0 || first === 1) && cells.every((cell, i) => wholeNumber(cell) === first + i);
}

/** A column's values, NaN where one is missing. `name` is for messages. */
export function numbersIn(rows: readonly Row[], column: number, name: string, file: string): Float64Array {
  const cells = rows.map((row) => cellAt(row, column));
  const fail = (row: number, problem: string): never => {
    throw faultAt(file, rows[row].line.number, `column ${shown(name)} holds ${shown(cells[row])}, ${problem}`);
  };
  const values = Float64Array.from(cells, (cell, row) => {
    if (cell === "" || MISSING.test(cell)) return NaN;
    if (isNumber(cell)) {
      const value = toNumber(cell);
      return Number.isFinite(value) ? value : fail(row, "which is too large.");
    }
    return GROUPED.test(cell)
      ? fail(row, "which has a thousands separator. Save the numbers without one.")
      : fail(row, "which is not a number. Write a plain number, or n/a if there is none.");
  });
  const grouped = rowWithThousands(rows, cells, ",", ".") ?? rowWithThousands(rows, cells, ".", ",");
  if (grouped !== undefined) {
    fail(grouped, "while other numbers have another decimal mark. Use one mark, and no thousands separator.");
  }
  return values;
}

/** A mark probably groups thousands if it always could, and numbers nearby have the other mark. */
function rowWithThousands(
  rows: readonly Row[],
  cells: readonly string[],
  mark: string,
  otherMark: string,
): number | undefined {
  const first = cells.findIndex((cell) => cell.includes(mark));
  if (first < 0 || cells.some((cell) => cell.includes(mark) && !ONE_GROUP.test(cell))) return undefined;
  const hasOtherMark = (cell: string): boolean => cell.includes(otherMark) && isNumber(cell);
  return cells.some(hasOtherMark) || cellsOf(rows[first]).some(hasOtherMark) ? first : undefined;
}
