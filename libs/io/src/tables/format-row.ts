const FORMULA = /^\s*[=+\-@]|^[\t\r]/;
const SIGNED_NUMBER = /^[+-](?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
/** Besides the separator: what would end the cell, be trimmed from it, or make its line a comment. */
const NEEDS_QUOTES = /["\n\r]|^[\s#]|\s$/;

/**
 * One line of TSV or CSV, with its line end. Numbers keep every digit. Text that a spreadsheet would run as a formula
 * gets an apostrophe in front.
 */
export function formatRow(cells: readonly (string | number)[], separator: "\t" | ","): string {
  const line = cells.map((cell) => (typeof cell === "number" ? formatNumber(cell) : formatText(cell, separator)));
  // Readers skip a blank line.
  return `${line.length === 1 && line[0] === "" ? '""' : line.join(separator)}\n`;
}

function formatNumber(value: number): string {
  if (Number.isFinite(value)) return String(value);
  return Number.isNaN(value) ? "n/a" : value > 0 ? "Inf" : "-Inf";
}

function formatText(cell: string, separator: string): string {
  const text = FORMULA.test(cell) && !SIGNED_NUMBER.test(cell) ? `'${cell}` : cell;
  return text.includes(separator) || NEEDS_QUOTES.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
