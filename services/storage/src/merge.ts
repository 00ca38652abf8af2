/** Lays stores over one another. Only their indexes are held, so they may be as many as there are elements. */
import {
  type Axes,
  compareElements,
  type Element,
  elementId,
  elementName,
  type Gap,
  ResultKind,
} from "@fornix/contracts";
import { badInput, counted, listSome } from "@fornix/errors";
import {
  type Attempt,
  currentAttempts,
  excludedFeatures,
  isExclusion,
  isFailure,
  isRecorded,
  narrowed,
} from "./attempts.js";
import { type Layer, resultKey } from "./layer.js";
import type { Contents, StoredFeature } from "./store.js";

/** One element's result of one feature, by where it is. */
interface Entry {
  readonly layer: Layer;
  readonly feature: StoredFeature;
  readonly position: number;
}

const elementOf = ({ feature, position }: Entry): Element => feature.elements[position];

const isDamaged = (entry: Entry): boolean =>
  entry.layer.damaged?.has(resultKey(entry.feature.id, elementOf(entry))) ?? false;

/** Elements whose labels are not those of the others. */
export interface Mismatch {
  readonly elements: readonly Element[];
  readonly feature: string;
  /** What is said after the feature's name. */
  readonly detail: string;
}

/** Features that differ alike, as a model's outputs do, are told of once. */
export const describeMismatches = (mismatches: readonly Mismatch[]): string[] =>
  [...grouped(mismatches, ({ detail }) => detail)].map(
    ([detail, alike]) => `The labels of ${listSome(alike.map(({ feature }) => feature))} ${detail}`,
  );

export interface Merged {
  readonly features: Contents["features"];
  readonly attempts: readonly Attempt[];
  /** If there is one, the features must not be written. */
  readonly mismatches: readonly Mismatch[];
  readonly warnings: readonly string[];
}

function grouped<T, K>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) {
    const group = groups.get(keyOf(item));
    if (group) group.push(item);
    else groups.set(keyOf(item), [item]);
  }
  return groups;
}

/**
 * The layers come oldest first, from the store itself. An element has at most one result of each feature name: with
 * `replace` the newest, else the oldest that is not known to be damaged. An exclusion displaces a result as a newer one
 * would, and gives way to whatever follows it. An adopted result always takes the place. Those in `omitted` are left out.
 */
export function merge(layers: readonly Layer[], replace: boolean, omitted: readonly Gap[] = []): Merged {
  // Several only where one file of junifer's has a name under several ids.
  const held = new Map<string, Entry[]>();
  const exclusions = new Map<string, Attempt>();
  const keyOf = (name: string, element: Element): string => `${name}\n${elementId(element)}`;
  const names = new Map<string, string>();
  for (const layer of layers) {
    const adopted = new Set<string>();
    for (const attempt of layer.attempts) {
      const { element, brief } = attempt;
      for (const { name } of brief.adopted ? brief.features : []) adopted.add(keyOf(name, element));
      for (const { name } of excludedFeatures(attempt)) {
        const key = keyOf(name, element);
        if (!replace && !(held.get(key) ?? []).every(isDamaged)) continue;
        held.delete(key);
        exclusions.set(key, attempt);
      }
      for (const id of brief.withdrawn) {
        const key = keyOf(names.get(id) ?? "", element);
        if (held.get(key)?.some(({ feature }) => feature.id === id)) held.delete(key);
      }
    }
    for (const feature of layer.features) {
      names.set(feature.id, feature.name);
      for (const [position, element] of feature.elements.entries()) {
        const [entry, key] = [{ layer, feature, position }, keyOf(feature.name, element)];
        const older = held.get(key) ?? [];
        exclusions.delete(key);
        if (older.at(0)?.layer !== layer) {
          if (replace || adopted.has(key) || older.every(isDamaged)) held.set(key, [entry]);
        } else if (older.some((other) => other.feature === feature)) {
          throw badInput(`${layer.path} has ${elementName(element)} twice in ${feature.name}, so it cannot be merged.`);
        } else older.push(entry);
      }
    }
  }
  for (const { element, features } of omitted) {
    for (const key of element ? features.map((name) => keyOf(name, element)) : []) {
      held.delete(key);
      exclusions.delete(key);
    }
  }
  const live = layers.flatMap((layer) =>
    layer.attempts.flatMap((attempt) =>
      narrowed(attempt, ({ name }) => {
        const key = keyOf(name, attempt.element);
        return isExclusion(attempt) ? exclusions.get(key) === attempt : held.get(key)?.[0].layer === layer;
      }),
    ),
  );
  const attempts = currentAttempts(live, replace);
  const byFeature = [...grouped([...held.values()].flat(), ({ feature }) => feature.id).values()];
  const features = byFeature.map(featureOf).sort((a, b) => (a.name + a.id < b.name + b.id ? -1 : 1));
  const kept = new Set(attempts.map(({ id }) => id));
  const ignored = layers
    .slice(1)
    .flatMap((layer) => (replace ? [] : layer.attempts))
    .filter(({ id, brief }) => !kept.has(id) && brief.features.length > 0);
  return {
    features,
    attempts,
    mismatches: byFeature.flatMap((entries) => mismatchesIn(entries, layers[0])),
    warnings: listWarnings(features, attempts, ignored),
  };
}

function featureOf(unsorted: readonly Entry[]): Contents["features"][number] {
  const entries = unsorted.toSorted((a, b) => compareElements(elementOf(a), elementOf(b)));
  const details = entries.map(({ feature, position }) => feature.details?.[position] ?? null);
  return {
    ...unsorted[unsorted.length - 1].feature,
    singlePrecision: entries.every(({ feature }) => feature.singlePrecision),
    elements: entries.map(elementOf),
    details: details.some(Boolean) ? details : undefined,
    values: (i) => entries[i].layer.values(entries[i].feature, entries[i].position),
  };
}

/** The right labels are those that the store has already, or else the commonest. */
function mismatchesIn(entries: readonly Entry[], store: Layer): Mismatch[] {
  const weight = (group: Entry[]): number => (group.some(({ layer }) => layer === store) ? Infinity : group.length);
  const [[usual], ...others] = [...grouped(entries, ({ feature }) => feature.axes).values()].sort(
    (a, b) => weight(b) - weight(a),
  );
  return others.map((group) => {
    const elements = group.map(elementOf);
    const how = difference(group[0].feature.axes, usual.feature.axes);
    return {
      elements,
      feature: usual.feature.name,
      detail: `for ${listSome(elements.map(elementName))} differ from those for ${elementName(elementOf(usual))}: ${how}.${remedyForLabels(usual.feature)}`,
    };
  });
}

/** A model with no contrasts named has one for each trial type of an element, and those may differ. */
function remedyForLabels({ metadata }: StoredFeature): string {
  const { contrasts } = (metadata?.marker ?? {}) as { contrasts?: unknown };
  return contrasts === null
    ? " If their trial types differ, name the model's `contrasts`, with types that all of them have."
    : "";
}

function difference(found: Axes, usual: Axes): string {
  for (const [axis, noun] of [
    ["columns", usual.kind === ResultKind.IMAGE ? "map" : "column"],
    ["rows", "row"],
  ] as const) {
    const [these, those] = [found[axis], usual[axis]];
    if (these.length !== those.length) {
      const [longer, shorter] = these.length > those.length ? [these, new Set(those)] : [those, new Set(these)];
      const odd = longer.filter((label) => !shorter.has(label)).map((label) => `"${label}"`);
      const named = odd.length > 0 ? ` (${these === longer ? "with" : "without"} ${listSome(odd, 3)})` : "";
      return `${counted(these.length, noun)} against ${those.length}${named}`;
    }
    const at = these.findIndex((label, i) => label !== those[i]);
    if (at >= 0) return `${noun} ${at + 1} is "${these[at]}" against "${those[at]}"`;
  }
  return "they are of another kind";
}

/** What a reader of the store might otherwise overlook. */
function listWarnings(
  features: readonly StoredFeature[],
  attempts: readonly Attempt[],
  ignored: readonly Attempt[],
): string[] {
  const named = (some: readonly Attempt[]): string => listSome([...new Set(some.map((a) => elementName(a.element)))]);
  const names = features.map(({ name }) => name);
  const mixed = [...new Set(names.filter((name, i) => names.indexOf(name) < i))];
  const junifers = new Set(
    attempts.filter((each) => !isRecorded(each)).flatMap(({ brief }) => brief.features.map(({ name }) => name)),
  );
  /** A result replaces only that of the same element, so one whose element has other keys stays for good. */
  function remedy(name: string): string {
    const own = features.filter((feature) => feature.name === name);
    const keys = new Set(
      own.map(({ elements }) =>
        elements[0].entities
          .map(({ key }) => key)
          .sort()
          .join(),
      ),
    );
    return keys.size > 1
      ? "Their elements have different keys, as after a change of `join`, so none replaces another. Choose another `uri`, or run `fornix reset`."
      : junifers.has(name)
        ? "`fornix run --adopt` makes junifer's results the pipeline's if they agree. Or run all elements."
        : "Run all elements to leave one.";
  }
  const stored = new Map(features.map((feature) => [feature, new Set(feature.elements.map(elementId))]));
  // A branch's failure casts no doubt on the other branches.
  const stale = attempts
    .filter(isFailure)
    .filter(({ brief: { failed }, element }) =>
      features
        .filter(({ name }) => !failed || failed.features.some((each) => each.name === name))
        .some((feature) => stored.get(feature)?.has(elementId(element))),
    );
  return [
    ignored.length > 0 &&
      `The storage is set not to replace results, so the earlier ones of ${named(ignored)} were kept.`,
    ...mixed.map(
      (name) => `The store holds ${name} under several definitions, kept apart by their ids. ${remedy(name)}`,
    ),
    stale.length > 0 &&
      `The store still holds earlier results of ${counted(stale.length, "failed element")}: ${named(stale)}.`,
  ].filter((doubt) => doubt !== false);
}
