/** One element's result as a TSV file. */
import { type Axes, ResultKind } from "@fornix/contracts";
import { uniqueNames } from "@fornix/regions";
import { formatRow } from "@fornix/io/tables";
import { shown } from "../shortest.js";

/** The heading of the rows' names, as in XCP-D. */
const NODE = "Node";

/** A matrix is whole, with its rows named. A time series has a row for each volume, and a vector one row. */
export function* resultLines(axes: Axes, values: Float64Array, singlePrecision: boolean): Generator<string> {
  const { kind, rows } = axes;
  const rowAxis = kind === ResultKind.MATRIX ? [NODE] : kind === ResultKind.SCALAR_TABLE ? [axes.rowAxis] : [];
  const columns =
    kind === ResultKind.TIMESERIES_2D
      ? rows.flatMap((row) => axes.columns.map((column) => `${row}~${column}`))
      : axes.columns;
  yield formatRow(uniqueNames([...rowAxis, ...columns]), "\t");
  const names = uniqueNames(rows);
  for (let row = 0; row * columns.length < values.length; row++) {
    const cells = shown(values.subarray(row * columns.length, (row + 1) * columns.length), singlePrecision);
    yield formatRow([...rowAxis.map(() => names[row]), ...cells], "\t");
  }
}

export const coverageLines = (nodes: readonly string[], shares: readonly number[]): string[] =>
  [[NODE, "coverage"], ...nodes.map((node, i) => [node, shares[i]])].map((row) => formatRow(row, "\t"));
