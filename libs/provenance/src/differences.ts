/** How a result that was made again differs from the original. */
import type { Grid, Result, ResultHeader } from "@fornix/contracts";
import { sha256 } from "@fornix/io/files";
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

type Layout = Pick<Result, "shape" | "annotations"> & Partial<Pick<ResultHeader, "axes" | "image">>;

/** What keeps the values of two results from being compared. */
export function layoutDifferences(original: Layout, again: Layout): Difference[] {
  const both = (describe: (layout: Layout) => string): string[] => [original, again].map(describe);
  const [before, now] = both(({ shape }) => shape.join(" x "));
  if (before !== now) return tagged("values", [`the shape changed from ${before} to ${now}`]);
  const aspects = {
    "the labels": both(({ axes }) => JSON.stringify([axes?.rows, axes?.columns])),
    "the annotations": both(({ annotations = [] }) => JSON.stringify(annotations.map((a) => [a.name, a.values]))),
    "the grid": both(({ image }) => describeGrid(image?.grid)),
    "the repetition time": both(({ axes, image }) => String(axes?.rowAxis === "time" && image?.repetitionTime)),
  };
  const changed = Object.entries(aspects).filter(([, [old, current]]) => old !== current);
  return tagged(
    "values",
    changed.map(([aspect]) => `${aspect} changed`),
  );
}

function describeGrid(grid: Grid | undefined): string {
  if (!grid) return "";
  const structures = grid.structures.map(({ name, meshVertices, indices }) => [name, meshVertices, sha256(indices)]);
  return JSON.stringify([grid.shape, grid.affine, structures, describeGrid(grid.volume)]);
}

export interface ValueComparison {
  /** Takes equally many of the next values of each. */
  add(original: ArrayLike<number>, again: ArrayLike<number>): void;
  differences(): Difference[];
}

/** Values agree if they are within `tolerance` of each other, or both NaN. */
export function createValueComparison(tolerance: number): ValueComparison {
  let [total, unequal, undefinedInOne, largest] = [0, 0, 0, 0];
  return {
    add(original, again) {
      total += original.length;
      for (let i = 0; i < original.length; i++) {
        const a = original[i];
        const b = again[i];
        if (a === b || Math.abs(a - b) <= tolerance) continue;
        if (Number.isNaN(a) !== Number.isNaN(b)) undefinedInOne++;
        if (Number.isNaN(a) || Number.isNaN(b)) continue;
        unequal++;
        largest = Math.max(largest, Math.abs(a - b));
      }
    },
    differences: () =>
      tagged("values", [
        ...(unequal > 0 ? [`${unequal} of ${total} values differ, by up to ${Number(largest.toPrecision(3))}`] : []),
        ...(undefinedInOne > 0 ? [`${undefinedInOne} of ${total} values are NaN in only one of the two`] : []),
      ]),
  };
}

export function valueDifferences(original: Result, again: Result, tolerance: number): Difference[] {
  const differences = layoutDifferences(original, again);
  if (differences.length > 0) return differences;
  const comparison = createValueComparison(tolerance);
  comparison.add(original.values, again.values);
  return comparison.differences();
}
