/** Merges the files of the expected elements into the store, and tells what is missing. */
import { basename, dirname } from "node:path";
import {
  type CollectRequest,
  type CollectResponse,
  type Component,
  type Element,
  elementId,
  elementName,
  type Gap,
} from "@fornix/contracts";
import { asFornixError, badInput, badRequest, counted, listSome } from "@fornix/errors";
import { currentAttempts, excludedFeatures, indexOf, isExclusion, isRecorded } from "./attempts.js";
import { commit } from "./commit.js";
import { attemptsWithDamage, verifyLayer } from "./damage.js";
import {
  elementFile,
  juniferFile,
  openIfPresent,
  openStore,
  possibleElementFiles,
  readFileStamp,
  unopened,
  using,
} from "./files.js";
import { listImageFiles } from "./images/files.js";
import { planSwap } from "./images/publish.js";
import { type Layer, layerReader, type ReadLayer, resultKey, findOtherElement } from "./layer.js";
import { describeMismatches, merge, type Merged } from "./merge.js";
import { failureName, openPart } from "./part.js";
import { forgetVerified } from "./records.js";
import { rewriteStore } from "./rewrite.js";
import type { Reader, Target } from "./store.js";
import { locked, workspaceOf } from "./workspace.js";

export interface Expected {
  readonly elements: readonly Element[];
  /** By name. */
  readonly features: readonly string[];
  /** Results that must not be collected. */
  readonly stale: readonly Gap[];
  readonly reportOtherFiles?: boolean;
}

export async function receiveExpected(
  requests: AsyncIterable<CollectRequest>,
): Promise<Expected & { storage?: Component }> {
  let storage: Component | undefined;
  let announced: number | undefined;
  let reportOtherFiles: boolean | undefined;
  let received = 0;
  const [elements, features] = [new Map<string, Element>(), new Set<string>()];
  const stale: Gap[] = [];
  for await (const request of requests) {
    storage ??= request.storage;
    announced ??= request.elementCount;
    reportOtherFiles ??= request.reportOtherFiles;
    received += request.elements.length;
    for (const gap of request.stale) stale.push(gap);
    for (const element of request.elements) elements.set(elementId(element), element);
    for (const name of request.features) features.add(name);
  }
  if (announced && received !== announced)
    throw badRequest(
      `The call announced ${counted(announced, "element")}, but named ${received}. Nothing was collected.`,
    );
  return { storage, elements: [...elements.values()], features: [...features], stale, reportOtherFiles };
}

async function ownLayer(
  element: Element,
  { uri, storeFormat, guard }: Target,
  readLayer: ReadLayer,
  signal: AbortSignal,
): Promise<Layer | undefined> {
  const names = [elementFile(uri, element), juniferFile(uri, element)];
  const path = names.find((name) => dirname(name) === dirname(uri) && readFileStamp(guard(name)));
  if (!path) return undefined;
  const open = (): Promise<Reader> => openStore(path, [storeFormat]);
  const layer = await readLayer(path, unopened(path, open));
  const other = findOtherElement(layer, element);
  if (other) throw badInput(`${path} holds ${elementName(other)} instead.`);
  const { damaged } = await using(open(), ({ values }) => verifyLayer({ ...layer, values }, [], { guard, signal }));
  if (damaged?.size) {
    await forgetVerified(workspaceOf(uri));
    const cause = [...damaged.values()].find(Boolean);
    throw badInput(
      cause
        ? `Of the images that ${path} names, ${cause}. Run the pipeline to make it again.`
        : `${path} has damaged values. Run the pipeline to make them again.`,
    );
  }
  return layer;
}

/** Each element's own file and latest failure; and by element, why there is no file to be read. */
async function gather(
  target: Target,
  elements: readonly Element[],
  readLayer: ReadLayer,
  signal: AbortSignal,
): Promise<{ layers: Layer[]; absent: Map<string, string | undefined> }> {
  const layers: Layer[] = [];
  const absent = new Map<string, string | undefined>();
  for (const element of elements) {
    signal.throwIfAborted();
    try {
      const own = await ownLayer(element, target, readLayer, signal);
      if (own) layers.push(own);
      else absent.set(elementId(element), undefined);
      const failure = failureName(workspaceOf(target.uri), element);
      if (readFileStamp(failure)) layers.push(await readLayer(failure, unopened(failure, openPart)));
    } catch (error) {
      const { kind, message } = asFornixError(error);
      if (kind !== "bad-input") throw error;
      absent.set(elementId(element), message);
    }
  }
  return { layers, absent };
}

/** The files of elements that are no longer expected, if they hold what was adopted of the store's results. */
async function gatherAdopted(
  target: Target,
  store: Layer,
  { elements }: Expected,
  readLayer: ReadLayer,
  signal: AbortSignal,
): Promise<Layer[]> {
  const expected = new Set(elements.map(elementId));
  const others = store.attempts.filter((each) => !isRecorded(each) && !expected.has(elementId(each.element)));
  const { layers } = await gather(
    target,
    others.map(({ element }) => element),
    readLayer,
    signal,
  );
  return layers.filter(({ attempts }) => attempts.some(({ brief }) => brief.adopted));
}

function describeOtherFiles(uri: string, { elements }: Expected): string[] {
  const known = new Set(elements.flatMap((element) => [elementFile(uri, element), juniferFile(uri, element)]));
  const others = possibleElementFiles(uri).filter((path) => !known.has(path));
  if (others.length === 0) return [];
  return [
    `Left out ${counted(others.length, "file")} as unreadable or of another store: ${listSome(others.map((path) => basename(path)))}.`,
  ];
}

export async function collect(target: Target, expected: Expected, signal: AbortSignal): Promise<CollectResponse> {
  const { uri, singleOutput } = target;
  const warnings = singleOutput ? await commit(target, signal) : [];
  return locked(workspaceOf(uri), uri, signal, (replace) =>
    using(openIfPresent(uri, target.storeFormat), async (reader) => {
      const readLayer = layerReader();
      const store = await verifyLayer(await readLayer(uri, reader), [], { guard: target.guard, signal });
      const { layers, absent } = await gather(target, singleOutput ? [] : expected.elements, readLayer, signal);
      if (!singleOutput)
        for (const layer of await gatherAdopted(target, store, expected, readLayer, signal)) layers.push(layer);
      if (!singleOutput && expected.reportOtherFiles) warnings.push(...describeOtherFiles(uri, expected));
      // A single store has the only copy of what is stale.
      const merged = merge([store, ...layers], target.replace, singleOutput ? [] : expected.stale);
      if (merged.mismatches.length > 0) {
        throw badInput(
          `${describeMismatches(merged.mismatches).join(" ")} Nothing was collected. Compute these elements again with equal labels, or leave them out.`,
        );
      }
      // Attempts have ids, so equal indexes mean equal results. junifer's results have none.
      const mendable = layers.some((layer) =>
        layer.features.some(({ id, elements }) => store.damaged?.has(resultKey(id, elements[0]))),
      );
      const isNew =
        mendable ||
        layers.some(({ attempts }) => !attempts.every(isRecorded)) ||
        Buffer.compare(indexOf(merged.attempts), indexOf(currentAttempts(store.attempts, true))) !== 0;
      if (isNew && (merged.features.length > 0 || merged.attempts.some(isExclusion) || readFileStamp(uri))) {
        // The store shares its images with the elements' files, which may still name what it leaves out.
        const named = listImageFiles([merged, ...layers].flatMap(({ features }) => features));
        const images = planSwap(target, listImageFiles(store.features), named, []);
        const written = await rewriteStore(target, { layer: store, reader }, { merged, images }, replace, signal);
        warnings.push(...written.warnings);
      }
      // A single store has no other copy to mend it from.
      for (const { element, brief } of singleOutput ? attemptsWithDamage(store) : [])
        if (brief.condition) absent.set(elementId(element), describeDamage(brief.condition.causes));
      const { gaps, doubts } = compare(merged, expected, absent, singleOutput);
      return {
        location: uri,
        complete: expected.elements.length - gaps.length,
        gaps,
        warnings: [...new Set([...warnings, ...merged.warnings, ...doubts])],
      };
    }),
  );
}

function describeDamage(causes: readonly string[]): string {
  const cause = causes.find(Boolean);
  return cause
    ? `Of its images, ${cause}. Run the pipeline to make it again.`
    : "Its stored values are damaged. Run the pipeline to make them again.";
}

function compare(
  { features, attempts }: Merged,
  expected: Expected,
  absent: ReadonlyMap<string, string | undefined>,
  singleOutput: boolean,
): { gaps: Gap[]; doubts: string[] } {
  const held = new Map<string, { element: Element; names: Set<string> }>();
  function hold(element: Element, name: string): void {
    const id = elementId(element);
    held.set(id, { element, names: (held.get(id)?.names ?? new Set<string>()).add(name) });
  }
  for (const { name, elements } of features) for (const element of elements) hold(element, name);
  // An exclusion is no gap.
  for (const attempt of attempts) for (const { name } of excludedFeatures(attempt)) hold(attempt.element, name);
  const reasons = new Map(
    attempts
      .filter((each) => !isExclusion(each))
      .map(({ element, brief }) => [elementId(element), brief.outcome?.reason]),
  );
  const stale = new Map(expected.stale.map((gap) => [gap.element && elementId(gap.element), gap]));
  const gaps = expected.elements.flatMap((element): Gap[] => {
    const id = elementId(element);
    const names = held.get(id)?.names;
    held.delete(id);
    const reason = absent.get(id) ?? (reasons.get(id) || stale.get(id)?.reason);
    if (absent.has(id) || !names) {
      const kept = names && !singleOutput ? " The store keeps what was collected before." : "";
      const lack = absent.has(id) ? "It has no file." : "It has no results.";
      return [{ element, features: [...expected.features], reason: (reason ?? lack) + kept }];
    }
    const lacking = [
      ...new Set([...expected.features.filter((name) => !names.has(name)), ...(stale.get(id)?.features ?? [])]),
    ];
    return lacking.length > 0
      ? [{ element, features: lacking, reason: reason ?? `It lacks ${listSome(lacking)}.` }]
      : [];
  });
  const unexpected = [...held.values()].map(({ element }) => elementName(element));
  const doubts =
    unexpected.length > 0
      ? [`The store also holds ${counted(unexpected.length, "element")} from before: ${listSome(unexpected)}.`]
      : [];
  return { gaps, doubts };
}
