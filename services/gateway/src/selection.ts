import {
  applyHeading,
  createMatcher,
  type Demand,
  interpretSelectors,
  parseTerms,
  type Reading,
  readInOrder,
  spellDemand,
} from "@fornix/components";
import { type Element, elementName, type Outcome, type Selector } from "@fornix/contracts";
import { badRequest, suggest } from "@fornix/errors";

export interface Listed {
  readonly elements: readonly Element[];
  readonly leftOut: readonly Outcome[];
}

/** The values of the first keys that the selectors demand, which let a data grabber skip folders. None means all. */
export function prefixesOf(selectors: readonly Selector[], keys: readonly string[]): Selector[] {
  const prefixes = applyHeading(selectors, keys).map((selector) => {
    const demand: Demand = readInOrder(parseTerms(selector, keys), keys) ?? new Map();
    const open = keys.findIndex((key) => !demand.has(key));
    return { values: keys.slice(0, open < 0 ? undefined : open).flatMap((key) => demand.get(key) ?? []) };
  });
  return prefixes.some(({ values }) => values.length === 0) ? [] : prefixes;
}

const SUBJECT = /^(sub-.*|\d+)$/;

/**
 * The prefixes to list if some selector matches nothing in the keys' order: none, which means all. `isCostly` is for a
 * dataset, where that installs every subject. A mistyped one must not, so what looks like a subject is taken for one.
 */
export function widenPrefixes(selectors: readonly Selector[], keys: readonly string[], isCostly: boolean): Selector[] {
  const firsts = applyHeading(selectors, keys).map((selector) => {
    const terms = parseTerms(selector, keys);
    const named = terms.filter(({ key }) => key === keys[0]);
    const bare = terms.filter(({ key }) => key === undefined);
    return named.length > 0 ? named : bare.some(({ value }) => SUBJECT.test(value)) ? bare : [];
  });
  if (!isCostly || firsts.some(({ length }) => length === 0)) return [];
  return firsts.flat().map(({ value }) => ({ values: [value] }));
}

/** Whether any value could stand under another key than that of its place. */
export const mayBeReordered = (selectors: readonly Selector[], keys: readonly string[]): boolean =>
  keys.length > 1 &&
  applyHeading(selectors, keys).some((selector) => parseTerms(selector, keys).some(({ key }) => key === undefined));

/** Those that were left out count, so that a missing file does not change what a selector means. */
const listCandidates = ({ elements, leftOut }: Listed): Element[] => [
  ...elements,
  ...leftOut.flatMap(({ element }) => element ?? []),
];

export function allMatchInOrder(listed: Listed, selectors: readonly Selector[], keys: readonly string[]): boolean {
  const demands = applyHeading(selectors, keys).map((selector) => readInOrder(parseTerms(selector, keys), keys));
  const met = new Set(listCandidates(listed).flatMap(createMatcher(demands.flatMap((demand) => demand ?? []))));
  return met.size === demands.length;
}

/** The elements that meet some selector; all if there is none. Each selector must be met by one. */
export function select(
  listed: Listed,
  given: readonly Selector[],
  keys: readonly string[],
): Listed & { warnings: string[] } {
  if (listed.elements.length === 0 && given.length === 0)
    throw badRequest("The data grabber found no element that has all of its `types`.");
  if (given.length === 0) return { ...listed, warnings: [] };
  const readings = interpretSelectors(given, listCandidates(listed), keys);
  const matches = createMatcher(readings.flatMap(({ demand }) => demand ?? []));
  const met = new Set(listed.elements.flatMap(matches));
  const leftOut = listed.leftOut.filter(({ element }) => element && matches(element).length > 0);
  // In a list of subjects, the number of one who is not there must not select a run of everyone.
  const someInOrder = readings.some(({ demand, reordered }) => demand && !reordered);
  const unmet = readings.filter(({ demand, doubtful }) => !demand || !met.has(demand) || (doubtful && someInOrder));
  if (unmet.length === 0) {
    return {
      elements: listed.elements.filter((element) => matches(element).length > 0),
      leftOut,
      warnings: readings.flatMap(({ selector, demand, doubtful }) =>
        demand && doubtful ? [`"${selector.values.join(",")}" is read as "${spellDemand(demand)}".`] : [],
      ),
    };
  }

  const [[{ selector, demand }], others] = [unmet, unmet.length - 1];
  const lacking = demand && leftOut.find(({ element }) => element && matches(element).includes(demand));
  const remedy = lacking && !met.has(demand) ? lacking.reason : findRemedy(unmet[0], listed.elements, keys);
  throw badRequest(
    `No element matches "${selector.values.join(",")}" (the keys are ${keys.join(", ")}). ${remedy}` +
      (others > 0 ? ` ${others} more of the selectors ${others > 1 ? "match" : "matches"} nothing.` : ""),
  );
}

function findRemedy({ selector, demand }: Reading, elements: readonly Element[], keys: readonly string[]): string {
  if (demand) return `Did you mean "${spellDemand(demand)}"?`;
  // BIDS elements lack prefixes such as "sub-".
  const sought = selector.values.map((value) => value.replace(/^[a-z]+-/, ""));
  for (const { entities } of elements) {
    const found = sought.flatMap((value) => entities.find((entity) => entity.value === value) ?? []);
    if (found.length < sought.length || new Set(found).size < found.length) continue;
    const meant = found.map((entity, i) => (entity === entities[i] ? entity.value : `${entity.key}=${entity.value}`));
    return `Did you mean "${meant.join(",")}"?`;
  }
  const inOrder = readInOrder(parseTerms(selector, keys), keys);
  const known = elements.map(({ entities }) =>
    elementName({ entities: entities.filter(({ key }) => inOrder?.has(key) ?? true) }),
  );
  return suggest([...(inOrder ?? selector.values).values()].join(","), [...new Set(known)]);
}
