/** A feature's matrices: one for each element, or one for each of its windows. */
import { type Axes, type Element, ResultKind } from "@fornix/contracts";
import { badRequest } from "@fornix/errors";
import type { Weights } from "@fornix/numerics/graphs";
import type { StoredTable } from "../store.js";
import { type Label, type Row, valueOf } from "../table.js";

export interface StoredMatrix {
  readonly element: Element;
  /** For the row that is made of it. */
  readonly labels: Row["labels"];
  readonly weights: Weights;
}

export const holdsMatrices = ({ kind }: Axes): boolean =>
  kind === ResultKind.MATRIX || kind === ResultKind.TIMESERIES_2D;

/** Whether rows and columns are the same regions, unlike those of a matrix between two parcellations. */
export const linksOwnRegions = ({ rows, columns }: Axes): boolean =>
  rows.length === columns.length && rows.every((name, i) => name === columns[i]);

export function checkMatrices({ feature, axes }: StoredTable, transform: string): void {
  if (!holdsMatrices(axes))
    throw badRequest(`${transform} needs a whole matrix, but ${feature.name} is not stored as one.`);
}

export function checkOwnRegions({ feature, axes }: StoredTable, what: string): void {
  if (linksOwnRegions(axes)) return;
  throw badRequest(
    `${what} needs the same regions in the rows and columns, but those of ${feature.name} (${axes.rows.length} x ${axes.columns.length}) differ. Use degree or strength on the whole matrix.`,
  );
}

/** The element keys, and for windows the time point. */
export const matrixLabels = ({ axes, keys, labels }: StoredTable): Label[] =>
  labels.slice(0, keys.length + Number(axes.kind === ResultKind.TIMESERIES_2D));

export async function* readMatrices({ axes, keys, arrays }: StoredTable): AsyncGenerator<StoredMatrix> {
  const [rows, columns] = [axes.rows.length, axes.columns.length];
  const cells = rows * columns;
  for await (const { element, values } of arrays()) {
    const named = keys.map((key) => valueOf(element, key));
    for (let time = 0; time * cells < values.length; time++) {
      const weights = { rows, columns, values: values.subarray(time * cells, (time + 1) * cells) };
      yield { element, labels: axes.kind === ResultKind.MATRIX ? named : [...named, time], weights };
    }
  }
}

/** `ROW~COLUMN` for the lower triangle with its diagonal, row by row. */
export const nameTriangle = (names: readonly string[]): string[] =>
  names.flatMap((row, i) => names.slice(0, i + 1).map((column) => `${row}~${column}`));
