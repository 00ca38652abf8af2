/** A store's features, and what their definitions say of them. */
import { type Annotation, assembleTables, type Axes, ColumnKind, type Element } from "@fornix/contracts";
import { FornixError, required } from "@fornix/errors";
import type { Recipe, Run, WordedFeature } from "@fornix/provenance";
import type { Store } from "@fornix/results/exports";

export interface Listed extends WordedFeature {
  readonly axes: Axes;
  readonly elements: number;
  /** What its values are, for a legend: as its marker says, or else its output's name. */
  readonly quantity: string;
  /** Its data type and its marker's name. Undefined if no plan was recorded. */
  readonly marker?: string;
}

export const markerKey = (dataType: string, marker: string): string => JSON.stringify([dataType, marker]);

const nameOutput = ({ name, data_type, marker }: Recipe): string => name.slice(`${data_type}_${marker.name}_`.length);

export const changedMeanwhile = ({ path }: Store): FornixError =>
  new FornixError("unavailable", `${path} changed while it was being read. Make the report again.`);

export async function listFeatures(
  { gateway, path, call }: Store,
  worded: readonly WordedFeature[],
  runs: readonly Run[],
): Promise<Listed[]> {
  const recipes = new Map(runs.flatMap(({ plan }) => plan.recipes.map((recipe) => [recipe.id, recipe])));
  const listed: Listed[] = [];
  for await (const { feature, axes, elements } of gateway.listFeatures({ path }, call)) {
    const wordings = worded.find(({ id }) => id === feature?.id)?.wordings;
    const recipe = recipes.get(feature?.id ?? "");
    listed.push({
      ...required(feature, "The feature"),
      wordings,
      axes: required(axes, "The axes"),
      elements,
      quantity: wordings?.at(0)?.quantity || (recipe && nameOutput(recipe)) || "Value",
      marker: recipe && markerKey(recipe.data_type, recipe.marker.name),
    });
  }
  return listed;
}

export async function* readResults(
  store: Store,
  { id, axes }: Listed,
): AsyncGenerator<[Element, Float64Array, readonly Annotation[]]> {
  const responses = store.gateway.readFeature({ path: store.path, feature: id }, store.call);
  for await (const { element, result } of assembleTables(responses)) {
    if (!sameNames(result.axes.rows, axes.rows) || !sameNames(result.axes.columns, axes.columns))
      throw changedMeanwhile(store);
    yield [element, result.values, result.annotations ?? []];
  }
}

export const sameNames = (a: readonly string[], b: readonly string[]): boolean =>
  a.length === b.length && a.every((name, i) => name === b[i]);

/** Then its rows are pairs of regions. */
export const isOverEdges = ({ wordings }: WordedFeature): boolean => wordings?.at(0)?.columns === ColumnKind.EDGES;
