/** Compares the labels and numbers of junifer's results with those that the pipeline gives. */
import { type Axes, type Result, ResultKind, sizeOf, Triangle } from "@fornix/contracts";
import { counted, listSome } from "@fornix/errors";

/**
 * A value may be off by this share of the standard deviation plus that share of its own size. junifer rounds to float32
 * after each operation, which moves standardised data by about 2e-4, and a mean of raw intensities in its last digits.
 */
export const TOLERANCE = { of_deviation: 1e-3, of_value: 1e-5 };

/** Lays one of junifer's results out on the pipeline's axes. */
export type Conversion = (values: Float64Array) => Float64Array;

function compareLabels(noun: string, theirs: readonly string[], ours: readonly string[]): string | undefined {
  if (theirs.length !== ours.length)
    return `junifer stored ${counted(theirs.length, noun)}, the pipeline gives ${ours.length}`;
  const at = theirs.findIndex((label, i) => label !== ours[i]);
  return at < 0 ? undefined : `${noun} ${at + 1} is "${theirs[at]}" in junifer's, "${ours[at]}" in the pipeline's`;
}

function isSymmetric({ axes: { rows, columns }, values }: Result): boolean {
  const n = rows.length;
  const mirror = (i: number): number => values[(i % n) * n + Math.floor(i / n)];
  return (
    n === columns.length &&
    values.every((value, i) => Object.is(value, mirror(i)) || Math.abs(value - mirror(i)) <= 1e-9 * Math.abs(value))
  );
}

/** junifer's SQLite has only the listed cells of a matrix, as `<row>~<column>`, and in long form none that is NaN. */
function planUnfolding(pairs: readonly string[], isLong: boolean, model: Result): Conversion | string {
  const { rows, columns, triangle, omitDiagonal } = model.axes;
  const isFull = triangle === Triangle.UNSPECIFIED;
  if (!isFull && (omitDiagonal || !isSymmetric(model)))
    return "junifer's SQLite holds one triangle of the matrix, from which the rest does not follow";
  const places = new Map(pairs.map((pair, i) => [pair, i]));
  const names = rows.flatMap((row, r) =>
    columns.map((column, c) =>
      isFull || r === c || r > c === (triangle === Triangle.LOWER) ? `${row}~${column}` : `${rows[c]}~${columns[r]}`,
    ),
  );
  if (new Set(rows).size < rows.length || new Set(columns).size < columns.length)
    return "some labels are repeated, and junifer's SQLite keeps only one value for each";
  const known = new Set(names);
  const odd = [
    ...pairs.filter((pair) => !known.has(pair)),
    ...(isLong ? [] : names.filter((name) => !places.has(name))),
  ];
  if (odd.length > 0) return `only one of the two has the pairs ${listSome([...new Set(odd)], 3)}`;
  const sources = Int32Array.from(names, (name) => places.get(name) ?? -1);
  return (values) => Float64Array.from(sources, (source) => (source < 0 ? NaN : values[source]));
}

/** How results on `theirs` become like `model`, which the pipeline made, or why they cannot. */
export function planConversion(theirs: Axes, model: Result): Conversion | string {
  const { kind, rows, columns } = model.axes;
  const isLong = theirs.kind === ResultKind.SCALAR_TABLE && theirs.rowAxis === "pair";
  if (kind === ResultKind.MATRIX && (isLong || theirs.kind === ResultKind.VECTOR))
    return planUnfolding(isLong ? theirs.rows : theirs.columns, isLong, model);
  // In junifer's SQLite a series of one time point looks like a vector.
  if (theirs.kind !== kind && !(theirs.kind === ResultKind.VECTOR && kind === ResultKind.TIMESERIES))
    return "junifer stored another kind of result";
  const hasRows = kind !== ResultKind.VECTOR && kind !== ResultKind.TIMESERIES;
  return (
    compareLabels("column", theirs.columns, columns) ??
    (hasRows ? compareLabels("row", theirs.rows, rows) : undefined) ??
    ((values) => values)
  );
}

/** Of the finite values in each of `columns` columns. */
function computeDeviations(values: Float64Array, columns: number): number[] {
  return Array.from({ length: columns }, (_, column) => {
    let [count, mean, squares] = [0, 0, 0];
    for (let i = column; i < values.length; i += columns) {
      if (!Number.isFinite(values[i])) continue;
      const step = values[i] - mean;
      mean += step / ++count;
      squares += step * (values[i] - mean);
    }
    return count > 0 ? Math.sqrt(squares / count) : 0;
  });
}

function describeCell({ axes: { kind, rows, columns } }: Result, i: number): string {
  const [row, column] = [Math.floor(i / columns.length), columns[i % columns.length]];
  if (kind === ResultKind.VECTOR) return `"${column}"`;
  if (kind === ResultKind.TIMESERIES) return `"${column}" at time point ${row}`;
  return `"${rows[row % rows.length]}~${column}"`;
}

export interface Comparison {
  /** Among the values that agree. */
  readonly largestDifference: number;
  readonly disagreement?: string;
}

/** The deviation is that of each region's series, since regions differ more than time points do; else that of all values. */
export function compareValues(theirs: Float64Array, ours: Result): Comparison {
  const { values, axes, shape } = ours;
  if (theirs.length !== sizeOf(shape))
    return {
      largestDifference: 0,
      disagreement: `junifer stored ${theirs.length} values, the pipeline gives ${values.length}`,
    };
  const isSeries = axes.kind === ResultKind.TIMESERIES && shape[0] > 1;
  const deviations = computeDeviations(values, isSeries ? axes.columns.length : 1);
  let [largestDifference, differing, first] = [0, 0, -1];
  for (const [i, value] of values.entries()) {
    if (Object.is(value, theirs[i])) continue;
    const difference = Math.abs(value - theirs[i]);
    const allowed = TOLERANCE.of_deviation * deviations[i % deviations.length] + TOLERANCE.of_value * Math.abs(value);
    if (Number.isFinite(difference) && difference <= allowed)
      largestDifference = Math.max(largestDifference, difference);
    else if (differing++ === 0) first = i;
  }
  if (differing === 0) return { largestDifference };
  const [before, now] = [theirs[first], values[first]].map((value) => Number(value.toPrecision(7)));
  const disagreement = `${differing} of ${counted(values.length, "value")} differ; ${describeCell(ours, first)} is ${before} in junifer's, ${now} in the pipeline's`;
  return { largestDifference, disagreement };
}
