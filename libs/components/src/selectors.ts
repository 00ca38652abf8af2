/** What selectors stand for. A value goes to the key that it names, else to the key in its place, else to any other. */
import type { Element, Selector } from "@fornix/contracts";
import { badRequest } from "@fornix/errors";

/** The values that a selector demands, by key, in the keys' order. */
export type Demand = ReadonlyMap<string, string>;

/** The form in which a key's values are compared. */
export type Normalise = (key: string, value: string) => string;

/** macOS and Linux spell an accent differently. */
const composed: Normalise = (_, value) => value.normalize();

/** A value, with its key if it names one. */
interface Term {
  readonly key?: string;
  readonly value: string;
}

export function parseTerms({ values }: Selector, keys: readonly string[]): Term[] {
  const terms = values.map((written): Term => {
    const key = keys.find((each) => written.startsWith(`${each}=`));
    return { key, value: key === undefined ? written : written.slice(key.length + 1) };
  });
  const named = terms.flatMap(({ key }) => key ?? []);
  if (terms.length <= keys.length && new Set(named).size === named.length) return terms;
  throw badRequest(`"${values.join(",")}" gives more than one value for each of the keys (${keys.join(", ")}).`);
}

/** `chosen` has a key for each term. */
const demandOf = (terms: readonly Term[], chosen: readonly string[], keys: readonly string[]): Demand =>
  new Map(keys.flatMap((key) => (chosen.includes(key) ? [[key, terms[chosen.indexOf(key)].value] as const] : [])));

/** With each value in its place. Undefined if another value has named the key of such a place. */
export function readInOrder(terms: readonly Term[], keys: readonly string[]): Demand | undefined {
  const chosen = terms.map(({ key }, i) => key ?? keys[i]);
  return new Set(chosen).size === chosen.length ? demandOf(terms, chosen, keys) : undefined;
}

/** A list may start with the keys' names, in any order. If it names them all, its other columns are ignored. */
export function applyHeading(selectors: readonly Selector[], keys: readonly string[]): readonly Selector[] {
  const [heading, ...rows] = selectors;
  if (rows.length === 0) return selectors;
  const named = heading.values.map((value) => keys.find((key) => key.toLowerCase() === value.toLowerCase()));
  if (named.includes(undefined) && !keys.every((key) => named.includes(key))) return selectors;
  return rows.map(({ values }) => {
    const kept = values.flatMap((value, i) => (named[i] === undefined ? [] : [`${named[i]}=${value}`]));
    if (kept.length > 0 && values.length <= named.length) return { values: kept };
    throw badRequest(`"${values.join(",")}" does not fit its heading, "${heading.values.join(",")}".`);
  });
}

/** Finds the demands that an element meets. An element file may have thousands, but they name few sets of keys. */
export function createMatcher(demands: readonly Demand[], normalise = composed): (element: Element) => Demand[] {
  const keySets = new Map(demands.map((demand) => [JSON.stringify([...demand.keys()]), [...demand.keys()]]));
  const byContent = new Map<string, Demand[]>();
  for (const demand of demands) {
    const content = JSON.stringify(Array.from(demand, ([key, value]) => [key, normalise(key, value)]));
    if (!byContent.get(content)?.push(demand)) byContent.set(content, [demand]);
  }
  return ({ entities }) =>
    [...keySets.values()].flatMap((keys) => {
      const content = keys.map((key) => {
        const entity = entities.find((each) => each.key === key);
        return [key, entity && normalise(key, entity.value)];
      });
      return byContent.get(JSON.stringify(content)) ?? [];
    });
}

/** The selector that can mean nothing else. */
export const spellDemand = (demand: Demand): string => Array.from(demand, (entry) => entry.join("=")).join(",");

export interface Reading {
  readonly selector: Selector;
  /** What it stands for. Undefined if it matches no element. */
  readonly demand?: Demand;
  /** Whether that has its values under other keys than those of their places. */
  readonly reordered: boolean;
  /** Whether they also look like the values of those places, so that it may mean an element that is not there. */
  readonly doubtful: boolean;
}

/** The same for sub-01 and sub-27. */
const shapeOf = (value: string): string => value.replace(/\d/g, "0");

function findMet(demands: readonly Demand[], elements: readonly Element[], normalise: Normalise): Set<Demand> {
  const matches = createMatcher(demands, normalise);
  return new Set(elements.flatMap(matches));
}

/** Every way to give each term a key of its own, among those that `keysFor` allows it. */
const assignKeys = (terms: readonly Term[], keysFor: (term: Term) => readonly string[]): string[][] =>
  terms.reduce<string[][]>(
    (ways, term) => ways.flatMap((way) => keysFor(term).flatMap((key) => (way.includes(key) ? [] : [[...way, key]]))),
    [[]],
  );

/** A reading for each selector but a heading. One that can be read in several ways is refused. */
export function interpretSelectors(
  given: readonly Selector[],
  elements: readonly Element[],
  keys: readonly string[],
  normalise = composed,
): Reading[] {
  const parsed = applyHeading(given, keys).map((selector) => {
    const terms = parseTerms(selector, keys);
    return { selector, terms, inOrder: readInOrder(terms, keys) };
  });
  const metInOrder = findMet(
    parsed.flatMap(({ inOrder }) => inOrder ?? []),
    elements,
    normalise,
  );

  const known = new Map(keys.map((key) => [key, { values: new Set<string>(), shapes: new Set<string>() }]));
  for (const { key, value } of metInOrder.size < parsed.length ? elements.flatMap(({ entities }) => entities) : []) {
    known.get(key)?.values.add(normalise(key, value));
    known.get(key)?.shapes.add(shapeOf(normalise(key, value)));
  }
  const keysFor = ({ key, value }: Term): string[] =>
    key === undefined ? keys.filter((each) => known.get(each)?.values.has(normalise(each, value))) : [key];
  const candidates = parsed.map(({ terms, inOrder }) => {
    const ways = inOrder && metInOrder.has(inOrder) ? [] : assignKeys(terms, keysFor);
    const demands = ways.map((chosen) => demandOf(terms, chosen, keys));
    // Equal values may change places.
    return [...new Map(demands.map((demand) => [JSON.stringify([...demand]), demand])).values()];
  });
  const met = findMet(candidates.flat(), elements, normalise);

  return parsed.map(({ selector, inOrder }, i): Reading => {
    if (inOrder && metInOrder.has(inOrder)) return { selector, demand: inOrder, reordered: false, doubtful: false };
    const demands = candidates[i].filter((demand) => met.has(demand));
    if (demands.length > 1) {
      const spellings = demands.map((demand) => `"${spellDemand(demand)}"`);
      throw badRequest(`"${selector.values.join(",")}" is ambiguous. Write ${spellings.join(" or ")}.`);
    }
    const looksInPlace = ([key, value]: [string, string]): unknown =>
      known.get(key)?.shapes.has(shapeOf(normalise(key, value)));
    const reordered = demands.length > 0;
    const doubtful = reordered && inOrder !== undefined && [...inOrder].every(looksInPlace);
    return { selector, demand: demands.at(0), reordered, doubtful };
  });
}
