/** The calls on a pipeline that compute nothing. */
import {
  type Call,
  CollectRequest,
  elementId,
  ElementState,
  type Gap,
  Outcome,
  quotedName,
  type ResetResultsRequest,
  RunPlan,
  type RunRequest,
} from "@fornix/contracts";
import { badRequest, counted, listSome, required } from "@fornix/errors";
import { type Attempt, storagePolicy } from "@fornix/provenance";
import { compilePart } from "./compile-part.js";
import { type Events, outcomeEvent, warningEvent } from "./events.js";
import { countReplaced, findReplaced } from "./forecast.js";
import { holdStudy } from "./holding.js";
import { checkStoreReleases } from "./mixed-releases.js";
import type { Services } from "./plan.js";
import { createStalenessCheck, type Staleness } from "./staleness.js";
import {
  actionable,
  damagedCollection,
  readCollected,
  readStored,
  reasonOf,
  currentOutcome,
  checkElements,
} from "./element-status.js";
import { accepted, planEvent, resolveSelection, type Study } from "./study.js";

export async function* selectElements({ pipeline: sent, options }: RunRequest, services: Services, call: Call): Events {
  const pipeline = required(sent, "The pipeline");
  const compiled = await compilePart("datagrabber", pipeline, services, call);
  const { component, elementKeys, selectors, join } = yield* accepted(pipeline, compiled.part, compiled.problems);
  const held = await holdStudy({ datagrabber: component, join }, services.datagrabber, call);
  let warnings;
  try {
    yield* held.warnings.map(warningEvent);
    const { elements } = yield* resolveSelection(held, { elementKeys, selectors }, options?.selectors ?? []);
    yield { event: { $case: "plan", plan: RunPlan.create({ elementKeys, elements: elements.length }) } };
    for (const element of elements) yield outcomeEvent(Outcome.create({ element, state: ElementState.READY }));
  } finally {
    warnings = await held.close();
  }
  yield* warnings.map(warningEvent);
  return {};
}

const WAITING = "computed, but its results wait to be written into the store";

export async function* reportStatus(study: Study, call: Call): Events {
  const stored = yield* readStored(study, call);
  const checkStaleness = createStalenessCheck(study, stored, call);
  const collected = await readCollected(study, call, true);
  yield* [...outdatedCollection(collected, stored, study), ...damagedCollection(collected, study)].map(warningEvent);
  const waiting = new Set(
    stored.filter(({ waiting, features }) => waiting && features.length > 0).map(({ element }) => elementId(element)),
  );
  if (waiting.size > 0) {
    yield warningEvent(
      `The results of ${counted(waiting.size, "element")} wait to be written into ${storagePolicy(study.plan.recorded.storage).uri}. ` +
        "A run is under way, or its last write failed; `fornix run` finishes it without computing them again.",
    );
  }
  yield planEvent(study, 0);
  const due: Outcome[] = [];
  for await (const staleness of checkElements(study, checkStaleness, call)) {
    const outcome = currentOutcome(staleness, study);
    if (outcome.due.length > 0) due.push(outcome);
    const waits = outcome.state === ElementState.STORED && waiting.has(elementId(staleness.element));
    yield outcomeEvent(waits ? { ...outcome, state: ElementState.PENDING, reason: WAITING } : outcome);
  }
  yield* study.leftOut.map(outcomeEvent);
  return { forecast: countReplaced(findReplaced(due, stored, study)) };
}

function outdatedCollection(collected: readonly Attempt[], stored: readonly Attempt[], { plan }: Study): string[] {
  const keyOf = ({ element, finished }: Attempt): string => `${elementId(element)} ${finished}`;
  const known = new Set(collected.map(keyOf));
  if (collected.length === 0 || stored.every((attempt) => known.has(keyOf(attempt)))) return [];
  return [`${storagePolicy(plan.recorded.storage).uri} is older than the elements' files. Run \`fornix collect\`.`];
}

export async function* collect(study: Study, call: Call): Events {
  const { plan, services } = study;
  const features = plan.markers.flatMap((marker) => marker.features.map(({ name }) => name));
  // What was collected before stays unless it is stale, so it is checked too.
  // Storage itself finds what is damaged, and then keeps the copy that is sound.
  const stored = [...(await readCollected(study, call)), ...(yield* readStored(study, call, false))];
  const checkStaleness = createStalenessCheck(study, stored, call);
  const checked: Staleness[] = [];
  const unreadable: Staleness[] = [];
  for await (const staleness of checkElements(study, checkStaleness, call)) {
    const { findings } = staleness;
    // Inputs that are out of reach do not show a result to be stale, and are no reason to drop it.
    const unchecked = findings.filter(({ kind }) => kind === "unchecked");
    if (unchecked.length > 0) unreadable.push({ ...staleness, findings: unchecked });
    checked.push({ ...staleness, findings: findings.filter(({ kind }) => kind !== "usable" && kind !== "unchecked") });
  }
  if (unreadable.length > 0) {
    const names = listSome(unreadable.map(({ element }) => quotedName(element)));
    yield warningEvent(
      `The results of ${counted(unreadable.length, "element")} (${names}) are collected as they are, and may be stale. For the first, ${unreadable[0].findings[0].causes[0]}`,
    );
  }
  if (checked.every(({ findings }) => actionable(findings, study).length === features.length)) {
    const { reason } = currentOutcome(checked[0], study);
    throw badRequest(
      `No element has a result that is up to date (${reason}), so nothing was collected. Run the pipeline first.`,
    );
  }

  // eslint-disable-next-line @typescript-eslint/require-await -- the contract takes a stream, and all of it is at hand
  async function* requests(): AsyncGenerator<CollectRequest> {
    yield CollectRequest.create({ storage: plan.storage, features, elementCount: checked.length });
    for (const staleness of checked)
      yield CollectRequest.create({ elements: [staleness.element], stale: findStale(staleness, study) });
  }
  const { location, gaps, warnings } = await services.storage.collect(requests(), call);
  yield planEvent(study, 0);
  // Storage may find a gap of its own, such as an element's file that was removed.
  const found = new Map(gaps.map(({ element, reason }) => [element && elementId(element), reason]));
  for (const staleness of checked) {
    const outcome = currentOutcome(staleness, study);
    const reason = staleness.findings.length === 0 ? found.get(elementId(staleness.element)) : undefined;
    yield outcomeEvent(reason === undefined ? outcome : { ...outcome, state: ElementState.PENDING, reason });
  }
  yield* [...warnings, ...(await checkStoreReleases(services.storage, location, call))].map(warningEvent);
  return { location };
}

function findStale({ element, findings }: Staleness, study: Study): Gap[] {
  const stale = actionable(findings, study).filter(({ kind }) => kind !== "missing");
  const features = stale.map(({ feature }) => feature.name);
  return stale.length > 0 ? [{ element, features, reason: reasonOf(stale, study) }] : [];
}

export async function* reset({ pipeline: sent, dryRun }: ResetResultsRequest, services: Services, call: Call): Events {
  const pipeline = required(sent, "The pipeline");
  const compiled = await compilePart("storage", pipeline, services, call);
  const { component } = yield* accepted(pipeline, compiled.part, compiled.problems);
  const { removed, warnings } = await services.storage.reset({ storage: component, dryRun }, call);
  yield* warnings.map(warningEvent);
  return { removed };
}
