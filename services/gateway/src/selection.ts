import { type Element, elementName, type Outcome, type Selector } from "@fornix/contracts";
import { badRequest, suggest } from "@fornix/errors";

export interface Listed {
  readonly elements: readonly Element[];
  readonly leftOut: readonly Outcome[];
}

/** The values that a selector demands, by key. */
type SelectorValues = ReadonlyMap<string, string>;

function parseSelector({ values }: Selector, keys: readonly string[]): SelectorValues {
  const demand = new Map<string, string>();
  for (const [i, written] of values.entries()) {
    const named = keys.find((key) => written.startsWith(`${key}=`));
    const key = named ?? keys.at(i);
    if (key === undefined || demand.has(key)) {
      throw badRequest(`"${values.join(",")}" gives more than one value for each of the keys (${keys.join(", ")}).`);
    }
    demand.set(key, named ? written.slice(named.length + 1) : written);
  }
  return demand;
}

/** A list may start with the keys' names, in any order. If it names them all, its other columns are ignored. */
function underHeading(selectors: readonly Selector[], keys: readonly string[]): readonly Selector[] {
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

/** The values of the first keys that the selectors demand, which let a data grabber skip folders. None means all. */
export function prefixesOf(selectors: readonly Selector[], keys: readonly string[]): Selector[] {
  const prefixes = underHeading(selectors, keys).map((selector) => {
    const demand = parseSelector(selector, keys);
    const open = keys.findIndex((key) => !demand.has(key));
    return { values: keys.slice(0, open < 0 ? undefined : open).flatMap((key) => demand.get(key) ?? []) };
  });
  return prefixes.some(({ values }) => values.length === 0) ? [] : prefixes;
}

/** Finds the demands that an element meets. An element file may have thousands, but they name few sets of keys. */
function matcher(demands: readonly SelectorValues[]): (element: Element) => SelectorValues[] {
  const keySets = new Map(demands.map((demand) => [JSON.stringify([...demand.keys()]), [...demand.keys()]]));
  const byContent = new Map<string, SelectorValues[]>();
  for (const demand of demands) {
    // macOS and Linux spell an accent differently.
    const content = JSON.stringify([...demand]).normalize();
    byContent.set(content, [...(byContent.get(content) ?? []), demand]);
  }
  return ({ entities }) =>
    [...keySets.values()].flatMap((keys) => {
      const content = keys.map((key) => [key, entities.find((entity) => entity.key === key)?.value]);
      return byContent.get(JSON.stringify(content).normalize()) ?? [];
    });
}

/** The elements that meet some selector; all if there is none. Each selector must be met by one. */
export function select(listed: Listed, given: readonly Selector[], keys: readonly string[]): Listed {
  if (listed.elements.length === 0 && given.length === 0)
    throw badRequest("The data grabber found no element that has all of its `types`.");
  if (given.length === 0) return listed;
  const selectors = underHeading(given, keys);
  const demands = selectors.map((selector) => parseSelector(selector, keys));
  const matches = matcher(demands);
  const met = new Set(listed.elements.flatMap(matches));
  const leftOut = listed.leftOut.filter(({ element }) => element && matches(element).length > 0);
  const unmet = demands.findIndex((demand) => !met.has(demand));
  if (unmet < 0) return { elements: listed.elements.filter((element) => matches(element).length > 0), leftOut };

  const lacking = leftOut.find(({ element }) => element && matches(element).includes(demands[unmet]));
  const remedy = lacking?.reason ?? remedyFor(selectors[unmet], demands[unmet], listed.elements);
  const others = demands.length - met.size - 1;
  throw badRequest(
    `No element matches "${selectors[unmet].values.join(",")}" (the keys are ${keys.join(", ")}). ${remedy}` +
      (others > 0 ? ` ${others} more of the selectors ${others > 1 ? "match" : "matches"} nothing.` : ""),
  );
}

function remedyFor({ values }: Selector, demand: SelectorValues, elements: readonly Element[]): string {
  // junifer lets a value stand anywhere, and BIDS elements lack prefixes such as "sub-".
  for (const sought of [values, values.map((value) => value.replace(/^[a-z]+-/, ""))]) {
    for (const { entities } of elements) {
      const found = sought.flatMap((value) => entities.find((entity) => entity.value === value) ?? []);
      if (found.length < sought.length || new Set(found).size < found.length) continue;
      const meant = found.map((entity, i) => (entity === entities[i] ? entity.value : `${entity.key}=${entity.value}`));
      return `Did you mean "${meant.join(",")}"?`;
    }
  }
  const known = elements.map(({ entities }) =>
    elementName({ entities: entities.filter(({ key }) => demand.has(key)) }),
  );
  return suggest([...demand.values()].join(","), [...new Set(known)]);
}
