/** R's `write.table` starts each row with a name for which the header has no cell. */
import { faultAt, shown } from "./faults.js";
import { isNumber } from "./numbers.js";
import { cellAt, cellsOf, isQuotedAt, type Row, splitRows } from "./rows.js";
import type { Separator } from "./separator.js";

const ROW_NUMBER = /^[1-9]\d*$/;

/** Whether the first cells are quoted numbers while other numbers are bare, which only row names are. */
export const startsWithQuotedRowNumbers = (rows: readonly Row[]): boolean =>
  rows.every((row) => isQuotedAt(row, 0) && ROW_NUMBER.test(cellAt(row, 0))) && rows.some(hasBareNumber);

const hasBareNumber = (row: Row): boolean => cellsOf(row).some((cell, i) => isNumber(cell) && !isQuotedAt(row, i));

/**
 * The header, with an unnamed first column added if the rows start with row names. Where the extra cell could as well
 * be an unnamed last column, the file is refused.
 */
export function alignHeader(header: Row, rows: readonly Row[], separator: Separator, file: string): Row {
  const { width } = header;
  if (rows.length === 0 || header.ends.length > width) return header;
  if (!rows.every((row) => row.ends.length > width && row.width <= width + 1)) return header;
  const firsts = rows.map((row) => cellAt(row, 0));
  if (firsts.includes("") || new Set(firsts).size < rows.length) return header;

  const filled = rows.filter((row) => row.width > width).length;
  const isFull = filled === rows.length;
  const areNumbers = firsts.every((cell) => ROW_NUMBER.test(cell));
  // Sorting a data frame shuffles its row numbers, and taking a subset leaves gaps.
  const areAllNumbers = areNumbers && firsts.every((cell) => Number(cell) <= rows.length);
  const areQuoted = rows.every((row) => isQuotedAt(row, 0));
  const quotesOnlyText = areQuoted && rows.some(hasBareNumber);
  const areRepeated = cellsOf(rows[0]).some((_, i) => i > 0 && rows.every((row, r) => cellAt(row, i) === firsts[r]));
  const isCertain = areNumbers
    ? (quotesOnlyText && filled > 0) || (isFull && areAllNumbers && (areQuoted || rows.length > 1))
    : isFull && (quotesOnlyText || (areRepeated && !firsts.some(isNumber)));
  if (isCertain) return splitRows([{ ...header.line, text: `""${separator}${header.line.text}` }], separator, file)[0];
  // Between commas, bare numbers are more likely cut at a decimal comma, which the check of lengths reports.
  const mayBeDecimals = separator === "," && !areQuoted && rows.every((row) => /^\d+$/.test(cellAt(row, 1)));
  const mayBeRowNames = areNumbers
    ? (areAllNumbers || !mayBeDecimals) && (filled > 0 || quotesOnlyText)
    : isFull && rows.length > 1 && separator !== "," && !firsts.some(isNumber);
  if (!mayBeRowNames) return header;
  const [name, first, second] = [cellAt(header, 0), firsts[0], cellAt(rows[0], 1)].map(shown);
  throw faultAt(
    file,
    rows[0].line.number,
    `every row has one cell more than the header, so ${name} is either ${first}, with an unnamed last column, or ` +
      `${second}, after a row name as R writes it. Give every column a name, or save without row names.`,
  );
}
