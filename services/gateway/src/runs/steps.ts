/** The work of each kind of job. Any may be done twice, on any gateway; only its holder's result is recorded. */
import { type Call, type Outcome, type RunEvent } from "@fornix/contracts";
import { asFornixError, badInput, type FornixError, required } from "@fornix/errors";
import { readHistory } from "@fornix/provenance";
import type { Capacity } from "../capacity.js";
import { type RunContext, runElement } from "../element.js";
import type { Semaphore } from "../parallel.js";
import type { Services } from "../plan.js";
import { withRetry } from "../retry.js";
import { allowed, computePendingMarkers, shareAmong, findPendingElements } from "../run.js";
import { createStalenessCheck, type StalenessCheck } from "../staleness.js";
import { resolveSelection, type Study, buildStudy } from "../study.js";
import type { Opened } from "./open-studies.js";
import type { RunRecord, Transaction } from "./store.js";
import { end, type Ending, recordOutcome, recordPlan } from "./transitions.js";

/** A job that has cost this many gateways may be what kills them. */
const MAX_LOSSES = 3;

const givenUp = (what: string): FornixError =>
  badInput(
    `${MAX_LOSSES} gateways were lost while they worked on this ${what}, so it was given up. See their logs, and run again.`,
  );

/** Records what a job found. */
export type Conclusion = (transaction: Transaction) => Promise<void>;

export interface StepContext {
  readonly services: Services;
  readonly capacity: Capacity;
  /** As it was when the job began. */
  readonly record: RunRecord;
  readonly losses: number;
  readonly call: Call;
  readonly open: () => Promise<Opened>;
  /** Adds events before the job has ended. */
  readonly tell: (events: readonly RunEvent[]) => Promise<void>;
}

export function planRun({ services, capacity, losses, call, open, tell }: StepContext): Promise<Conclusion> {
  async function attempt(): Promise<Conclusion> {
    if (losses >= MAX_LOSSES) throw givenUp("run");
    const opened = await open();
    if (!opened.held) {
      if (opened.error.kind !== "unavailable") await tell(opened.told);
      throw opened.error;
    }
    const { held, options } = opened;
    await tell(opened.told);
    const own = allowed(options, capacity);
    const outcomes: Outcome[] = [];
    /** The elements' statuses are told all at once, so that no outcome is told twice. */
    async function resultOf<T>(events: AsyncGenerator<RunEvent, T>): Promise<T> {
      for (;;) {
        const next = await events.next();
        if (next.done) return next.value;
        const { event } = next.value;
        if (event?.$case === "outcome") outcomes.push(event.outcome);
        else if (event?.$case !== "pending") await tell([next.value]);
      }
    }
    const study = buildStudy(
      held,
      await resultOf(resolveSelection(held, held.plan, options?.selectors ?? [])),
      services,
    );
    const { pending } = await resultOf(findPendingElements(study, options ?? {}, own, call));
    const { jobs } = shareAmong(pending.length, own);
    // A caller's own limit of memory has been shared out, and so fixes the number.
    const width = options?.memoryBytes ? jobs : options?.jobs || undefined;
    const planned = { plan: study.plan, elements: study.elements.length, outcomes, pending, jobs, width };
    return (transaction) => recordPlan(transaction, planned);
  }
  return withRetry(attempt, call, capacity.retryDelaysMs);
}

export interface ElementJob {
  readonly pending: Outcome;
  readonly semaphore: Semaphore;
  /** Hears that the element will fetch files before it has a permit. */
  readonly fetching: () => void;
}

export async function computeElement(
  context: StepContext,
  { pending, semaphore, fetching }: ElementJob,
): Promise<Conclusion> {
  const { services, capacity, record, losses, call, open } = context;
  const { retryDelaysMs } = capacity;
  // Not even recording its failure was survived.
  if (losses > MAX_LOSSES) throw givenUp("run");
  const { held, options } = await withRetry(
    async () => {
      const opened = await open();
      if (!opened.held) throw opened.error;
      return opened;
    },
    call,
    retryDelaysMs,
  );
  const ids = held.plan.markers.flatMap(({ features }) => features.map(({ id }) => id));
  if (ids.join() !== record.run.features.map(({ id }) => id).join())
    throw badInput(
      "The pipeline's features are no longer those that the run began with: an atlas or a service has changed. Run again.",
    );
  if (held.fetches) fetching();

  const element = required(pending.element, "The element");
  // An element that is given up fails before its files are touched, and is then recorded like any other failure.
  const hold = losses < MAX_LOSSES ? held.hold : (): Promise<never> => Promise.reject(givenUp("element"));
  const study = buildStudy({ ...held, hold }, { elements: [element], leftOut: [], whole: false }, services);
  const { first, last } = required(record.work, "The run's plan");
  const { elementBytes, shares } = shareAmong(last - first + 1, allowed(options, capacity));
  const own: RunContext = {
    study,
    checkStaleness: lazyStalenessCheck(study, capacity),
    elementBytes,
    shares,
    semaphore,
    retryDelaysMs,
  };
  const outcome = await computePendingMarkers(pending, study, (task) => runElement(task, own, call));
  return (transaction) => recordOutcome(transaction, outcome);
}

/** Only an element that fails is checked for staleness again, so the store is read only then. */
const lazyStalenessCheck =
  (study: Study, { retryDelaysMs }: Capacity): StalenessCheck =>
  async (element, call) => {
    const query = { store: { place: { $case: "storage", storage: study.plan.storage } }, elements: [element] } as const;
    const { attempts } = await withRetry(() => readHistory(study.services.storage, query, call), call, retryDelaysMs);
    return createStalenessCheck(study, attempts, call)(element, call);
  };

/** Even a run that was stopped keeps what it finished. `release` gives the study back. */
export async function finishRun(context: StepContext, release: () => Promise<string[]>): Promise<Conclusion> {
  const { services, capacity, record, losses, call } = context;
  const storage = record.work?.storage;
  let ending: Ending = { location: "", warnings: [] };
  try {
    if (losses >= MAX_LOSSES) throw givenUp("run");
    if (storage)
      ending = await withRetry(() => services.storage.commit({ storage }, call), call, capacity.retryDelaysMs);
  } catch (error) {
    call.signal.throwIfAborted();
    ending = { ...ending, error: asFornixError(error) };
  }
  const warnings = [...ending.warnings, ...(await release())];
  return (transaction) => end(transaction, { ...ending, warnings });
}
