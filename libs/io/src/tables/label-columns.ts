/** Which columns of a label table may hold the values, and which holds the names. */
import { faultAt, shown } from "./faults.js";
import { checkedName, holdsNames, holdsSides } from "./names.js";
import { countsUp, isNumber, wholeNumber } from "./numbers.js";

export interface Label {
  readonly value: number;
  readonly name: string;
  readonly line: number;
}

/** One way to take a table: every row's value and name, background included. */
export interface Reading {
  /** Where the values are, for messages. */
  readonly source: string;
  readonly labels: readonly Label[];
}

/** A label table's cells. */
export interface Cells {
  readonly headings?: readonly string[];
  readonly columns: readonly (readonly string[])[];
  /** Each row's line in the file. */
  readonly lines: readonly number[];
  /** Whether the first column only numbers the rows. */
  readonly hasRowNumbers: boolean;
}

const COLOUR_OR_AXIS = /^(?:[rgbas]|red|green|blue|alpha|opacity|(?:mni[ _.-]?)?[xyz](?:[ _.(-].*)?)$/i;
const VALUE_HEADING = /^(?:roi|region|parcel|label)?[ _.-]?(?:id|index|value|number|code|label|roi)$/i;
/** In order of precedence. */
const NAME_HEADINGS = [/name|^nom(?![a-z])/i, /label|^(?:region|roi|parcel|area|structure)s?$/i];
const SIDE_IN_HEADING = /(?<![a-z])(?:([lr])h?|(l)eft|(r)ight)(?![a-z])/i;
const MAX_COLOUR = 255;

export const isValueHeading = (cell: string): boolean => VALUE_HEADING.test(cell);
export const isNameHeading = (cell: string): boolean => NAME_HEADINGS.some((heading) => heading.test(cell));

const isWhole = (cell: string): boolean => wholeNumber(cell) !== undefined;
const countDistinct = (cells: readonly string[]): number => new Set(cells).size;

export function makeLabel(cell: string, name: string, line: number, file: string): Label {
  const value = wholeNumber(cell);
  if (value === undefined) {
    throw faultAt(file, line, `the value ${shown(cell)} is not a whole number. Write it in plain digits.`);
  }
  return { value, name: value === 0 ? name : checkedName(name, line, file), line };
}

/** A reading for each column that may hold the values. */
export function listReadings(table: Cells, file: string): Reading[] {
  const { headings, columns, lines } = table;
  const candidates = valueColumns(table);
  const read = (column: number): Reading => {
    const names = columns[nameColumn(table, column, file)];
    return {
      source: headings?.[column] ? `the column ${shown(headings[column])}` : `column ${column + 1}`,
      labels: lines.map((line, row) => makeLabel(columns[column][row], names[row], line, file)),
    };
  };
  const pair = sidePair(table, candidates);
  if (!pair) return candidates.map(read);
  const [left, right] = pair.map(read);
  const sided = ({ labels }: Reading, side: string): Label[] =>
    labels.map((label) => ({ ...label, name: `${label.name}_${side}` }));
  const both = { source: `${left.source} and ${right.source}`, labels: [...sided(left, "L"), ...sided(right, "R")] };
  return [both, ...candidates.filter((column) => !pair.includes(column)).map(read)];
}

/** The columns of a table that gives each row a left and a right value, as Brainnetome's does. */
function sidePair({ headings = [], columns }: Cells, candidates: readonly number[]): number[] | undefined {
  const side = (column: number): string | undefined =>
    SIDE_IN_HEADING.exec(headings[column] ?? "")
      ?.slice(1)
      .join("")
      .toLowerCase();
  const pair = ["l", "r"].flatMap((each) => candidates.filter((column) => side(column) === each));
  if (pair.length !== 2 || side(pair[0]) === side(pair[1])) return undefined;
  const cells = pair.flatMap((column) => columns[column]);
  return countDistinct(cells) === cells.length ? pair : undefined;
}

function valueColumns(table: Cells): number[] {
  const { headings, columns, lines, hasRowNumbers } = table;
  // One heading alone is no colour: R heads any vector "x".
  const hasTriple = (headings?.filter((heading) => COLOUR_OR_AXIS.test(heading)).length ?? 0) >= 3;
  const isColour = (column: number): boolean =>
    headings ? hasTriple && COLOUR_OR_AXIS.test(headings[column] ?? "") : isColourByPlace(table, column);
  const whole = columns.map((cells) => cells.filter(isWhole).length);
  const likely = [...columns.keys()].filter((column) => whole[column] > lines.length / 2 && !isColour(column));
  // A mistyped value is reported, and does not pass the choice on to another column or to the order of the rows.
  const isExpected = (column: number): boolean => column === 0 || isValueHeading(headings?.[column] ?? "");
  const sound = likely.filter((column) => whole[column] === lines.length || isExpected(column));
  const all = sound.some((column) => column > 0 || !hasRowNumbers) ? sound : likely;
  // Without any text, the second column holds names that look like numbers.
  if (!columns.some((cells) => cells.some((cell) => cell !== "" && !isNumber(cell)))) {
    return all.filter((column) => column > 0 || !hasRowNumbers).slice(0, 1);
  }
  const skipsFirst = hasRowNumbers && (all.length > 1 || countsUp(columns[0]));
  return all.filter((column) => column > 0 || !skipsFirst);
}

/** Without a header, three or more columns of numbers in a row end in a colour or a position. */
function isColourByPlace({ columns, hasRowNumbers }: Cells, column: number): boolean {
  const isNumeric = (at: number): boolean =>
    at >= Number(hasRowNumbers) && at < columns.length && columns[at].every(isNumber);
  if (!isNumeric(column) || columns[column].some((cell) => Number(cell) > MAX_COLOUR)) return false;
  let [start, end] = [column, column];
  while (isNumeric(start - 1)) start--;
  while (isNumeric(end)) end++;
  const isFirstRun = !columns.some((_, at) => at < start && isNumeric(at));
  if (end - start < (isFirstRun ? 4 : 3)) return false;
  return column > start || !(isFirstRun || end - start > 4);
}

/** The column of names that goes with this column of values, or with none. */
export function nameColumn({ headings = [], columns, lines }: Cells, values: number | undefined, file: string): number {
  const regions = (column: number): string[] =>
    columns[column].filter((_, row) => values === undefined || wholeNumber(columns[values][row]) !== 0);
  const others = [...columns.keys()].filter((column) => column !== values);
  const named = others.find((column) => /^name$/i.test(headings[column] ?? "") && !holdsSides(regions(column)));
  if (named !== undefined) return named;

  const texts = others.filter((column) => holdsNames(regions(column)));
  const distinct = columns.map((_, column) => (texts.includes(column) ? countDistinct(regions(column)) : 0));
  const headed = NAME_HEADINGS.flatMap((heading) => texts.filter((column) => heading.test(headings[column] ?? "")));
  const isSecond = values === 0 && texts.includes(1) && headed.every((column) => distinct[column] <= distinct[1]);
  if (isSecond) return 1;
  const filled = texts.filter((column) => !regions(column).includes(""));
  const before = filled.filter((column) => column < (values ?? 0)).reverse();
  const candidates = headed.length > 0 ? headed : [...before, ...filled];
  if (candidates.length > 0) return candidates.reduce((best, each) => (distinct[each] > distinct[best] ? each : best));

  const next = others.find((column) => column > (values ?? 0)) ?? others[0];
  const last = others.find((column) => holdsSides(regions(column))) ?? next;
  if (!holdsSides(regions(last)) || countDistinct(regions(last)) === regions(last).length) return last;
  throw faultAt(file, lines[0], `column ${last + 1} only tells left from right. Add a column headed "name".`);
}
