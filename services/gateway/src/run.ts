/** A run or a validation, as a stream of events. */
import {
  type Call,
  elementId,
  ElementState,
  Outcome,
  outliving,
  type RunEvent,
  type RunOptions,
} from "@fornix/contracts";
import { badRequest, required } from "@fornix/errors";
import { storagePolicy } from "@fornix/provenance";
import { checkSplit } from "./adoption/split.js";
import { type Capacity, overheadBytes, shareOut } from "./capacity.js";
import { runElement, type Task, validateElement } from "./element.js";
import { type Events, outcomeEvent, pendingEvent, warningEvent } from "./events.js";
import { describeReplaced, findReplaced, forecastRun, type SeriesSize } from "./forecast.js";
import { checkStudyReleases } from "./mixed-releases.js";
import { combineOutcomes } from "./outcomes.js";
import { inParallel, createSemaphore } from "./parallel.js";
import { featuresOf } from "./plan.js";
import { createStalenessCheck, type StalenessCheck, type Staleness, type StaleReason } from "./staleness.js";
import {
  damagedCollection,
  dueMarkers,
  readCollected,
  readStored,
  currentOutcome,
  checkElements,
} from "./element-status.js";
import { planEvent, type Study } from "./study.js";
import { StorageFullError } from "./write.js";

/** Past any machine, and still a number that a request can carry. */
const UNBOUNDED: Capacity = { jobs: Infinity, memoryBytes: 2 ** 52 };

const isBounded = ({ memoryBytes }: Capacity): boolean => memoryBytes < UNBOUNDED.memoryBytes;

/** What a caller asks for, within what the gateway has. */
export function allowed(options: RunOptions | undefined, capacity: Capacity): Capacity {
  const { slots } = capacity;
  const own = slots ? UNBOUNDED : capacity;
  return {
    ...capacity,
    jobs: Math.min(options?.jobs || Infinity, own.jobs),
    memoryBytes: Math.min(options?.memoryBytes || Infinity, own.memoryBytes),
  };
}

/** Without a bound there are no `shares` to join: each server then admits elements to its own memory. */
export function shareAmong(elements: number, capacity: Capacity): Record<"jobs" | "elementBytes" | "shares", number> {
  const { jobs, memoryBytes, slots } = capacity;
  const shared = shareOut({ jobs: Math.min(jobs, slots?.() ?? Infinity, Math.max(elements, 1)), memoryBytes });
  return { ...shared, shares: isBounded(capacity) ? shared.jobs : 1 };
}

/** What a run is asked to do besides computing what is missing or stale. */
export type RunMode = Partial<Pick<RunOptions, "force" | "adopt" | "adoptOnly">>;

async function* adoptFirst(study: Study, { force }: RunMode, capacity: Capacity, call: Call): AsyncGenerator<RunEvent> {
  if (force) throw badRequest("--force would replace what --adopt keeps. Give only one of them.");
  const { adopt } = await import("./adoption/adopt.js");
  const { jobs, elementBytes, shares } = shareAmong(study.elements.length, capacity);
  const { retryDelaysMs } = capacity;
  yield* adopt({ study, elementBytes, shares, semaphore: createSemaphore(jobs), retryDelaysMs }, jobs, call);
}

/** Tells the plan and each element's status. Gives those that are pending, in the elements' order. */
export async function* findPendingElements(
  study: Study,
  mode: RunMode,
  capacity: Capacity,
  call: Call,
): AsyncGenerator<RunEvent, { pending: Outcome[]; checkStaleness: StalenessCheck }> {
  const { jobs } = shareAmong(study.elements.length, capacity);
  if (mode.adopt) yield* adoptFirst(study, mode, capacity, call);
  if (mode.adopt && mode.adoptOnly) {
    yield planEvent(study, jobs);
    return { pending: [], checkStaleness: createStalenessCheck(study, [], call) };
  }
  const stored = yield* readStored(study, call);
  const checkStaleness = createStalenessCheck(study, stored, call);
  // A cluster's jobs each run a few elements, and should not each read the whole cohort.
  const collected = study.whole ? await readCollected(study, call, true) : [];
  yield* damagedCollection(collected, study).map(warningEvent);
  yield planEvent(study, jobs);
  const pending = yield* decide(study, mode.force ? forced(study, checkStaleness) : checkStaleness, call);
  yield* describeReplaced(findReplaced(pending, stored, study)).map(warningEvent);
  yield* (await checkSplit(pending, { stored, collected }, study, call)).map(warningEvent);
  return { pending, checkStaleness };
}

export async function* run(study: Study, mode: RunMode, capacity: Capacity, call: Call): Events {
  const { plan, services } = study;
  const { pending, checkStaleness } = yield* findPendingElements(study, mode, capacity, call);
  let committed;
  let diskFull: StorageFullError | undefined;
  try {
    yield* work(pending, study, checkStaleness, capacity, call);
  } catch (error) {
    if (!(error instanceof StorageFullError)) throw error;
    diskFull = error;
  } finally {
    // Even a cancelled run keeps what it finished, and one with nothing to do takes in what a killed run left.
    committed = await services.storage.commit({ storage: plan.storage }, outliving(call)).catch((error: unknown) => {
      throw diskFull ?? error;
    });
  }
  yield* committed.warnings.map(warningEvent);
  if (diskFull) throw diskFull;
  yield* (await checkStudyReleases(study, call)).map(warningEvent);
  return { location: committed.location, filePerElement: !storagePolicy(plan.recorded.storage).singleOutput };
}

/** A storage that replaces nothing would throw forced results away, so there only what is missing is computed. */
function forced({ plan }: Study, checkStaleness: StalenessCheck): StalenessCheck {
  const features = featuresOf(plan.markers);
  const { replaces } = storagePolicy(plan.recorded.storage);
  return async (element, call): Promise<Staleness> => {
    const found = replaces ? undefined : await checkStaleness(element, call);
    const findings = features.map(
      (feature): StaleReason =>
        found?.findings.find((each) => each.feature === feature) ?? {
          feature,
          kind: found?.exclusions?.some((each) => each.feature === feature) ? "reopened" : "usable",
          causes: ["--force was given"],
        },
    );
    return { element, findings };
  };
}

async function* decide(study: Study, checkStaleness: StalenessCheck, call: Call): AsyncGenerator<RunEvent, Outcome[]> {
  const pending = new Map<Task["element"], Outcome>();
  for await (const { element, findings, exclusions } of checkElements(study, checkStaleness, call)) {
    // An earlier failure is no reason not to try again.
    const outcome = currentOutcome({ element, findings, exclusions }, study);
    if (outcome.state === ElementState.PENDING) pending.set(element, outcome);
    yield pending.has(element) ? pendingEvent(outcome) : outcomeEvent(outcome);
  }
  return study.elements.flatMap((element) => pending.get(element) ?? []);
}

/** Computes the markers that are due for a pending element, and gives the outcome of the whole element. */
export async function computePendingMarkers(
  pending: Outcome,
  study: Study,
  work: (task: Task) => Promise<Outcome>,
): Promise<Outcome> {
  const markers = dueMarkers(pending, study);
  const element = required(pending.element, "The element");
  const computed = await work({ element, markers });
  const isDue = new Set(featuresOf(markers).map(({ id }) => id));
  const stillExcluded = pending.excluded?.features.filter(({ id }) => !isDue.has(id)) ?? [];
  // What was neither due nor excluded is stored, so the element is not skipped whatever became of the rest.
  const hasOthers = isDue.size + stillExcluded.length < featuresOf(study.plan.markers).length;
  const others = hasOthers ? [Outcome.create({ element, state: ElementState.STORED })] : [];
  const outcome = combineOutcomes([computed, ...others]);
  const features = [...stillExcluded, ...(outcome.excluded?.features ?? [])];
  return {
    ...outcome,
    ...(features.length > 0 && { excluded: { features } }),
    due: pending.due,
    warnings: [...pending.warnings, ...outcome.warnings],
  };
}

async function* work(
  pending: readonly Outcome[],
  study: Study,
  checkStaleness: StalenessCheck,
  capacity: Capacity,
  call: Call,
): AsyncGenerator<RunEvent> {
  const { jobs, elementBytes, shares } = shareAmong(pending.length, capacity);
  yield { event: { $case: "work", work: { elements: pending.length, jobs } } };
  // Replicas come and go during a run. A caller's own limit of memory has been shared out, and so fixes the number.
  const width = (): number => (isBounded(capacity) ? jobs : shareAmong(pending.length, capacity).jobs);
  const context = {
    study,
    elementBytes,
    shares,
    checkStaleness,
    semaphore: createSemaphore(width),
    retryDelaysMs: capacity.retryDelaysMs,
  };
  const attempt = (each: Outcome, own: Call): Promise<Outcome> =>
    computePendingMarkers(each, study, (task) => runElement(task, context, own));
  // As many again fetch their files, or are stored, meanwhile.
  for await (const progress of inParallel(pending, () => 2 * width(), call, attempt)) {
    yield "ended" in progress
      ? outcomeEvent(progress.ended)
      : { event: { $case: "started", started: required(progress.started.element, "The element") } };
  }
}

export async function* validate(study: Study, capacity: Capacity, call: Call): Events {
  const { jobs, elementBytes, shares } = shareAmong(study.elements.length, capacity);
  yield planEvent(study, jobs);
  const tasks = study.elements.map((element) => ({ element, markers: study.plan.markers }));
  const budget = { study, elementBytes, shares, semaphore: createSemaphore(jobs) };
  let largest = 0;
  const sizes = new Map<string, SeriesSize>();
  for await (const progress of inParallel(tasks, jobs, call, (task, own) => validateElement(task, budget, own))) {
    if (!("ended" in progress)) continue;
    largest = Math.max(largest, progress.ended.bytes);
    const { outcome, size } = progress.ended;
    if (outcome.element && size) sizes.set(elementId(outcome.element), size);
    yield outcomeEvent(outcome);
  }
  const forecast = yield* forecastRun(study, sizes, call);
  return { memoryBytes: overheadBytes(jobs) + Math.max(largest, jobs * Math.min(largest, elementBytes)), forecast };
}
