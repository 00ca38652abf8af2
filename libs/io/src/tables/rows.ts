import { faultAt, pastLimit } from "./faults.js";
import { MAX_CELLS, MAX_COLUMNS } from "./limits.js";
import { closingQuote, type Line } from "./lines.js";
import type { Separator } from "./separator.js";

/** A line divided into cells. Only their places are kept, since few columns of a confound table are ever read. */
export interface Row {
  readonly line: Line;
  /** Where each cell ends in the line, empty ones included. The next starts one character later. */
  readonly ends: Uint32Array;
  /** The number of cells up to the last filled one. */
  readonly width: number;
}

const writtenAt = ({ line, ends }: Pick<Row, "line" | "ends">, column: number): string =>
  column >= ends.length ? "" : line.text.slice(column === 0 ? 0 : ends[column - 1] + 1, ends[column]);

/** A cell, trimmed and out of its quotes; empty beyond the end of the row. */
export const cellAt = (row: Pick<Row, "line" | "ends">, column: number): string => unquoted(writtenAt(row, column));

export const isQuotedAt = (row: Row, column: number): boolean => writtenAt(row, column).trimStart().startsWith('"');

export const cellsOf = (row: Row): string[] => Array.from({ length: row.width }, (_, column) => cellAt(row, column));

export function unquoted(written: string): string {
  const cell = written.trim();
  const isQuoted = cell.startsWith('"') && closingQuote(cell, 0) === cell.length - 1;
  return isQuoted ? cell.slice(1, -1).replaceAll('""', '"').trim() : cell;
}

/** The lines that have a filled cell, as rows. */
export function splitRows(lines: readonly Line[], separator: Separator, file: string): Row[] {
  const rows: Row[] = [];
  let cells = 0;
  for (const line of lines) {
    const ends = cellEnds(line.text, separator);
    if (ends.length > MAX_COLUMNS) throw pastLimit(`${file}, line ${line.number},`, MAX_COLUMNS, "columns");
    cells += ends.length;
    if (cells > MAX_CELLS) throw pastLimit(file, MAX_CELLS, "cells");
    let width = ends.length;
    while (width > 0 && cellAt({ line, ends }, width - 1) === "") width--;
    if (width > 0) rows.push({ line, ends, width });
  }
  return rows;
}

/** The comment above a row as a header, if it has a name for each cell: numpy writes headers behind a `#`. */
export function commentAsHeader(row: Row, separator: Separator, file: string): Row | undefined {
  const { comment } = row.line;
  if (!comment) return undefined;
  const readings = [{ ...comment, text: comment.text.replace("#", "") }, comment];
  return splitRows(readings, separator, file).find(({ width }) => width === row.width);
}

const isPadding = (character: string, separator: Separator): boolean =>
  character === " " || (character === "\t" && separator !== "\t");

function nextSeparator(text: string, from: number, separator: Separator): number {
  if (separator !== " ") {
    const at = text.indexOf(separator, from);
    return at < 0 ? text.length : at;
  }
  let at = from;
  while (at < text.length && !isPadding(text[at], separator)) at++;
  return at;
}

/** Stops one cell past the limit. */
function cellEnds(line: string, separator: Separator): Uint32Array {
  const text = separator === " " ? line.trimEnd() : line;
  const isPlain = separator !== " " && !text.includes('"');
  const ends: number[] = [];
  for (let start = 0; start <= text.length && ends.length <= MAX_COLUMNS;) {
    const end = isPlain ? nextSeparator(text, start, separator) : endOfCell(text, start, separator);
    ends.push(end);
    start = end + 1;
  }
  return new Uint32Array(ends);
}

function endOfCell(text: string, start: number, separator: Separator): number {
  let first = start;
  while (isPadding(text[first], separator)) first++;
  const close = text[first] === '"' ? closingQuote(text, first) : -1;
  if (close >= 0) {
    let next = close + 1;
    while (isPadding(text[next], separator)) next++;
    if (separator === " " && next > close + 1) return close + 1;
    if (next === text.length || text[next] === separator) return next;
  }
  return nextSeparator(text, first, separator);
}

/** Two stray quotes, such as ditto marks, look like one cell that has swallowed the rows between them. */
export function checkNoRowIsQuoted(rows: readonly Row[], separator: Separator, file: string): void {
  const holdsRow = (row: Row, column: number): boolean => {
    const cell = writtenAt(row, column);
    return cell.includes("\n") && cell.split(separator, MAX_COLUMNS).length >= Math.max(row.width, 2);
  };
  const row = rows.find((row) => row.line.text.includes("\n") && row.ends.some((_, column) => holdsRow(row, column)));
  if (row) {
    throw faultAt(file, row.line.number, "a quote opens here and closes in a later row. Remove it, or close it here.");
  }
}
