/** From the files that a data grabber has found to the study's elements. */
import { compareElements, type Element, elementName, Outcome } from "@fornix/contracts";
import { badRequest, counted, listSome } from "@fornix/errors";

/** By element key. Some keys may be absent. */
export type Values = ReadonlyMap<string, string>;

/** The files of one kind that there are. */
export interface Scan {
  /** Such as "VBM_GM". */
  readonly name: string;
  /** Where they were sought, for messages. */
  readonly sought: string;
  /** The element keys that tell them apart: an anatomical image has no task. */
  readonly keys: readonly string[];
  readonly found: readonly Values[];
}

export interface Survey {
  readonly keys: readonly string[];
  readonly scans: readonly Scan[];
  readonly warnings: readonly string[];
}

export const valuesOf = ({ entities }: Element): Values => new Map(entities.map(({ key, value }) => [key, value]));

/** Equal for values that agree on `keys`. */
export const idOf = (keys: readonly string[], values: Values): string =>
  JSON.stringify(keys.map((key) => values.get(key)));

/** Whether an element with these values could be one that the caller will choose. */
export type IsWanted = (values: Values) => boolean;

/** The values of the first keys of each group of elements that the caller will choose. With none, it wants all. */
export type Prefixes = readonly (readonly string[])[];

export function wantedBy(prefixes: Prefixes, keys: readonly string[]): IsWanted {
  if (prefixes.length === 0 || prefixes.some(({ length }) => length === 0)) return () => true;
  const byFirst = groupBy(prefixes, ([first]) => first);
  return (values) => {
    const first = values.get(keys[0]);
    const agrees = (value: string, i: number): boolean => (values.get(keys[i]) ?? value) === value;
    return first === undefined || (byFirst.get(first) ?? []).some((prefix) => prefix.every(agrees));
  };
}

export function groupBy<T>(all: readonly T[], keyOf: (each: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const each of all) {
    const key = keyOf(each);
    if (!groups.get(key)?.push(each)) groups.set(key, [each]);
  }
  return groups;
}

export interface Listing {
  readonly elements: Element[];
  readonly leftOut: Outcome[];
  readonly warnings: string[];
}

/** The elements that have a file in every scan, sorted. Wanted ones that have only some are reported. */
export function listElements({ keys, scans, warnings }: Survey, prefixes: Prefixes): Listing {
  const isWanted = wantedBy(prefixes, keys);
  const complete = scans.filter((scan) => scan.keys.length === keys.length);
  if (complete.length === 0)
    throw badRequest(`No type's main pattern has all of the element keys (${keys.join(", ")}), so none can be listed.`);
  const candidates = new Map<string, Values>();
  for (const scan of complete) for (const values of scan.found) candidates.set(idOf(keys, values), values);
  const sorted = Array.from(candidates.values(), (values) => ({
    values,
    element: { entities: keys.map((key) => ({ key, value: values.get(key) ?? "" })) },
  })).sort((a, b) => compareElements(a.element, b.element));
  const tests = scans.map((scan) => ({
    ...scan,
    ids: new Set(scan.found.map((values) => idOf(scan.keys, values))),
    lacking: [] as Element[],
  }));
  const elements: Element[] = [];
  for (const { values, element } of sorted) {
    const failed = tests.find((test) => !test.ids.has(idOf(test.keys, values)));
    if (!failed) elements.push(element);
    else if (isWanted(values)) failed.lacking.push(element);
  }
  const gaps = tests.filter(({ lacking }) => lacking.length > 0);
  return {
    elements,
    leftOut: gaps.flatMap(({ name, sought, lacking }) =>
      lacking.map((element) => Outcome.create({ element, reason: `It has no ${name} file (${sought}).` })),
    ),
    warnings: [
      ...warnings,
      ...gaps.map(({ name, lacking }) => {
        const names = lacking.map((element) => `"${elementName(element)}"`);
        return `Left out ${counted(names.length, "element")} with no ${name} file: ${listSome(names, 50)}.`;
      }),
    ],
  };
}
