/** What differs between two recipes of one result, in words. No difference means that the result is current. */
import { digestOfValue } from "@fornix/io/files";
import { type Input, type RecordedFile, sameContent } from "./recorded-inputs.js";
import { type Recipe, type RecordedComponent, type RecordedPlan, storagePolicy } from "./recipe.js";

export interface PlannedRecipe {
  readonly plan: RecordedPlan;
  readonly recipe: Recipe;
}

export function findPlannedRecipe(plan: RecordedPlan | undefined, feature: string): PlannedRecipe | undefined {
  const recipe = plan?.recipes.find(({ name }) => name === feature);
  return plan && recipe && { plan, recipe };
}

const MAX_SHOWN = 60;

const same = (a: unknown, b: unknown): boolean => digestOfValue([a]) === digestOfValue([b]);
const isMapping = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

function shown(value: unknown): string {
  const text = JSON.stringify(value ?? null);
  return text.length > MAX_SHOWN ? `${text.slice(0, MAX_SHOWN)}...` : text;
}

/** "`strategy.motion` of X changed from "basic" to "full"". */
function valueChanges(before: unknown, now: unknown, owner: string, path: readonly string[] = []): string[] {
  if (same(before, now)) return [];
  if (!isMapping(before) || !isMapping(now))
    return [`\`${path.join(".")}\` of ${owner} changed from ${shown(before)} to ${shown(now)}`];
  return Object.keys({ ...before, ...now }).flatMap((key) =>
    valueChanges(before[key], now[key], owner, [...path, key]),
  );
}

/** The components that stand in the same place in both recipes. */
function counterparts(before: Recipe, now: Recipe): [RecordedComponent, RecordedComponent][] {
  const [old, current] = [before, now].map(({ marker, steps }) => [marker, ...steps]);
  return current.flatMap((each, i) => (old.at(i)?.kind === each.kind ? [[old[i], each]] : []));
}

/** The id decides. The rest only explains it. */
export function definitionChanges(before: Recipe, now: Recipe): string[] {
  if (before.id === now.id) return [];
  const [oldSteps, steps] = [before, now].map((each) => each.steps.map(({ kind }) => kind).join(", ") || "none");
  const found = [
    ...valueChanges(before.marker.kind, now.marker.kind, "the marker", ["kind"]),
    ...valueChanges(before.space, now.space, now.data_type, ["space"]),
    ...(oldSteps === steps ? [] : [`the preprocessing steps changed from ${oldSteps} to ${steps}`]),
    ...counterparts(before, now).flatMap(([a, b]) => valueChanges(a.parameters, b.parameters, b.kind)),
    ...now.regions
      .filter(({ kind, name, digest }) =>
        before.regions.some((old) => old.kind === kind && old.name === name && old.digest !== digest),
      )
      .map(({ kind, name }) => `"${name}" (${kind}) changed`),
    ...transformChanges(before, now),
  ];
  return found.length > 0 ? found : ["the feature's definition changed"];
}

function transformChanges(before: Recipe, now: Recipe): string[] {
  const lacking = (a: Recipe, b: Recipe): Recipe["transforms"] =>
    a.transforms.filter((each) => !b.transforms.some((other) => same(each, other)));
  const changed = [...lacking(before, now), ...lacking(now, before)];
  return [...new Set(changed.map(({ src, dst }) => `the transform from ${src} to ${dst} changed`))];
}

export function revisionChanges(before: PlannedRecipe, now: PlannedRecipe): string[] {
  return [[before.plan.datagrabber, now.plan.datagrabber], ...counterparts(before.recipe, now.recipe)]
    .filter(([a, b]) => a.kind === b.kind)
    .flatMap(([a, b]) => [
      ...(a.revision === b.revision ? [] : [`${b.kind} changed from revision ${a.revision} to ${b.revision}`]),
      ...extensionChanges(a, b, now.plan),
    ]);
}

function extensionChanges(before: RecordedComponent, now: RecordedComponent, plan: RecordedPlan): string[] {
  const [old, current] = [before, now].map(({ extensions = [] }) => extensions);
  if (same(old, current)) return [];
  const changed = plan.extensions?.filter(({ digest }) => current.includes(digest) && !old.includes(digest)) ?? [];
  return changed.length > 0
    ? changed.map(({ name }) => `the extension ${name} changed`)
    : [`${now.kind} no longer comes from the same extension`];
}

/** All that makes a result stale whatever its element's files hold. Versions and paths do not. */
export function recipeChanges(before: PlannedRecipe, now: PlannedRecipe): string[] {
  const found = [
    ...definitionChanges(before.recipe, now.recipe),
    ...transformChanges(before.recipe, now.recipe),
    ...revisionChanges(before, now),
  ];
  return [...new Set(found)];
}

export function precisionChanges(before: RecordedPlan, now: RecordedPlan): string[] {
  const [wasSingle, isSingle] = [before, now].map(({ storage }) => storagePolicy(storage).singlePrecision);
  return wasSingle && !isSingle ? ["the stored result has only single precision"] : [];
}

const sameFiles = (a: readonly RecordedFile[], b: readonly RecordedFile[]): boolean =>
  a.length === b.length && a.every((file, i) => sameContent(file, b[i]));

/** Among the inputs of these items. Where a file lies makes no difference. */
export function inputChanges(before: readonly Input[], now: readonly Input[], items: readonly string[]): string[] {
  const [oldRuns, runs] = [before, now].map((inputs) => [...new Set(inputs.flatMap(({ run }) => run ?? []))]);
  const runChanges = [
    ...runs.filter((run) => !oldRuns.includes(run)).map((run) => `the run "${run}" was added`),
    ...oldRuns.filter((run) => !runs.includes(run)).map((run) => `the run "${run}" was removed`),
  ];
  if (runChanges.length > 0) return runChanges;
  const changes = items.flatMap((item) => {
    const [old, current] = [before, now].map((inputs) => inputs.filter((input) => input.item === item));
    if (old.length !== current.length) return [`the ${item} file was ${old.length > 0 ? "removed" : "added"}`];
    return current.flatMap(({ files, sidecars, settings }, i) => [
      ...(sameFiles(old[i].files, files) ? [] : [`the ${item} file changed`]),
      ...(sameFiles(old[i].sidecars, sidecars) ? [] : [`a sidecar of ${item} changed`]),
      ...valueChanges(old[i].settings, settings, item),
    ]);
  });
  return [...new Set(changes)];
}
