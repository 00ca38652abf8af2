import { groupBy, type Values } from "../elements.js";
import type { Draft } from "./finding.js";

/** Those of the `candidates` that tell apart runs which agree in all other keys. Undefined if none does. */
export function suggestJoin(runs: readonly Values[], candidates: readonly string[]): Draft["join"] {
  const others = (run: Values): string => JSON.stringify([...run].filter(([key]) => !candidates.includes(key)));
  const groups = [...groupBy(runs, others).values()];
  const over = candidates.filter((key) =>
    groups.some((group) => group.some((run) => run.get(key) !== group[0].get(key))),
  );
  return over.length > 0 ? { over, runs: runs.length, elements: groups.length } : undefined;
}
