import { badInput } from "@fornix/errors";
import { faultAt } from "./faults.js";
import { contentLines } from "./lines.js";
import { cellsOf, checkNoRowIsQuoted, splitRows } from "./rows.js";
import { linesWith } from "./separator.js";
import { decodeNames } from "./text.js";

/** An element file: one selector per line, without a header. Values are text, and may contain spaces. */
export function parseSelectors(bytes: Uint8Array, file: string): string[][] {
  const lines = contentLines(decodeNames(bytes, file), file);
  // Selectors differ in length, so the separator is the commonest one, however few lines have it.
  const [{ separator }] = (["\t", ",", ";"] as const)
    .map((separator) => ({ separator, count: linesWith(separator, lines) }))
    .sort((a, b) => b.count - a.count);
  const rows = splitRows(lines, separator, file);
  if (rows.length === 0) throw badInput(`${file} lists no elements. Write one per line, such as sub-01,rest.`);
  checkNoRowIsQuoted(rows, separator, file);
  return rows.map((row) => {
    const values = cellsOf(row);
    const empty = values.indexOf("");
    if (empty < 0) return values;
    throw faultAt(file, row.line.number, `value ${empty + 1} is empty. Only the last values may be left out.`);
  });
}
