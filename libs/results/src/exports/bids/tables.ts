/** One element's result as a TSV file. */
import { type Annotation, type Axes, ResultKind } from "@fornix/contracts";
import { uniqueNames } from "@fornix/regions";
import { formatRow } from "@fornix/io/tables";
import { annotationCells, annotationLabels } from "../annotations.js";
import { shown } from "../shortest.js";

/** The heading of the rows' names, as in XCP-D. */
const NODE = "Node";

/**
 * A matrix is whole, with its rows named. A time series has a row for each volume, and a vector one row. Annotated
 * time points, such as trials, are numbered and described first.
 */
export function* resultLines(
  axes: Axes,
  values: Float64Array,
  singlePrecision: boolean,
  annotations: readonly Annotation[] = [],
): Generator<string> {
  const { kind, rows } = axes;
  const rowAxis = kind === ResultKind.MATRIX ? [NODE] : kind === ResultKind.SCALAR_TABLE ? [axes.rowAxis] : [];
  const columns =
    kind === ResultKind.TIMESERIES_2D
      ? rows.flatMap((row) => axes.columns.map((column) => `${row}~${column}`))
      : axes.columns;
  const labels = annotationLabels(annotations);
  const told = labels.length > 0 ? ["timepoint", ...labels.map(({ name }) => name)] : [];
  yield formatRow(uniqueNames([...rowAxis, ...told, ...columns]), "\t");
  const names = uniqueNames(rows);
  for (let row = 0; row * columns.length < values.length; row++) {
    const cells = shown(values.subarray(row * columns.length, (row + 1) * columns.length), singlePrecision);
    const about = labels.length > 0 ? [row, ...annotationCells(labels, annotations, row)] : [];
    yield formatRow([...rowAxis.map(() => names[row]), ...about, ...cells], "\t");
  }
}

export const coverageLines = (nodes: readonly string[], shares: readonly number[]): string[] =>
  [[NODE, "coverage"], ...nodes.map((node, i) => [node, shares[i]])].map((row) => formatRow(row, "\t"));
