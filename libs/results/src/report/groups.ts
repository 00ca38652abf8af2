import type { Annotation } from "@fornix/contracts";

/** For each trial or numbered map, the name of its group: its first annotation that is text, such as its trial type. */
export function groupRows(annotations: readonly Annotation[], count: number): string[] {
  const types = annotations.find(({ numeric }) => !numeric)?.values;
  return Array.from({ length: count }, (_, row) => types?.at(row) ?? "All");
}
