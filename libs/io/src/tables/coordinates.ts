import { badInput } from "@fornix/errors";
import { faultAt, shown } from "./faults.js";
import { contentLines, type Line } from "./lines.js";
import { checkedName, columnNamed, holdsNames, holdsSides, lastNameAt } from "./names.js";
import { countsUp, isNumber, isNumeric, numbersIn, wholeNumber } from "./numbers.js";
import { checkCommasInNames, checkRowLengths } from "./row-lengths.js";
import { alignHeader, startsWithQuotedRowNumbers } from "./row-names.js";
import { cellAt, cellsOf, checkNoRowIsQuoted, commentAsHeader, splitRows, type Row } from "./rows.js";
import { likelySeparators, type Separator } from "./separator.js";
import { decodeNames } from "./text.js";

export interface CoordinateFile {
  readonly points: readonly (readonly [number, number, number])[];
  readonly names: readonly string[] | undefined;
}

interface Layout {
  readonly rows: readonly Row[];
  /** The columns of x, y and z, or the one column that holds all three. */
  readonly axes: readonly number[];
  /** Whether x runs to the left and y to the back. */
  readonly isLps?: boolean;
  readonly nameOf: (row: Row) => string;
}

const AXES = ["x", "y", "z"];
const AXIS_WORD = "(?:mm|mni|coord(?:inate)?s?|centroid|cent(?:er|re))";
/** Also "MNI_x", "x.mni", "centroid_x" and "x (mm)". */
const XYZ = AXES.map(
  (axis) => new RegExp(`^(?:${AXIS_WORD}[ _.-]?)?${axis}(?:[ _.-]?[([]?${AXIS_WORD}[)\\]]?){0,2}$`, "i"),
);
const RAS = [/^r$/i, /^a$/i, /^s$/i];
const LPS = [/^l$/i, /^p$/i, /^s$/i];
/** Over a column whose cells each hold a whole point, such as Gordon's "Centroid (MNI)". */
const POINT_HEADING = /mni|centroid|coord|xyz/i;
const POINT_CELL = /^[([]?\s*([^\s,;]+)(?:\s*[,;]\s*|\s+)([^\s,;]+)(?:\s*[,;]\s*|\s+)([^\s,;)\]]+)\s*[)\]]?$/;
const NAME_HEADINGS = [/^name$/i, /^label$/i, /^region$/i, /^roi$/i];
/** These count only over text: Schaefer's "ROI Label" is a number. */
const LONGER_NAME_HEADINGS = ["name", "label"].map(
  (word) => new RegExp(`^(?:roi|region|parcel|node|seed|area|label|structure)?[ _.-]?${word}s?$`, "i"),
);
const MAX_POINT_LENGTH = 100;
const ADD_HEADER = 'Head the columns "x", "y", "z" and "name".';

/** A table of x, y, z and an optional name, with or without a header. */
export function parseCoordinates(bytes: Uint8Array, file: string): CoordinateFile {
  const { rows, axes, isLps, nameOf } = findLayout(contentLines(decodeNames(bytes, file), file), file);
  if (rows.length === 0) throw badInput(`${file} has no points. Add a line of x, y and z for each.`);
  const isPacked = axes.length === 1;
  const numbers = isPacked ? rows.map((row) => unpackPoint(row, axes[0], file)) : rows;
  const [x, y, z] = AXES.map((name, axis) => {
    const values = numbersIn(numbers, isPacked ? axis : axes[axis], name, file);
    const missing = values.findIndex(Number.isNaN);
    if (missing < 0) return isLps && axis < 2 ? values.map((value) => 0 - value) : values;
    throw faultAt(file, rows[missing].line.number, `${name} is missing. Every point needs x, y and z.`);
  });
  const names = rows.map(nameOf);
  return {
    points: rows.map((_, i) => [x[i], y[i], z[i]]),
    names: names.some(Boolean) ? names.map((name, i) => checkedName(name, rows[i].line.number, file)) : undefined,
  };
}

const pointIn = (cell: string): string[] | undefined =>
  cell.length < MAX_POINT_LENGTH ? POINT_CELL.exec(cell)?.slice(1) : undefined;

const holdsPoint = (cell: string): boolean => pointIn(cell)?.every(isNumber) ?? false;

/** A cell that holds a whole point, as a row of three. */
function unpackPoint(row: Row, column: number, file: string): Row {
  const cell = cellAt(row, column);
  const point = pointIn(cell);
  if (!point) throw faultAt(file, row.line.number, `${shown(cell)} is not x, y and z. Write three numbers.`);
  return splitRows([{ ...row.line, text: point.join("\t") }], "\t", file)[0];
}

function axisHeadings(row: Row): RegExp[] | undefined {
  const cells = cellsOf(row);
  return [XYZ, RAS, LPS].find((headings) => headings.every((heading) => cells.some((cell) => heading.test(cell))));
}

const isHeader = (row: Row): boolean => axisHeadings(row) !== undefined;

/** A table with one column for the whole point. */
function packedLayout(all: readonly Row[], separator: Separator, file: string): Layout | undefined {
  const start = all.findIndex((row) => cellsOf(row).some(holdsPoint));
  if (start < 1 || all.slice(0, start).some(isHeader)) return undefined;
  const rows = all.slice(start);
  const header = alignHeader(all[start - 1], rows, separator, file);
  const axes = cellsOf(header).flatMap((heading, column) =>
    POINT_HEADING.test(heading) && holdsPoint(cellAt(rows[0], column)) ? [column] : [],
  );
  if (axes.length > 1) {
    const [first, second] = axes.map((column) => shown(cellAt(header, column)));
    throw faultAt(file, header.line.number, `the points could be under ${first} or ${second}. Keep one of them.`);
  }
  return axes.length === 1 ? withNames(header, rows, axes, separator, file) : undefined;
}

/** Generous, so that a first point with a mistyped cell is reported and not taken for a title. */
function isPoint(row: Row): boolean {
  const cells = cellsOf(row);
  const numeric = cells.filter((cell) => isNumeric(cell) || /^\W?\d/.test(cell));
  return numeric.length > 1 || isNumeric(cells[0]);
}

/** The first likely separator that yields three numbers: commas may be decimal marks or parts of names. */
function findLayout(lines: readonly Line[], file: string): Layout {
  const readings = Array.from(likelySeparators(lines), (separator) => ({
    separator,
    all: splitRows(lines, separator, file),
  }));
  const packed =
    readings[0].separator === "\n" ? undefined : packedLayout(readings[0].all, readings[0].separator, file);
  if (packed) return packed;
  const { separator, all } =
    readings.find(({ all }) => all.some((row) => isHeader(row) || cellsOf(row).filter(isNumber).length >= 3)) ??
    readings[0];
  checkNoRowIsQuoted(all, separator, file);
  const firstPoint = all.findIndex(isPoint);
  if (firstPoint < 0) throw badInput(`${file} has no points. Add a line of x, y and z for each.`);
  const at = all.slice(0, firstPoint).findLastIndex(isHeader);
  if (at >= 0) return underHeader(all[at], all.slice(at + 1), separator, file);

  const rows = all.slice(firstPoint);
  const above = firstPoint > 0 ? all[firstPoint - 1] : commentAsHeader(rows[0], separator, file);
  if (above && isHeader(above)) return underHeader(above, rows, separator, file);
  const layout = byPosition(rows, separator, file);
  if (above && separator !== " " && contradicts(above, layout.axes)) {
    throw faultAt(file, above.line.number, `the header does not show which columns are the axes. ${ADD_HEADER}`);
  }
  return layout;
}

/** Whether a header in other words, such as "pos_z", has an axis where another is expected. */
const contradicts = (header: Row, axes: readonly number[]): boolean =>
  cellsOf(header).some((cell, column) => {
    const axis = /(?<![a-z])[xyz](?![a-z])/.exec(cell.toLowerCase())?.[0];
    return header.width > 1 && axis !== undefined && axes[AXES.indexOf(axis)] !== column;
  });

function underHeader(written: Row, rows: readonly Row[], separator: Separator, file: string): Layout {
  const headings = axisHeadings(written) ?? XYZ;
  const axesUnder = (header: Row): number[] => headings.map((heading) => columnNamed(header, heading, file) ?? 0);
  const mayHaveRowNames = axesUnder(written).every((column) => rows.every((row) => isNumeric(cellAt(row, column + 1))));
  const header = mayHaveRowNames ? alignHeader(written, rows, separator, file) : written;
  return { ...withNames(header, rows, axesUnder(header), separator, file), isLps: headings === LPS };
}

function withNames(header: Row, rows: readonly Row[], axes: number[], separator: Separator, file: string): Layout {
  const name = nameColumn(header, rows, axes, file);
  const nameIsLast = name !== undefined && name >= header.width - 1;
  const runsOn = (row: Row): boolean => separator === " " && nameIsLast && !isNumber(cellAt(row, name));
  const countable = rows.filter((row) => !runsOn(row));
  checkRowLengths(header, countable, separator, file);
  if (name === undefined) return { rows, axes, nameOf: () => "" };
  return { rows, axes, nameOf: (row) => (nameIsLast ? lastNameAt(row, name, separator) : cellAt(row, name)) };
}

/** The column headed as names, or else the only one beside the axes, if it has text in every row. */
function nameColumn(header: Row, rows: readonly Row[], axes: readonly number[], file: string): number | undefined {
  const cellsIn = (column: number): string[] => rows.map((row) => cellAt(row, column));
  const under = (headings: readonly RegExp[]): number[] =>
    headings.flatMap((heading) => cellsOf(header).flatMap((cell, column) => (heading.test(cell) ? [column] : [])));
  const plain = under(NAME_HEADINGS).filter((column) => !holdsSides(cellsIn(column)));
  const named =
    columnNamed(header, NAME_HEADINGS[0], file) === plain.at(0) && plain.length > 0
      ? plain[0]
      : ([...plain, ...under(LONGER_NAME_HEADINGS)].find((column) => holdsNames(cellsIn(column))) ?? plain.at(0));
  if (named !== undefined) return named;
  const sides = under(NAME_HEADINGS).find((column) => new Set(cellsIn(column)).size === rows.length);
  if (sides !== undefined) return sides;
  const others = cellsOf(header).flatMap((cell, column) => (axes.includes(column) || cell === "" ? [] : [column]));
  const other = others.at(0) ?? [0, 1, 2, 3].find((column) => !axes.includes(column)) ?? 3;
  const isText = (cell: string): boolean => cell !== "" && !isNumber(cell);
  return others.length <= 1 && cellsIn(other).every(isText) && !holdsSides(cellsIn(other)) ? other : undefined;
}

/** A letter for each cell that all rows share: `n` for a number, `t` for text. Empty if the rows differ. */
function sharedPattern(rows: readonly Row[]): string {
  const patterns = rows.map((row) => cellsOf(row).reduce((kinds, cell) => kinds + (isNumeric(cell) ? "n" : "t"), ""));
  return new Set(patterns).size === 1 ? patterns[0] : "";
}

/** The layouts without a header that do not end in z and a name, but still leave no doubt. */
function byPattern(rows: readonly Row[], separator: Separator): Layout | undefined {
  const pattern = sharedPattern(rows);
  const from = (x: number, name?: number): Layout => ({
    rows,
    axes: [x, x + 1, x + 2],
    nameOf: (row) => (name === undefined ? "" : cellAt(row, name)),
  });
  const names = [...pattern].findIndex((kind, i) => kind === "t" && holdsNames(rows.map((row) => cellAt(row, i))));
  const name = names < 0 ? undefined : names;
  if (/^nnnnt*$/.test(pattern) && startsWithQuotedRowNumbers(rows)) return from(1, name);
  // BrainNet Viewer's nodes have a colour and a size after z. No row number is negative.
  const isNodes = pattern === "nnnnnt" && separator !== "," && rows.some((row) => cellAt(row, 0).startsWith("-"));
  if (isNodes) return from(0, name);
  const words = separator === " " ? /^n?tnnnt*$/ : /^n?t+nnnt*$/;
  if (words.test(pattern) && name !== undefined) return from(pattern.indexOf("nnn"), name);
  return /^nnntt+$/.test(pattern) && separator !== " " && name !== undefined ? from(0, name) : undefined;
}

function byPosition(rows: readonly Row[], separator: Separator, file: string): Layout {
  const known = byPattern(rows, separator);
  if (known) return known;
  if (rows.every((row) => row.width === 4 && !isNumeric(cellAt(row, 0)) && isNumber(cellAt(row, 3)))) {
    return withoutSides({ rows, axes: [1, 2, 3], nameOf: (row) => cellAt(row, 0) });
  }
  if (separator === ",")
    checkCommasInNames(
      rows.filter((row) => row.width >= 3),
      file,
    );
  const doubtful = doubtfulFourthNumber(rows, separator);
  if (doubtful) {
    const commas = separator === "," ? " Decimal commas need another separator than the comma." : "";
    const problem = "this row has more than three numbers, so it is not clear which are x, y and z.";
    throw faultAt(file, doubtful.line.number, `${problem} ${ADD_HEADER}${commas}`);
  }
  return withoutSides({ rows, axes: [0, 1, 2], nameOf: (row) => lastNameAt(row, 3, separator) });
}

/** L and R are names only for a single pair of points. */
function withoutSides(layout: Layout): Layout {
  const names = layout.rows.map(layout.nameOf);
  return holdsSides(names) && new Set(names).size < names.length ? { ...layout, nameOf: () => "" } : layout;
}

/** A fourth number may be a name. It may also be z, pushed along by a row number or a decimal comma. */
function doubtfulFourthNumber(rows: readonly Row[], separator: Separator): Row | undefined {
  const numbered = rows.filter((row) => isNumber(cellAt(row, 3)));
  const fourth = rows.map((row) => cellAt(row, 3));
  if (numbered.length === 0 || (countsUp(fourth) && rows.every((row) => row.width === 4))) return undefined;
  const long = numbered.find((row) => row.width > 4);
  if (long || numbered.length < rows.length) return long;
  const values = fourth.map((cell) => wholeNumber(cell) ?? -1);
  const areNames = values.every((value, i) => value >= 0 && (separator !== "," || i === 0 || value > values[i - 1]));
  return areNames && !(rows.length > 1 && countsUp(rows.map((row) => cellAt(row, 0)))) ? undefined : numbered[0];
}
