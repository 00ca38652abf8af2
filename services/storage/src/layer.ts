/** The index of one file: which results it holds, and which attempts made them. */
import { type Element, elementId, ElementState, Feature } from "@fornix/contracts";
import { type Attempt, attemptsIn, unrecorded } from "./attempts.js";
import type { RecordPlace } from "./images/files.js";
import type { Reader, StoredFeature } from "./store.js";

export interface Layer extends RecordPlace {
  readonly features: readonly StoredFeature[];
  readonly values: Reader["values"];
  /** Every result has one. */
  readonly attempts: readonly Attempt[];
  /** By `resultKey`, once they have been searched for. An image whose file is at fault has the cause. */
  readonly damaged?: ReadonlyMap<string, string | undefined>;
}

export const resultKey = (featureId: string, element: Element): string => `${featureId} ${elementId(element)}`;

export type ReadLayer = (path: string, reader: Reader) => Promise<Layer>;

/** The layers that one such function reads share one copy of equal labels and definitions. */
export function layerReader(): ReadLayer {
  const seen = new Map<string, unknown>();
  function shared<T>(value: T): T {
    const key = JSON.stringify(value ?? null);
    if (!seen.has(key)) seen.set(key, value);
    return seen.get(key) as T;
  }
  return async (path, reader) => {
    const features = (await reader.features()).map((feature) => ({
      ...feature,
      axes: shared(feature.axes),
      metadata: shared(feature.metadata),
    }));
    const indexed = await attemptsIn(reader.document, path);
    return { path, features, values: reader.values, attempts: [...othersAttempts(features, indexed), ...indexed] };
  };
}

/** For the results that the index does not account for, since junifer wrote them. */
function othersAttempts(features: readonly StoredFeature[], indexed: readonly Attempt[]): Attempt[] {
  const known = new Map<string, Set<string>>(features.map(({ id }) => [id, new Set()]));
  for (const { element, brief } of indexed) {
    const key = elementId(element);
    for (const { id } of brief.features) known.get(id)?.add(key);
  }
  const others = new Map<string, { element: Element; held: Feature[] }>();
  for (const { id, name, elements } of features) {
    for (const element of elements) {
      const key = elementId(element);
      if (known.get(id)?.has(key)) continue;
      others.set(key, { element, held: [...(others.get(key)?.held ?? []), Feature.create({ id, name })] });
    }
  }
  return [...others.values()].map(({ element, held }) => unrecorded(element, { state: ElementState.STORED }, held));
}

/** An element that the file holds besides this one, if any. */
export const findOtherElement = ({ attempts }: Layer, element: Element): Element | undefined =>
  attempts.find((attempt) => elementId(attempt.element) !== elementId(element))?.element;
