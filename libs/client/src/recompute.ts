/** Makes a store's results again in another store, and compares the two. */
import { resolve } from "node:path";
import {
  type Call,
  type Element,
  elementId,
  ElementState,
  type Gateway,
  type Outcome,
  type Pipeline,
  type Result,
  RunOptions,
  type RunResponse,
} from "@fornix/contracts";
import { asFornixError } from "@fornix/errors";
import {
  type Attempt,
  buildReplay,
  decidedFeatures,
  type Difference,
  exclusionDifferences,
  type Provenance,
  readProvenance,
  recipeDifferences,
  type ReplayPaths,
  type Run,
  valueDifferences,
} from "@fornix/provenance";
import { compareImages } from "./compare-images.js";
import { exactly } from "./selectors.js";
import { readFeature } from "./stored-feature.js";

export type Ended = Outcome & { readonly element: Element };

export interface Found extends Difference {
  readonly element: Element;
  readonly feature: string;
}

export interface RecomputeOptions extends ReplayPaths {
  readonly gateway: Gateway;
  readonly call: Call;
  /** For `jobs` and `memoryBytes`. */
  readonly options: RunOptions;
  /** Reads a call's events to their end, and may show them. `file` names the pipeline. */
  readonly follow: (responses: AsyncIterable<RunResponse>, file: string) => Promise<{ outcomes: readonly Ended[] }>;
  readonly tolerance: number;
}

function grouped<T>(items: readonly T[], keyOf: (item: T) => string): T[][] {
  const groups = new Map<string, T[]>(items.map((item) => [keyOf(item), []]));
  for (const item of items) groups.get(keyOf(item))?.push(item);
  return [...groups.values()];
}

const resultKey = (element: Element, feature: string): string => `${elementId(element)} ${feature}`;

async function elementsFound(pipeline: Pipeline, { gateway, call, follow }: RecomputeOptions): Promise<Set<string>> {
  const responses = gateway.selectElements({ pipeline, options: undefined }, call);
  const { outcomes } = await follow(responses, pipeline.name);
  return new Set(outcomes.map(({ element }) => elementId(element)));
}

/** Repeats one run for the results and exclusions that it made. Returns the reasons, by result, of those that failed. */
async function runAgain(
  run: Run,
  attempts: readonly Attempt[],
  recomputeOptions: RecomputeOptions,
): Promise<Map<string, string>> {
  const { gateway, call, follow } = recomputeOptions;
  const pipeline = buildReplay(run, recomputeOptions);
  const present = await elementsFound(pipeline, recomputeOptions);
  const failures = new Map<string, string>();
  const available = attempts.filter(({ element }) => present.has(elementId(element)));
  // An element's branches are made together, from one read.
  const elements = grouped(available, ({ element }) => elementId(element)).map((own) => ({
    element: own[0].element,
    features: own.flatMap((attempt) => decidedFeatures(attempt).map(({ name }) => name)).sort(),
  }));
  for (const group of grouped(elements, ({ features }) => JSON.stringify(features))) {
    const { features } = group[0];
    const selectors = exactly(group.map(({ element }) => element));
    const responses = gateway.run(
      { pipeline, options: RunOptions.create({ ...recomputeOptions.options, selectors, features }) },
      call,
    );
    const { outcomes } = await follow(responses, pipeline.name);
    for (const { element, reason } of outcomes.filter(({ state }) => state === ElementState.FAILED))
      for (const feature of features) failures.set(resultKey(element, feature), reason);
  }
  return failures;
}

/** Both stores keep their elements in one order, so only one result of each is held at a time. */
async function* valuePairs(
  ids: readonly [string, string],
  wanted: ReadonlySet<string>,
  { gateway, store, output, call }: RecomputeOptions,
): AsyncGenerator<[Result & { element: Element }, Result]> {
  const recomputed = readFeature(gateway, output, ids[1]);
  const early = new Map<string, Result>();
  try {
    for await (const original of readFeature(gateway, store, ids[0])) {
      call.signal.throwIfAborted();
      const id = elementId(original.element);
      if (!wanted.has(id)) continue;
      while (!early.has(id)) {
        const next = await recomputed.next();
        if (next.done) throw new Error(`${output} lacks a result that it has a record of.`);
        if (wanted.has(elementId(next.value.element))) early.set(elementId(next.value.element), next.value);
      }
      yield [original, early.get(id) as Result];
      early.delete(id);
    }
  } finally {
    await recomputed.return(undefined);
  }
}

/** An original whose file is gone or changed has not been reproduced, and the other results are still compared. */
async function imageDifferences(
  ids: readonly [string, string],
  element: Element,
  { gateway, store, output, tolerance, call }: RecomputeOptions,
): Promise<Difference[]> {
  const [original, again] = [store, output].map((path, i) => ({ path: resolve(path), feature: ids[i], element }));
  try {
    return await compareImages([original, again], tolerance, gateway, call);
  } catch (error) {
    const { kind, message } = asFornixError(error);
    if (kind !== "bad-input") throw error;
    return [{ kind: "values", message }];
  }
}

export async function recompute({ runs, attempts }: Provenance, recomputeOptions: RecomputeOptions): Promise<Found[]> {
  const { gateway, output, call, tolerance } = recomputeOptions;
  const stored = attempts.filter((attempt) => decidedFeatures(attempt).length > 0);
  const failures = new Map<string, string>();
  for (const run of runs) {
    const own = stored.filter((attempt) => attempt.run === run);
    if (own.length > 0)
      for (const [key, reason] of await runAgain(run, own, recomputeOptions)) failures.set(key, reason);
  }
  const written = await holdsStore(output, gateway, call);
  const recomputed = written ? (await readProvenance(gateway, { path: output }, call)).attempts : [];
  const counterparts = new Map(
    recomputed.flatMap((again) =>
      decidedFeatures(again).map(({ id, name }) => [resultKey(again.element, name), { id, again }]),
    ),
  );

  const found: Found[] = [];
  const pairs: { ids: [string, string]; element: Element }[] = [];
  for (const attempt of stored) {
    const { element, run } = attempt;
    for (const { id, name: feature } of decidedFeatures(attempt)) {
      const counterpart = run && counterparts.get(resultKey(element, feature));
      const absence = run ? "the data grabber does not find it" : "fornix did not make it, so its pipeline is unknown";
      const differences: Difference[] = counterpart
        ? [
            ...recipeDifferences(attempt, counterpart.again, feature),
            ...exclusionDifferences(attempt, counterpart.again),
          ]
        : [{ kind: "missing", message: failures.get(resultKey(element, feature)) ?? absence }];
      found.push(...differences.map((difference) => ({ ...difference, element, feature })));
      if (!counterpart || attempt.exclusion || counterpart.again.exclusion) continue;
      const ids: [string, string] = [id, counterpart.id];
      if (!attempt.images?.some((image) => image.feature === feature)) pairs.push({ ids, element });
      else {
        for (const difference of await imageDifferences(ids, element, recomputeOptions))
          found.push({ ...difference, element, feature });
      }
    }
  }
  for (const group of grouped(pairs, ({ ids }) => ids.join())) {
    const wanted = new Set(group.map(({ element }) => elementId(element)));
    for await (const [original, again] of valuePairs(group[0].ids, wanted, recomputeOptions)) {
      const { element, feature } = original;
      found.push(
        ...valueDifferences(original, again, tolerance).map((difference) => ({ ...difference, element, feature })),
      );
    }
  }
  return found;
}

/** Asks the gateway, on whose side the path is. */
export async function holdsStore(path: string, gateway: Gateway, call: Call): Promise<boolean> {
  try {
    for await (const { feature } of gateway.listFeatures({ path }, call)) if (feature) break;
    return true;
  } catch (error) {
    if (asFornixError(error).kind !== "bad-input") throw error;
    return false;
  }
}
