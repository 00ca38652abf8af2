/** Searches a file for damaged results. */
import { basename } from "node:path";
import { setImmediate } from "node:timers/promises";
import { type Element, elementId, Feature, VerifyResponse } from "@fornix/contracts";
import { asFornixError, FornixError, messageOf } from "@fornix/errors";
import { type Attempt, fullRecord, onePerRun, readRun } from "./attempts.js";
import { countChecksums } from "./checksums.js";
import { isImage } from "./details.js";
import { openStore } from "./files.js";
import { type FileCheck, findFault, resultFiles } from "./images/files.js";
import { type Layer, layerReader, resultKey } from "./layer.js";
import { type StoreFormat, DamagedFile, type Reader, type StoredFeature } from "./store.js";

/** Reads the feature's results for the `wanted` elements, and gives the elements whose values are damaged or unreadable. */
export async function findDamaged(
  { values }: Pick<Reader, "values">,
  feature: StoredFeature,
  signal: AbortSignal,
  wanted: (element: Element) => boolean = () => true,
): Promise<Element[]> {
  const damaged = [];
  for (const [position, element] of feature.elements.entries()) {
    if (!wanted(element)) continue;
    // HDF5 reads without yielding, and a cancellation must get through.
    await setImmediate();
    signal.throwIfAborted();
    try {
      await values(feature, position);
    } catch (error) {
      if (asFornixError(error).kind !== "bad-input") throw error;
      damaged.push(element);
    }
  }
  return damaged;
}

/** The feature's results, for the `wanted` elements, whose image has a file that is removed, changed or not fetched. */
async function findFileFaults(
  layer: Layer,
  { elements, details = [] }: StoredFeature,
  check: FileCheck,
  wanted: (element: Element) => boolean = () => true,
): Promise<{ faults: Map<Element, string>; unfetched: Set<Element> }> {
  const [faults, unfetched] = [new Map<Element, string>(), new Set<Element>()];
  for (const [position, element] of elements.entries()) {
    const fault = wanted(element) && (await findFault(layer, resultFiles(details[position]), check));
    if (!fault) continue;
    if (fault.state === "unfetched") unfetched.add(element);
    else faults.set(element, `the file ${basename(fault.file.path)} was ${fault.state}`);
  }
  return { faults, unfetched };
}

/** The results that the index lists and the file does not hold, as when an element's name was overwritten. */
function lostResults({ features, attempts }: Layer): { feature: Feature; element: Element }[] {
  const held = new Set(features.flatMap(({ id, elements }) => elements.map((element) => resultKey(id, element))));
  return attempts.flatMap(({ element, brief }) =>
    brief.features.filter(({ id }) => !held.has(resultKey(id, element))).map((feature) => ({ feature, element })),
  );
}

/** The layer with its `damaged` results, among those of these elements. No element means all. */
export async function verifyLayer(layer: Layer, elements: readonly Element[], check: FileCheck): Promise<Layer> {
  const ids = new Set(elements.map(elementId));
  const wanted = (element: Element): boolean => ids.size === 0 || ids.has(elementId(element));
  const damaged = new Map<string, string | undefined>();
  for (const { feature, element } of lostResults(layer)) damaged.set(resultKey(feature.id, element), undefined);
  for (const feature of layer.features) {
    for (const element of await findDamaged(layer, feature, check.signal, wanted))
      damaged.set(resultKey(feature.id, element), undefined);
    if (!isImage(feature)) continue;
    for (const [element, cause] of (await findFileFaults(layer, feature, check, wanted)).faults)
      damaged.set(resultKey(feature.id, element), cause);
  }
  return { ...layer, damaged };
}

/** The layer's attempts, each of which names its damaged features. */
export function attemptsWithDamage({ attempts, damaged }: Layer): Attempt[] {
  return attempts.map((attempt) => {
    const { brief, element } = attempt;
    const features = brief.features.filter(({ id }) => damaged?.has(resultKey(id, element)));
    if (features.length === 0) return attempt;
    const causes = features.map(({ id }) => damaged?.get(resultKey(id, element)) ?? "");
    const condition = { waiting: false, damaged: features.map(({ name }) => name), causes };
    return { ...attempt, brief: { ...brief, condition } };
  });
}

/** A file that is absent, no store, or of a newer format is an error. All else that is wrong with it is an answer. */
export async function* verifyFile(
  path: string,
  storeFormats: readonly StoreFormat[],
  { guard, signal }: FileCheck,
): AsyncGenerator<VerifyResponse> {
  let reader: Reader | undefined;
  try {
    reader = await openStore(path, storeFormats);
    const layer = await layerReader()(path, reader);
    const lost = lostResults(layer);
    const listed = new Map(
      [...lost.map(({ feature }) => feature), ...layer.features].map(({ id, name }) => [id, name]),
    );
    for (const [id, name] of listed) {
      const feature = layer.features.find((each) => each.id === id);
      const files = feature && (await findFileFaults(layer, feature, { guard, signal, thorough: true }));
      const inStore = new Set(feature && (await findDamaged(reader, feature, signal)));
      const found = new Set(feature?.elements.filter((each) => files?.faults.has(each) || inStore.has(each)));
      const damaged = [...found, ...lost.filter((each) => each.feature.id === id).map(({ element }) => element)];
      const unfetched = [...(files?.unfetched ?? [])].filter((each) => !found.has(each)).length;
      const covered = feature ? await countChecksums(reader.document, feature) : 0;
      const countSound = (elements: readonly Element[] = []): number =>
        elements.filter((each) => !found.has(each)).length;
      yield VerifyResponse.create({
        feature: Feature.create({ id, name }),
        intact: countSound(feature?.elements.slice(0, covered)) - unfetched,
        unchecked: countSound(feature?.elements.slice(covered)),
        unfetched: unfetched || undefined,
        damaged,
        causes: files?.faults.size ? damaged.map((element) => files.faults.get(element) ?? "") : [],
      });
    }
    await readProvenance(layer, signal);
  } catch (error) {
    const isDamage = reader ? asFornixError(error).kind === "bad-input" : error instanceof DamagedFile;
    if (!isDamage) throw error;
    yield VerifyResponse.create({ fault: messageOf(error) });
  } finally {
    await reader?.close();
  }
}

/** The records have no checksums, but must at least be readable. */
async function readProvenance({ path, attempts }: Layer, signal: AbortSignal): Promise<void> {
  try {
    for (const attempt of attempts) {
      signal.throwIfAborted();
      await fullRecord(attempt, false);
    }
    for (const attempt of onePerRun(attempts)) await readRun(attempt);
  } catch (error) {
    throw error instanceof FornixError || signal.aborted ? error : new DamagedFile(`${path} has a damaged record.`);
  }
}
