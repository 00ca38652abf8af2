import { faultAt, shown } from "./faults.js";
import { isNumber } from "./numbers.js";
import { cellAt, cellsOf, type Row } from "./rows.js";
import type { Separator } from "./separator.js";

/** A name in the last column. Where spaces separate the cells, it runs to the end of the line. */
export const lastNameAt = (row: Row, column: number, separator: Separator): string =>
  separator === " " ? cellsOf(row).slice(column).join(" ") : cellAt(row, column);

const SIDE = /^(?:[lr]h?|left|right)$/i;
const NO_SIDE = /^(?:[bcmv]|both|bilateral|mid(?:line)?|vermis|n\/?a|none|-|)$/i;
const HEX_COLOUR = /^#[\da-f]{6,8}$/i;

/** Whether a column only tells left from right. */
export const holdsSides = (cells: readonly string[]): boolean =>
  cells.some((cell) => SIDE.test(cell)) && cells.every((cell) => SIDE.test(cell) || NO_SIDE.test(cell));

/** Whether a column has words, and not just numbers, colours or sides. */
export const holdsNames = (cells: readonly string[]): boolean =>
  cells.some((cell) => /\p{L}/u.test(cell) && !isNumber(cell) && !HEX_COLOUR.test(cell)) && !holdsSides(cells);

/** A name that can head a column of results. */
export function checkedName(name: string, line: number, file: string): string {
  if (name === "") throw faultAt(file, line, "the name is missing. Give every row one.");
  if (name.includes("\n")) throw faultAt(file, line, `the name ${shown(name)} has a line break. Put it on one line.`);
  return name;
}

/** The one column whose name matches, if any. */
export function columnNamed(header: Row, pattern: RegExp, file: string): number | undefined {
  const names = cellsOf(header);
  const first = names.findIndex((name) => pattern.test(name));
  const last = names.findLastIndex((name) => pattern.test(name));
  if (first !== last) {
    const problem = `columns ${first + 1} and ${last + 1} could both be ${shown(names[first])}.`;
    throw faultAt(file, header.line.number, `${problem} Rename or remove one.`);
  }
  return first < 0 ? undefined : first;
}
