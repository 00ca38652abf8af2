/** Reads a run's own elements from its store, which may hold others too, or be a file for each. */
import {
  type Call,
  type Component,
  compareElements,
  type Element,
  elementId,
  elementName,
  ElementState,
  type Feature,
  RecordDetail,
  type ReadFeatureRequest,
  type ReadResultsResponse,
  type ReadResultTableResponse,
  type Storage,
  type TableHeader,
} from "@fornix/contracts";
import { badInput, badRequest, listSome, required, suggest } from "@fornix/errors";
import { elementFile, storagePolicy } from "@fornix/provenance";
import { readEvents, type RunRecord, type RunStore } from "./store.js";

export interface Reading {
  readonly store: RunStore;
  readonly record: RunRecord;
  /** As the caller named it. */
  readonly feature: string;
  readonly storage: Storage;
  readonly call: Call;
}

interface Located {
  /** By id, so that a feature that has since taken the name cannot pass for it. */
  readonly requests: readonly ReadFeatureRequest[];
  /** Whether an element is the run's. It notes those that were found. */
  readonly wanted: (element: Element | undefined) => boolean;
  readonly checkComplete: () => void;
}

function findFeature({ record: { run }, feature: asked }: Reading): Feature {
  const names = run.features.map(({ name }) => name);
  const found = run.features.find(
    ({ id, name }) => asked === id || asked === name || (asked === "" && names.length === 1),
  );
  if (found) return found;
  throw badRequest(
    asked
      ? `Run ${run.id} has no feature "${asked}". ${suggest(asked, names)}`
      : `Name one of the run's features: ${names.join(", ")}.`,
  );
}

/** Of the failed elements, those that have the feature, since only other branches failed. */
async function findSpared(
  elements: Element[],
  { id }: Feature,
  storage: Component,
  reading: Reading,
): Promise<Element[]> {
  if (elements.length === 0) return [];
  const store = { place: { $case: "storage", storage } } as const;
  const [holding, spared] = [new Set<string>(), new Set<string>()];
  const batches = reading.storage.readRecords({ store, elements, detail: RecordDetail.UNSPECIFIED }, reading.call);
  for await (const { records } of batches) {
    for (const { outcome, features, failed } of records) {
      const element = elementId(required(outcome?.element, "The element"));
      if (features.some((each) => each.id === id)) holding.add(element);
      if (failed?.features.every((each) => each.id !== id)) spared.add(element);
    }
  }
  return elements.filter((element) => holding.has(elementId(element)) && spared.has(elementId(element)));
}

type Part = Pick<ReadFeatureRequest, "element" | "maxMaps">;

async function locate(reading: Reading, { element: only, maxMaps }: Part = {}): Promise<Located> {
  const { run, work } = reading.record;
  if (!run.ended) throw badInput(`Run ${run.id} has not ended. Its results can be read when it has.`);
  const { succeeded, failed: failures, location } = run.summary;
  const storedNone = (): Error => badInput(`Run ${run.id} stored no element. ${run.error}`.trim());
  if (!work || (succeeded === 0 && (failures === 0 || !location))) throw storedNone();
  // The store may then still hold what the run was to replace.
  if (!location) throw badInput(`The results of run ${run.id} did not reach the store. ${run.error}`);
  const feature = findFeature(reading);
  const stored = new Map<string, Element>();
  const failed: Element[] = [];
  for await (const { event } of readEvents(reading.store, reading.record)) {
    if (event?.$case !== "outcome") continue;
    if (event.outcome.excluded?.features.some(({ id }) => id === feature.id)) continue;
    const element = required(event.outcome.element, "The element");
    if (event.outcome.state === ElementState.STORED) stored.set(elementId(element), element);
    if (event.outcome.state === ElementState.FAILED) failed.push(element);
  }
  for (const element of await findSpared(failed, feature, work.storage, reading))
    stored.set(elementId(element), element);
  if (stored.size === 0 && succeeded === 0) throw storedNone();
  if (stored.size === 0)
    throw badInput(`Run ${run.id} has no result of ${feature.name}: its elements are excluded, or failed.`);
  const { uri, singleOutput } = storagePolicy({ parameters: work.storage.parameters ?? {}, policy: work.policy });
  if (only) {
    for (const id of stored.keys()) if (id !== elementId(only)) stored.delete(id);
    if (stored.size === 0) throw badRequest(`Run ${run.id} has no result of ${feature.name} for ${elementName(only)}.`);
  }
  // Reading other runs' images only to drop them would take long.
  const singly = only !== undefined || (feature.image === true && maxMaps !== 0);
  const places =
    singleOutput && !singly
      ? [{ path: uri }]
      : [...stored.values()]
          .sort(compareElements)
          .map((element) => (singleOutput ? { path: uri, element } : { path: elementFile(uri, element) }));
  const missing = new Map(stored);
  return {
    requests: places.map((place) => ({ ...place, feature: feature.id, maxMaps })),
    wanted(element) {
      const id = elementId(required(element, "The element"));
      missing.delete(id);
      return stored.has(id);
    },
    checkComplete() {
      if (missing.size === 0) return;
      const names = listSome([...missing.values()].map(elementName));
      throw badInput(`${run.summary.location} no longer has ${feature.name} for ${names}. Run again.`);
    },
  };
}

export async function* readResults(reading: Reading, asked: Part): AsyncGenerator<ReadResultsResponse> {
  const { requests, wanted, checkComplete } = await locate(reading, asked);
  for (const request of requests) {
    let passing = false;
    for await (const { part } of reading.storage.readFeature(request, reading.call)) {
      if (part?.$case === "element") passing = wanted(part.element);
      if (passing) yield { part };
    }
  }
  checkComplete();
}

export async function* readResultTable(reading: Reading): AsyncGenerator<ReadResultTableResponse> {
  const { requests, wanted, checkComplete } = await locate(reading);
  const labelsOf = ({ index, columns }: TableHeader): string => JSON.stringify([index, columns]);
  let labels: string | undefined;
  for (const request of requests) {
    for await (const { part } of reading.storage.readTable(request, reading.call)) {
      if (part?.$case !== "header") {
        if (wanted(part?.rows.element)) yield { part };
      } else if (labels === undefined) {
        labels = labelsOf(part.header);
        yield { part };
      } else if (labels !== labelsOf(part.header)) {
        throw badInput(`${request.path} has other columns than ${requests[0].path}, so they make no table.`);
      }
    }
  }
  checkComplete();
}
