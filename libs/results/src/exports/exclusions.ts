/** Elements that a file names, to leave out or to fit on. */
import type { Element } from "@fornix/contracts";
import { badRequest } from "@fornix/errors";
import { fileSource, readWhole } from "@fornix/io/files";
import { decodeNames, parseSelectors } from "@fornix/io/tables";
import { bareValue, entityOf } from "./entities.js";
import type { StoredTable } from "./store.js";
import { valueOf } from "./table.js";

/** Each stands for the elements whose values start with its own. */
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
  unmatched(): Selectors;
}

export interface Exclusion {
  readonly keeps: (element: Element) => boolean;
  /** Once every element has been asked about: a warning for each selector that matched none. */
  warnings(): string[];
}

/** `purpose` is a verb, for messages. */
export function createSelection(selectors: Selectors, keys: readonly string[], purpose: string): Selection {
  const long = selectors.find(({ length }) => length > keys.length);
  if (long) throw badRequest(`Cannot ${purpose} "${long.join()}": the elements have only the keys ${keys.join(", ")}.`);
  const entities = keys.map(entityOf);
  const idOf = (values: readonly string[]): string =>
    JSON.stringify(values.map((value, i) => bareValue(entities[i], value)));
  const listed = new Set(selectors.map(idOf));
  const used = new Set<string>();
  return {
    includes(element) {
      const values = keys.map((key) => valueOf(element, key));
      const matching = values.map((_, i) => idOf(values.slice(0, i + 1))).filter((id) => listed.has(id));
      for (const id of matching) used.add(id);
      return matching.length > 0;
    },
    unmatched: () => selectors.filter((selector) => !used.has(idOf(selector))),
  };
}

export function createExclusion(selectors: Selectors, keys: readonly string[]): Exclusion {
  const selection = createSelection(selectors, keys, "exclude");
  return {
    keeps: (element) => !selection.includes(element),
    warnings: () =>
      selection.unmatched().map((selector) => `"${selector.join()}" was to be excluded, but matches no element.`),
  };
}

export function without(stored: StoredTable, { keeps }: Exclusion): StoredTable {
  async function* kept<T extends { element: Element }>(all: AsyncIterable<T>): AsyncGenerator<T> {
    for await (const each of all) if (keeps(each.element)) yield each;
  }
  return { ...stored, rows: () => kept(stored.rows()), arrays: () => kept(stored.arrays()) };
}
