/** Lays results out as junifer's `read_df` does: index columns, then one column per region or pair. */
import { type Axes, ResultKind, Triangle } from "@fornix/contracts";
import type { StoredFeature, Values } from "./store.js";

export interface Row {
  /** Its place on the row axis, if there is one. */
  readonly label?: string | number;
  readonly cells: Float64Array;
}

export interface Table {
  /** The element keys, then the row axis if an element has several rows. */
  readonly index: string[];
  readonly columns: string[];
  /** One element's rows. */
  rowsOf(values: Values): Generator<Row>;
}

export const hasPairs = ({ kind }: Axes): boolean => kind === ResultKind.MATRIX || kind === ResultKind.TIMESERIES_2D;

/** The cells of one row of the table, each with its name and its place in the values. */
function cellsOf(axes: Axes): { name: string; at: number }[] {
  const { rows, columns, triangle, omitDiagonal } = axes;
  if (!hasPairs(axes)) return columns.map((name, at) => ({ name, at }));
  const listed = (r: number, c: number): boolean =>
    triangle === Triangle.UNSPECIFIED || (r === c ? !omitDiagonal : r > c === (triangle === Triangle.LOWER));
  return rows.flatMap((row, r) =>
    columns.flatMap((column, c) => (listed(r, c) ? [{ name: `${row}~${column}`, at: r * columns.length + c }] : [])),
  );
}

/** An element key may well be called "timepoint". */
export function unusedName(wanted: string, taken: readonly string[]): string {
  let name = wanted;
  for (let n = 2; taken.some((other) => other.toLowerCase() === name.toLowerCase()); n++) name = `${wanted}_${n}`;
  return name;
}

export function buildTable({ axes, elements, sparse }: StoredFeature): Table {
  const keys = elements.at(0)?.entities.map(({ key }) => key) ?? [];
  const listed = cellsOf(axes);
  const places = Uint32Array.from(listed, ({ at }) => at);
  const oneRow = axes.kind === ResultKind.VECTOR || axes.kind === ResultKind.MATRIX;
  const named = axes.kind === ResultKind.SCALAR_TABLE;
  const stride = axes.columns.length * (hasPairs(axes) ? axes.rows.length : 1);
  return {
    index: oneRow ? keys : [...keys, unusedName(named ? axes.rowAxis || "feature" : "timepoint", keys)],
    columns: listed.map(({ name }) => name),
    *rowsOf(values) {
      for (let row = 0; row * stride < values.length; row++) {
        const cells = new Float64Array(places.length);
        for (let i = 0; i < places.length; i++) cells[i] = values[row * stride + places[i]];
        if (sparse && cells.every(Number.isNaN)) continue;
        yield oneRow ? { cells } : { label: named ? axes.rows[row] : row, cells };
      }
    },
  };
}
