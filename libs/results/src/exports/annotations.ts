/** What time points or numbered maps stand for, such as a trial's type and onset, as columns of a table. */
import type { Annotation } from "@fornix/contracts";
import type { Label } from "./table.js";

export const annotationLabels = (annotations: readonly Annotation[]): Label[] =>
  annotations.map(({ name, numeric }) => ({ name, type: numeric ? "number" : "text" }));

/** One row's cells under `labels`. NaN is a missing one. */
export const annotationCells = (
  labels: readonly Label[],
  annotations: readonly Annotation[],
  row: number,
): (string | number)[] =>
  labels.map(({ name, type }) => {
    const value = annotations.find((each) => each.name === name)?.values.at(row);
    return !value ? NaN : type === "text" ? value : Number(value);
  });
