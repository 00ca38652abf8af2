/** Elements that a file names, to leave out or to fit on. */
import {
  applyHeading,
  createMatcher,
  type Demand,
  interpretSelectors,
  type Normalise,
  parseTerms,
  readInOrder,
  spellDemand,
} from "@fornix/components";
import { type Element, RecordDetail } from "@fornix/contracts";
import { badRequest } from "@fornix/errors";
import { fileSource, readWhole } from "@fornix/io/files";
import { decodeNames, parseSelectors } from "@fornix/io/tables";
import { bareValue, entityOf } from "./entities.js";
import type { Store, StoredTable } from "./store.js";

/** The values of each, as `--element` takes them. */
export type Selectors = readonly (readonly string[])[];

/** An element file, which here may also list nothing: a cohort may have no one to leave out. */
export function readExclusions(file: string): Selectors {
  const bytes = readWhole(fileSource(file));
  const isEmpty = decodeNames(bytes, file)
    .split("\n")
    .every((line) => /^\s*(#|$)/.test(line));
  return isEmpty ? [] : parseSelectors(bytes, file);
}

export const readSelectors = (file: string): Selectors => parseSelectors(readWhole(fileSource(file)), file);

export interface Selection {
  includes(element: Element): boolean;
  /** Once every element has been asked about: the selectors that matched none. */
  unmatched(): readonly { readonly values: readonly string[]; readonly hint: string }[];
}

export interface Exclusion {
  readonly keeps: (element: Element) => boolean;
  /** Once every element has been asked about: a warning for each selector that matched none. */
  warnings(): string[];
}

/** The store's elements, those that failed too, unless there is no selector to interpret by them. */
export async function listKnownElements({ gateway, path, call }: Store, selectors: Selectors): Promise<Element[]> {
  if (selectors.length === 0) return [];
  const elements: Element[] = [];
  const request = {
    store: { place: { $case: "path", path } as const },
    elements: [],
    detail: RecordDetail.UNSPECIFIED,
  };
  for await (const { records } of gateway.readRecords(request, call))
    for (const { outcome } of records) if (outcome?.element) elements.push(outcome.element);
  return elements;
}

/** `known` are the elements that tell what a selector means. `purpose` is a verb, for messages. */
export function createSelection(
  selectors: Selectors,
  keys: readonly string[],
  known: readonly Element[],
  purpose: string,
): Selection {
  const given = applyHeading(
    selectors.map((values) => ({ values: [...values] })),
    keys,
  );
  const long = given.find(({ values }) => values.length > keys.length);
  if (long)
    throw badRequest(`Cannot ${purpose} "${long.values.join()}": the elements have only the keys ${keys.join(", ")}.`);
  const entities = new Map(keys.map((key) => [key, entityOf(key)]));
  const normalise: Normalise = (key, value) => bareValue(entities.get(key), value).normalize();
  const readings = interpretSelectors(given, known, keys, normalise).map(({ selector, demand, doubtful }) => ({
    values: selector.values,
    // A store may well lack a subject, whose number must not then stand for a session of everyone.
    demand: demand && !doubtful ? demand : readInOrder(parseTerms(selector, keys), keys),
    hint: demand && doubtful ? ` If you mean "${spellDemand(demand)}", write that.` : "",
  }));
  const matches = createMatcher(
    readings.flatMap(({ demand }) => demand ?? []),
    normalise,
  );
  const used = new Set<Demand>();
  return {
    includes(element) {
      const matching = matches(element);
      for (const demand of matching) used.add(demand);
      return matching.length > 0;
    },
    unmatched: () => readings.filter(({ demand }) => !demand || !used.has(demand)),
  };
}

export function createExclusion(selectors: Selectors, keys: readonly string[], known: readonly Element[]): Exclusion {
  const selection = createSelection(selectors, keys, known, "exclude");
  return {
    keeps: (element) => !selection.includes(element),
    warnings: () =>
      selection
        .unmatched()
        .map(({ values, hint }) => `"${values.join()}" was to be excluded, but matches no element.${hint}`),
  };
}

export function without(stored: StoredTable, { keeps }: Exclusion): StoredTable {
  async function* kept<T extends { element: Element }>(all: AsyncIterable<T>): AsyncGenerator<T> {
    for await (const each of all) if (keeps(each.element)) yield each;
  }
  return { ...stored, rows: () => kept(stored.rows()), arrays: () => kept(stored.arrays()) };
}
