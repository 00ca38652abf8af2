/** How a run moves from state to state. Each function is part of one transaction. */
import { type CommitResponse, Feature, type Outcome, ResultKind, type RunEvent, RunState } from "@fornix/contracts";
import type { FornixError } from "@fornix/errors";
import { storagePolicy } from "@fornix/provenance";
import { outcomeEvent, pendingEvent, tally, warningEvent } from "../events.js";
import type { Plan } from "../plan.js";
import type { LeasedStep, Transaction } from "./store.js";

/** So few that runs alternate in the queue, however large one is. One more follows whenever one is taken. */
const WAITING_PER_RUN = 2;

/** Gives a run its next jobs. It follows every change, so a run that has not ended always has one. */
export async function advance({ record, countJobs, enqueue }: Transaction): Promise<void> {
  const { run, work } = record;
  if (run.ended) return;
  const { waiting, active } = await countJobs();
  let added = 0;
  if (work && run.state === RunState.RUNNING) {
    const free = Math.min(WAITING_PER_RUN, (work.width ?? Infinity) - active) - waiting;
    for (; added < free && work.next <= work.last; added++) await enqueue({ kind: "element", pending: work.next++ });
  }
  run.working = Math.min(active, run.summary.pending);
  if (waiting + active + added === 0) await enqueue({ kind: "finish" });
}

/** Cancels a run, or fails it. The first reason counts. */
export async function stop({ record, removeWaiting }: Transaction, error?: FornixError): Promise<void> {
  const { run } = record;
  if (run.ended || run.state === RunState.STOPPING) return;
  [run.state, run.error, record.errorKind] = [RunState.STOPPING, error?.message ?? "", error?.kind];
  await removeWaiting();
}

/** For a job that was interrupted through no fault of its own. */
export async function requeue({ record, enqueue }: Transaction, { step, losses }: LeasedStep): Promise<void> {
  if (record.run.state !== RunState.STOPPING) await enqueue(step, losses);
}

export interface Planned {
  readonly plan: Plan;
  readonly elements: number;
  /** Of the elements that need no work. */
  readonly outcomes: readonly Outcome[];
  readonly pending: readonly Outcome[];
  readonly jobs: number;
  readonly width?: number;
}

export async function recordPlan({ record, append }: Transaction, planned: Planned): Promise<void> {
  const { plan, elements, outcomes, pending, jobs, width } = planned;
  const { run } = record;
  run.elements = elements;
  run.features = plan.markers.flatMap(({ features, kinds }) =>
    features.map(({ id, name }, i) => Feature.create({ id, name, image: kinds[i] === ResultKind.IMAGE || undefined })),
  );
  for (const outcome of [...outcomes, ...pending]) tally(run.summary, outcome);
  const first = record.events + outcomes.length + 1;
  const { policy } = plan.recorded.storage;
  record.work = { storage: plan.storage, policy, width, first, last: first + pending.length - 1, next: first };
  const work: RunEvent = { event: { $case: "work", work: { elements: pending.length, jobs } } };
  await append([...outcomes.map(outcomeEvent), ...pending.map(pendingEvent), work]);
}

export function recordOutcome({ record, append }: Transaction, outcome: Outcome): Promise<void> {
  record.run.summary.pending--;
  tally(record.run.summary, outcome);
  return append([outcomeEvent(outcome)]);
}

export interface Ending extends CommitResponse {
  /** Why what was computed is not in the store. */
  readonly error?: FornixError;
}

export async function end({ record, append }: Transaction, { location, warnings, error }: Ending): Promise<void> {
  const { run, work } = record;
  const { summary } = run;
  if (error && !run.error) [run.error, record.errorKind] = [error.message, error.kind];
  // A cancellation may come too late to stop anything.
  const complete = work !== undefined && summary.pending === 0;
  run.state = run.error ? RunState.FAILED : complete ? RunState.FINISHED : RunState.CANCELLED;
  run.ended = new Date().toISOString();
  run.working = 0;
  summary.location = location;
  summary.filePerElement =
    work !== undefined &&
    !storagePolicy({ parameters: work.storage.parameters ?? {}, policy: work.policy }).singleOutput;
  summary.seconds = Math.max(0, Date.parse(run.ended) - Date.parse(run.submitted)) / 1000;
  const last: RunEvent[] = run.state === RunState.FINISHED ? [{ event: { $case: "summary", summary } }] : [];
  await append([...warnings.map(warningEvent), ...last]);
}
