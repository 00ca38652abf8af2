import { counted, type FornixError } from "@fornix/errors";
import { faultAt } from "./faults.js";
import { countsUp, isNumeric } from "./numbers.js";
import { cellAt, cellsOf, type Row } from "./rows.js";
import type { Separator } from "./separator.js";

/** Above this share of the rows, ending early is the file's habit and not an accident. */
const RARE = 0.05;

/**
 * Refuses rows whose cells may not be under their names. A file may leave out empty cells at the end of a line and
 * may have columns without a name, so a row of another length is a fault only where the other rows speak against it.
 */
export function checkRowLengths(header: Row, rows: readonly Row[], separator: Separator, file: string): void {
  const long = firstLongRow(header, rows, separator);
  if (long) throw lengthFault(header, long, remedyForLongRow(header, rows, separator), file);
  const short = firstShortRow(header, rows, separator);
  if (short) throw lengthFault(header, short, "Restore what was lost, or write n/a for each missing value.", file);
}

/** Without a header to count against, a comma in a name shows only as a row that is longer than another. */
export function checkCommasInNames(rows: readonly Row[], file: string): void {
  const fewest = rows.reduce((least, row) => Math.min(least, row.ends.length), Infinity);
  const long = rows.find((row) => row.width > fewest);
  if (long) {
    throw faultAt(file, long.line.number, `this row has ${long.width} cells, but another has ${fewest}. ${COMMAS}`);
  }
}

const COMMAS = "Commas separate the cells here, so put quotes around names with a comma and around decimal commas.";

function lengthFault(header: Row, row: Row, remedy: string, file: string): FornixError {
  const counts = `${counted(row.width, "cell")}, but the header on line ${header.line.number} has ${header.width}`;
  return faultAt(file, row.line.number, `this row has ${counts}. ${remedy}`);
}

const holdsNumbers = (rows: readonly Row[], column: number): boolean =>
  rows.every((row) => cellAt(row, column) === "" || isNumeric(cellAt(row, column)));

function firstLongRow(header: Row, rows: readonly Row[], separator: Separator): Row | undefined {
  const long = rows.filter((row) => row.width > header.width);
  if (long.length === 0) return undefined;
  // Text beyond a last column of numbers is a note. Beyond a column of text, it may have been pushed there.
  const notesAreSafe = holdsNumbers(rows, header.width - 1);
  return long.find((row) => {
    // Joined by commas, a longer line may come from decimal commas or from a comma in a name.
    const isUnderEmptyName = (separator === "," ? row.ends.length : row.width) <= header.ends.length;
    if (cellsOf(row).slice(header.width).some(isNumeric)) {
      const isFullColumn = long.length > rows.length / 2;
      return !(isUnderEmptyName && isFullColumn && (separator !== "," || row.line.text.includes(".")));
    }
    return !notesAreSafe && !(isUnderEmptyName && !isNumeric(cellAt(row, header.width - 1)));
  });
}

function remedyForLongRow(header: Row, rows: readonly Row[], separator: Separator): string {
  if (separator === ",") return COMMAS;
  if (rows.every((row) => row.width > header.width) && countsUp(rows.map((row) => cellAt(row, 0)))) {
    return "The rows seem to be numbered, as R does. Give the first column a name, or save without row names.";
  }
  if (separator === " ") return "Spaces separate the cells here, so put quotes around text with a space.";
  return "Remove the extra cells, or give every column a name.";
}

function firstShortRow(header: Row, rows: readonly Row[], separator: Separator): Row | undefined {
  const short = rows.filter((row) => row.ends.length < header.width);
  if (short.length === 0) return undefined;
  if (!holdsNumbers(rows, header.width - 1)) return firstWithTextPulledLeft(short, rows, header);
  // Between spaces an empty cell leaves no trace, wherever it stood.
  if (separator === " ") return short[0];
  // The first row rightly lacks derivatives, unless it shows that the file spells missing values out.
  const mayEndEarly = !cellsOf(rows[0]).some((cell) => /^n\/a$/i.test(cell));
  const suspects = short.filter((row) => row !== rows[0] || !mayEndEarly);
  const isHabit = suspects.length > Math.max(1, RARE * rows.length) || short.length === rows.length;
  return isHabit ? undefined : suspects[0];
}

/** A last column of notes may be left out at will, so a lost cell shows only as a note in a column of numbers. */
function firstWithTextPulledLeft(short: readonly Row[], rows: readonly Row[], header: Row): Row | undefined {
  const column = header.width - 2;
  const full = rows.filter((row) => row.ends.length >= header.width);
  return holdsNumbers(full, column) ? short.find((row) => !holdsNumbers([row], column)) : undefined;
}
