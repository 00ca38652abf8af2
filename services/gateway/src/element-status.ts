/** The elements' statuses, from comparing them with the store. */
import {
  type Call,
  type Due,
  elementId,
  elementName,
  ElementState,
  Outcome,
  quotedName,
  type RunEvent,
} from "@fornix/contracts";
import { asFornixError, counted, listSome } from "@fornix/errors";
import { type Attempt, readHistory, storagePolicy } from "@fornix/provenance";
import { warningEvent } from "./events.js";
import { combineOutcomes, excludedOutcome } from "./outcomes.js";
import { inParallel } from "./parallel.js";
import { featuresOf, type PlannedMarker } from "./plan.js";
import { type StaleReason, type StalenessCheck, type Staleness } from "./staleness.js";
import type { Study } from "./study.js";

/** A staleness check waits for the disk, not for a core. */
const MAX_CONCURRENT_CHECKS = 8;

/** What the storage holds of the study, with what a killed run left, but not a file that was collected. */
export async function* readStored(
  study: Study,
  call: Call,
  verify = true,
): AsyncGenerator<RunEvent, readonly Attempt[]> {
  const { plan, services, elements, whole } = study;
  const store = { place: { $case: "storage", storage: plan.storage } } as const;
  // One file tells of all its elements for nothing, while an element's own file is only sought by its name.
  const all = whole && storagePolicy(plan.recorded.storage).singleOutput;
  const { attempts } = await readHistory(services.storage, { store, elements: all ? [] : elements, verify }, call);
  yield* leftovers(attempts, study).map(warningEvent);
  return attempts;
}

/** What the last `collect` made of the elements' files. */
export async function readCollected(
  { plan, services }: Study,
  call: Call,
  verify = false,
): Promise<readonly Attempt[]> {
  const { singleOutput, uri: path } = storagePolicy(plan.recorded.storage);
  if (singleOutput) return [];
  try {
    return (await readHistory(services.storage, { store: { place: { $case: "path", path } }, verify }, call)).attempts;
  } catch (error) {
    // There may be none yet. If it is damaged, collecting says so.
    if (asFornixError(error).kind !== "bad-input") throw error;
    return [];
  }
}

/** Only `collect` mends the collected file, so a run that finds nothing to do must not pass over its damage. */
export function damagedCollection(collected: readonly Attempt[], { plan }: Study): string[] {
  const names = new Set(collected.filter(({ damaged }) => damaged?.length).map(({ element }) => quotedName(element)));
  if (names.size === 0) return [];
  const { uri } = storagePolicy(plan.recorded.storage);
  return [
    `${uri} has damaged results of ${listSome([...names])}. Run \`fornix collect\` to take them from the elements' files again.`,
  ];
}

/** Stored results that no run of this pipeline will ever bring up to date. */
function leftovers(attempts: readonly Attempt[], { plan, elements }: Study): string[] {
  const expected = new Set(elements.map(elementId));
  const made = new Set(plan.recorded.recipes.map(({ name }) => name));
  const stored = attempts.filter(({ features }) => features.length > 0);
  const gone = new Set(
    stored.filter(({ element }) => !expected.has(elementId(element))).map(({ element }) => elementName(element)),
  );
  const others = new Set(
    stored.flatMap(({ features }) => features.map(({ name }) => name).filter((name) => !made.has(name))),
  );
  const describe = (names: Set<string>, noun: string, why: string): string[] =>
    names.size === 0
      ? []
      : [`The store keeps, unchecked, ${counted(names.size, noun)} that ${why}: ${listSome([...names])}.`];
  return [
    ...describe(gone, "element", "the data grabber does not find"),
    ...describe(others, "feature", "this pipeline does not make"),
  ];
}

export async function* checkElements(
  { elements }: Study,
  checkStaleness: StalenessCheck,
  call: Call,
): AsyncGenerator<Staleness> {
  for await (const progress of inParallel(elements, MAX_CONCURRENT_CHECKS, call, checkStaleness))
    if ("ended" in progress) yield progress.ended;
}

/** The findings that a run acts on: with `overwrite: false` or `upsert: ignore`, only those that replace no sound result. */
export function actionable(findings: readonly StaleReason[], { plan }: Study): readonly StaleReason[] {
  const { replaces } = storagePolicy(plan.recorded.storage);
  return replaces ? findings : findings.filter(({ kind }) => ["missing", "damaged", "reopened"].includes(kind));
}

/** A marker gives all its features at once, even if only one is due. */
export function dueMarkers({ due }: Outcome, { plan }: Study): PlannedMarker[] {
  const names = new Set(due.flatMap(({ features }) => features));
  return plan.markers.filter(({ features }) => features.some(({ name }) => names.has(name)));
}

function dueOf(findings: readonly StaleReason[]): Due[] {
  const causes = new Set(findings.flatMap((finding) => finding.causes));
  return [...causes].map((cause) => ({
    cause,
    features: findings.filter((finding) => finding.causes.includes(cause)).map(({ feature }) => feature.name),
  }));
}

/** Features are named only where a cause does not touch them all. */
export function reasonOf(findings: readonly StaleReason[], { plan }: Study): string {
  const all = featuresOf(plan.markers).length;
  return dueOf(findings)
    .map(({ cause, features }) => (features.length < all ? `${features.join(", ")}: ${cause}` : cause))
    .join("; ");
}

/** An element's status if nothing more is done. */
export function currentOutcome({ element, findings, exclusions = [], failure }: Staleness, study: Study): Outcome {
  const due = actionable(findings, study);
  const kept = findings.filter((finding) => !due.includes(finding));
  const keeping = `The storage may not replace results, so these were kept: ${reasonOf(kept, study)}.`;
  const excluded = exclusions.map(({ feature, reason }) => excludedOutcome(element, [feature], reason));
  const withExclusions = (rest: Partial<Outcome>): Outcome =>
    combineOutcomes([Outcome.create({ element, ...rest }), ...excluded]);
  if (excluded.length === featuresOf(study.plan.markers).length) return combineOutcomes(excluded);
  if (findings.length === 0) return withExclusions({ state: ElementState.STORED });
  if (due.length === 0) return withExclusions({ state: ElementState.SKIPPED, reason: keeping });
  return withExclusions({
    state: failure === undefined ? ElementState.PENDING : ElementState.FAILED,
    reason: failure ?? reasonOf(due, study),
    due: dueOf(due),
    warnings: kept.length > 0 ? [keeping] : [],
  });
}
