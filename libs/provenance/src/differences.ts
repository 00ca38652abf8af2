/** How a result that was made again differs from the original. */
import type { Result } from "@fornix/contracts";
import { type RecordedFile, sameContent } from "./recorded-inputs.js";
import { definitionChanges, inputChanges, findPlannedRecipe, revisionChanges } from "./changes.js";
import type { Attempt } from "./history.js";

export interface Difference {
  /** Only `version` leaves the result reproduced. */
  readonly kind: "missing" | "input" | "definition" | "version" | "values" | "exclusion";
  readonly message: string;
}

const tagged = (kind: Difference["kind"], messages: readonly string[]): Difference[] =>
  messages.map((message) => ({ kind, message }));

function versionsOf({ run, trace }: Attempt): Record<string, string> {
  return {
    ...run?.plan.software,
    ...Object.fromEntries(trace?.programs.map(({ name, version }) => [name, version]) ?? []),
  };
}

const baseName = ({ path }: RecordedFile): string => path.slice(path.lastIndexOf("/") + 1);

export function recipeDifferences(original: Attempt, again: Attempt, feature: string): Difference[] {
  const [before, now] = [original, again].map(({ run }) => findPlannedRecipe(run?.plan, feature));
  if (!before || !now || !original.basis || !again.basis) return [];
  const { inputs, shared } = again.basis;
  const [old, current] = [original, again].map(versionsOf);
  // An attempt lists the templates of all its markers, of which only some may have been made again.
  // An exclusion lists none.
  const templates = shared.filter(
    (file) => !original.exclusion && !original.basis?.shared.some((other) => sameContent(file, other)),
  );
  return [
    ...tagged("input", inputChanges(original.basis.inputs, inputs, now.recipe.items)),
    ...tagged(
      "input",
      templates.map((file) => `${baseName(file)} changed`),
    ),
    ...tagged("definition", definitionChanges(before.recipe, now.recipe)),
    ...tagged("version", revisionChanges(before, now)),
    ...tagged(
      "version",
      Object.keys(current)
        .filter((name) => old[name] !== current[name])
        .map((name) => `${name} changed from ${old[name] ?? "none"} to ${current[name]}`),
    ),
  ];
}

export function exclusionDifferences(original: Attempt, { exclusion }: Attempt): Difference[] {
  if (Boolean(original.exclusion) === Boolean(exclusion)) return [];
  const message = exclusion ? `it is now excluded. ${exclusion.reason}` : "it was excluded, and now has a result";
  return tagged("exclusion", [message]);
}

/** Values agree if they are within `tolerance` of each other, or both NaN. */
export function valueDifferences(original: Result, again: Result, tolerance: number): Difference[] {
  const [before, now] = [original, again].map(({ shape }) => shape.join(" x "));
  if (before !== now) return tagged("values", [`the shape changed from ${before} to ${now}`]);
  const [old, current] = [original, again].map(({ axes }) => JSON.stringify([axes.rows, axes.columns]));
  if (old !== current) return tagged("values", ["the labels changed"]);
  let [unequal, undefinedInOne, largest] = [0, 0, 0];
  for (let i = 0; i < original.values.length; i++) {
    const [a, b] = [original.values[i], again.values[i]];
    if (a === b || Math.abs(a - b) <= tolerance) continue;
    if (Number.isNaN(a) !== Number.isNaN(b)) undefinedInOne++;
    if (Number.isNaN(a) || Number.isNaN(b)) continue;
    unequal++;
    largest = Math.max(largest, Math.abs(a - b));
  }
  const of = `of ${original.values.length} values`;
  return tagged("values", [
    ...(unequal > 0 ? [`${unequal} ${of} differ, by up to ${Number(largest.toPrecision(3))}`] : []),
    ...(undefinedInOne > 0 ? [`${undefinedInOne} ${of} are NaN in only one of the two`] : []),
  ]);
}
