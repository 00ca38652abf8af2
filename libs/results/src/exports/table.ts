import type { Element, Feature } from "@fornix/contracts";
import { uniqueNames } from "@fornix/regions";

/** A column that says what a row is about: an element key, the row axis, or a fact about the participant. */
export interface Label {
  readonly name: string;
  readonly type: "text" | "integer" | "number";
}

export interface Row {
  readonly element: Element;
  /** NaN is a missing one, whatever its type. */
  readonly labels: readonly (string | number)[];
  readonly values: Float64Array;
}

/** A feature as rows, which are read only when asked for. An element's rows are consecutive. */
export interface Table {
  readonly feature: Feature;
  readonly keys: readonly string[];
  /** The element keys come first. */
  readonly labels: readonly Label[];
  readonly columns: readonly string[];
  /** Whether digits beyond single precision mean nothing. */
  readonly singlePrecision: boolean;
  rows(): AsyncIterable<Row>;
}

/** The names of all columns. Readers find a column by its name, so none is repeated. */
export const headerOf = ({ labels, columns }: Table): string[] =>
  uniqueNames([...labels.map(({ name }) => name), ...columns]);

export const valueOf = ({ entities }: Element, key: string): string =>
  entities.find((entity) => entity.key === key)?.value ?? "n/a";

/** What a feature's definition says of its marker. */
export const markerOf = ({ metadata }: Feature): Readonly<Record<string, unknown>> =>
  (metadata?.marker as Record<string, unknown> | undefined) ?? {};

/** The network of each region, where a parcellation was ordered by modules. */
export function modulesOf({ metadata }: Feature): Map<string, string | null> {
  const regions = (Array.isArray(metadata?.regions) ? metadata.regions : []) as {
    modules?: [string, string | null][];
  }[];
  return new Map(regions.flatMap(({ modules }) => modules ?? []));
}
