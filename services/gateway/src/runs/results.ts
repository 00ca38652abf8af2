/** Reads a run's own elements from its store, which may hold others too, or be a file for each. */
import {
  type Call,
  compareElements,
  type Element,
  elementId,
  elementName,
  ElementState,
  type Feature,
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
  readonly requests: readonly { path: string; feature: string }[];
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

async function locate(reading: Reading): Promise<Located> {
  const { run, work } = reading.record;
  if (!run.ended) throw badInput(`Run ${run.id} has not ended. Its results can be read when it has.`);
  if (!work || run.summary.succeeded === 0) throw badInput(`Run ${run.id} stored no element. ${run.error}`.trim());
  // The store may then still hold what the run was to replace.
  if (!run.summary.location) throw badInput(`The results of run ${run.id} did not reach the store. ${run.error}`);
  const feature = findFeature(reading);
  const stored = new Map<string, Element>();
  for await (const { event } of readEvents(reading.store, reading.record)) {
    if (event?.$case !== "outcome" || event.outcome.state !== ElementState.STORED) continue;
    if (event.outcome.excluded?.features.some(({ id }) => id === feature.id)) continue;
    const element = required(event.outcome.element, "The element");
    stored.set(elementId(element), element);
  }
  if (stored.size === 0) throw badInput(`Run ${run.id} has no result of ${feature.name}: its elements are excluded.`);
  const { uri, singleOutput } = storagePolicy({ parameters: work.storage.parameters ?? {}, policy: work.policy });
  const paths = singleOutput
    ? [uri]
    : [...stored.values()].sort(compareElements).map((element) => elementFile(uri, element));
  const missing = new Map(stored);
  return {
    requests: paths.map((path) => ({ path, feature: feature.id })),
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

export async function* readResults(reading: Reading): AsyncGenerator<ReadResultsResponse> {
  const { requests, wanted, checkComplete } = await locate(reading);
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
