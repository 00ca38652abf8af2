import type { Line } from "./lines.js";
import { cellsOf, commentAsHeader, type Row, splitRows } from "./rows.js";
import { likelySeparators, type Separator } from "./separator.js";

/** Finds a header by the names that it must have. It is the first row with them, and what is above it is a title. */
export function findNamedHeader(
  lines: readonly Line[],
  isHeader: (cells: string[]) => boolean,
  file: string,
): { separator: Separator; header: Row; rows: Row[] } | undefined {
  for (const separator of likelySeparators(lines)) {
    const all = splitRows(lines, separator, file);
    const at = all.findIndex((row) => isHeader(cellsOf(row)));
    if (at >= 0) return { separator, header: all[at], rows: all.slice(at + 1) };
    const header = all.length > 0 ? commentAsHeader(all[0], separator, file) : undefined;
    if (header && isHeader(cellsOf(header))) return { separator, header, rows: all };
  }
  return undefined;
}
