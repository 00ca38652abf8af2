/** A store's features, and what their definitions say of them. */
import { assembleResults, type Axes, type Element, type Feature } from "@fornix/contracts";
import { FornixError, required } from "@fornix/errors";
import type { Store } from "@fornix/results/exports";

export interface Listed extends Feature {
  readonly axes: Axes;
  readonly elements: number;
}

export const changedMeanwhile = ({ path }: Store): FornixError =>
  new FornixError("unavailable", `${path} changed while it was being read. Make the report again.`);

export async function listFeatures({ gateway, path, call }: Store): Promise<Listed[]> {
  const listed: Listed[] = [];
  for await (const { feature, axes, elements } of gateway.listFeatures({ path }, call))
    listed.push({ ...required(feature, "The feature"), axes: required(axes, "The axes"), elements });
  return listed;
}

export async function* readResults(store: Store, { id, axes }: Listed): AsyncGenerator<[Element, Float64Array]> {
  const assembler = assembleResults();
  let element: Element | undefined;
  for await (const { part } of store.gateway.readFeature({ path: store.path, feature: id }, store.call)) {
    if (part?.$case === "element") element = part.element;
    const result = part?.$case === "result" && assembler.add(part.result);
    if (!result) continue;
    if (!sameNames(result.axes.rows, axes.rows) || !sameNames(result.axes.columns, axes.columns))
      throw changedMeanwhile(store);
    yield [required(element, "The element"), result.values];
  }
  assembler.end();
}

export const sameNames = (a: readonly string[], b: readonly string[]): boolean =>
  a.length === b.length && a.every((name, i) => name === b[i]);

const markerOf = ({ metadata }: Feature): Record<string, unknown> => ({ ...(metadata?.marker as object) });

/** Then its rows are pairs of regions. */
export const isOverEdges = (feature: Feature): boolean => String(markerOf(feature).class).startsWith("EdgeCentric");

/** The network of each region, where a parcellation was ordered by modules. */
export function modulesOf({ metadata }: Feature): Map<string, string | null> {
  const regions = (Array.isArray(metadata?.regions) ? metadata.regions : []) as {
    modules?: [string, string | null][];
  }[];
  return new Map(regions.flatMap(({ modules }) => modules ?? []));
}

const QUANTITIES: readonly (readonly [RegExp, string])[] = [
  [/^ReHo/, "Kendall's W"],
  [/^TemporalSNR/, "Temporal SNR (mean / SD)"],
  [/^(Parcel|Sphere|Maps)Aggregation/, "Value (units of the image)"],
];

/** What its values are, for an axis or a legend. */
export function quantityOf(feature: Feature): string {
  const { class: kind, conn_method, corr_method, fisher_z } = markerOf(feature);
  const method = typeof corr_method === "string" ? `${corr_method} correlation` : conn_method;
  if (typeof method !== "string") return QUANTITIES.find(([pattern]) => pattern.test(String(kind)))?.[1] ?? "Value";
  const unit = fisher_z ? " (Fisher's z)" : method === "correlation" ? " (r)" : "";
  return method.charAt(0).toUpperCase() + method.slice(1) + unit;
}
