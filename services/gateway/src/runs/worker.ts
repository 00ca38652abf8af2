/** Takes jobs while it has capacity for them, and sees each to a recorded end. */
import { setTimeout } from "node:timers/promises";
import { type Call, type Caller, type Outcome, type RunEvent, type RunRequest, RunState } from "@fornix/contracts";
import { asFornixError, FornixError, required } from "@fornix/errors";
import { log } from "@fornix/rpc/telemetry";
import type { Capacity } from "../capacity.js";
import { createSemaphore } from "../parallel.js";
import type { Services } from "../plan.js";
import { allowed, shareAmong } from "../run.js";
import { type WatchedStore, WORK_TOPIC, STOP_TOPIC } from "./watched-store.js";
import { openStudies } from "./open-studies.js";
import { computeElement, type Conclusion, finishRun, planRun, type StepContext } from "./steps.js";
import { type LeasedStep, type Lane, laneOf, LANES, type RunRecord, type Transaction } from "./store.js";
import { requeue, stop } from "./transitions.js";

/** Planning and finishing mostly wait for other services. */
const MAX_CONCURRENT_RUNS = 8;
const RETRY_DELAY_MS = 500;

export interface WorkerContext {
  readonly services: Services;
  readonly capacity: Capacity;
  /** What a token may do now, on a server with tokens. Undefined if it has been withdrawn. */
  readonly callerNamed?: (name: string) => Caller | undefined;
  /** Hears what the operator should know. */
  readonly report?: (error: FornixError) => void;
}

export interface Worker {
  /** Takes no more jobs, and resolves when it has none. Those left at the `deadline` go back into the queue. */
  readonly stop: (deadline: AbortSignal) => Promise<void>;
}

interface ActiveStep {
  readonly job: LeasedStep;
  readonly halt: AbortController;
  /** Of a place in its lane. Where files are fetched, as many again do that meanwhile. */
  share: number;
  done?: Promise<void>;
}

export function startWorker(
  watchedStore: WatchedStore,
  { services, capacity, callerNamed, report }: WorkerContext,
): Worker {
  const { store } = watchedStore;
  const studies = openStudies(services);
  const inHand = new Set<ActiveStep>();
  const [stopping, stopped] = [new AbortController(), new AbortController()];
  const width = (): number => shareAmong(Infinity, allowed(undefined, capacity)).jobs;
  const semaphore = createSemaphore(width);
  let outOfTime = false;

  /** Outlasts an outage of the store, since the active work would otherwise be lost. */
  async function patiently<T>(action: () => Promise<T>): Promise<T> {
    for (;;) {
      try {
        return await action();
      } catch (error) {
        if (asFornixError(error).kind !== "unavailable" || outOfTime) throw error;
        await setTimeout(RETRY_DELAY_MS);
      }
    }
  }

  /** Undefined if the job is no longer this gateway's. */
  const asHolder = <T>(job: LeasedStep, edit: (transaction: Transaction) => Promise<T>): Promise<T | undefined> =>
    patiently(() => watchedStore.update(job.runId, async (each) => ((await each.holds(job)) ? edit(each) : undefined)));

  /** Undefined if there is nothing to do. */
  async function begin(job: LeasedStep, pending: Outcome | undefined): Promise<RunRecord | undefined> {
    return asHolder(job, async ({ record, remove, append }) => {
      const { run } = record;
      if (run.state === RunState.STOPPING && job.step.kind !== "finish") return void (await remove(job));
      if (run.state === RunState.QUEUED) run.state = RunState.RUNNING;
      if (pending?.element) await append([{ event: { $case: "started", started: pending.element } }]);
      return record;
    });
  }

  function callFor({ job, halt: { signal } }: ActiveStep, { caller, traceContext }: RunRecord): Call {
    const now = caller && callerNamed ? callerNamed(caller.name) : caller;
    // What a withdrawn token had finished is still put into its store.
    if (caller && !now && job.step.kind !== "finish")
      throw new FornixError("denied", `The token "${caller.name}" has been withdrawn.`);
    return { signal, caller: now ?? caller, traceContext };
  }

  function perform(own: ActiveStep, record: RunRecord, pending: Outcome | undefined): Promise<Conclusion> {
    const { runId, step, losses } = own.job;
    const call = callFor(own, record);
    const request = async (): Promise<RunRequest> =>
      required(await patiently(() => store.request(runId)), "The run's request");
    async function tell(events: readonly RunEvent[]): Promise<void> {
      if (events.length > 0) await asHolder(own.job, ({ append }) => append(events));
    }
    const open: StepContext["open"] = async () => (call.signal.throwIfAborted(), studies.open(runId, request, call));
    const context = { services, capacity, record, losses, call, open, tell };
    if (step.kind === "finish") return finishRun(context, () => studies.close(runId));
    if (!pending) return planRun(context);
    function fetching(): void {
      own.share = 0.5;
      watchedStore.announce(WORK_TOPIC);
    }
    return computeElement(context, { pending, semaphore, fetching });
  }

  async function findPending({ runId, step }: LeasedStep): Promise<Outcome | undefined> {
    if (step.kind !== "element") return undefined;
    const event = (await patiently(() => store.events(runId, step.pending - 1, 1))).at(0)?.event;
    return required(event?.$case === "pending" ? event.pending : undefined, "The job's element");
  }

  async function handle(own: ActiveStep): Promise<void> {
    const { job, halt } = own;
    job.lost.addEventListener("abort", () => halt.abort());
    const pending = await findPending(job);
    const record = await begin(job, pending);
    if (!record) return;
    let conclusion: Conclusion;
    try {
      conclusion = await perform(own, record, pending);
    } catch (thrown) {
      const error = asFornixError(thrown);
      const interrupted = halt.signal.aborted;
      if (error.kind === "internal" && !interrupted) report?.(error);
      conclusion = (each) => (interrupted ? requeue(each, job) : stop(each, error));
    }
    const run = await asHolder(job, async (transaction) => {
      await transaction.remove(job);
      await conclusion(transaction);
      return transaction.record.run;
    });
    if (run?.ended) log("info", "run ended", { traceContext: record.traceContext, run: run.id, state: run.state });
    if (run?.state === RunState.STOPPING) watchedStore.announce(STOP_TOPIC);
  }

  function hasRoom(lane: Lane): boolean {
    const taken = [...inHand].reduce((sum, { job, share }) => sum + (laneOf(job.step) === lane ? share : 0), 0);
    return !stopping.signal.aborted && taken < (lane === "runs" ? MAX_CONCURRENT_RUNS : width());
  }

  async function takeJobs(): Promise<void> {
    for (const lane of LANES) {
      for (let job; hasRoom(lane) && (job = await store.take(lane));) {
        const own: ActiveStep = { job, halt: new AbortController(), share: 1 };
        inHand.add(own);
        own.done = handle(own)
          .catch((error: unknown) => report?.(asFornixError(error)))
          .finally(() => {
            own.job.letGo();
            inHand.delete(own);
            watchedStore.announce(WORK_TOPIC);
          });
      }
    }
  }

  async function closeStudy(id: string): Promise<void> {
    for (const warning of await studies.close(id)) report?.(new FornixError("unavailable", `Run ${id}: ${warning}`));
  }

  /** Halts the work on runs that were stopped, through whichever gateway, and lets go of those that have ended. */
  async function heedStops(): Promise<void> {
    const ids = new Set([...studies.ids(), ...Array.from(inHand, ({ job }) => job.runId)]);
    const states = new Map((await store.inProgress()).map(({ run }) => [run.id, run.state]));
    for (const id of ids) {
      const state = states.get(id);
      if (state && state !== RunState.STOPPING) continue;
      const own = [...inHand].filter(({ job }) => job.runId === id);
      for (const { job, halt } of own) if (job.step.kind !== "finish") halt.abort();
      studies.interrupt(id);
      if (!state && own.length === 0) void closeStudy(id);
    }
  }

  /** A fault that lasts is reported once. */
  async function keepDoing(topic: string, until: AbortSignal, action: () => Promise<void>): Promise<void> {
    let failing = false;
    await watchedStore.waitFor(topic, [until], async () => {
      try {
        await action();
        failing = false;
      } catch (error) {
        if (!failing) report?.(asFornixError(error));
        failing = true;
      }
    });
  }
  const taking = keepDoing(WORK_TOPIC, stopping.signal, takeJobs);
  const heeding = keepDoing(STOP_TOPIC, stopped.signal, heedStops);

  return {
    async stop(deadline) {
      stopping.abort();
      await taking;
      function haltAll(): void {
        outOfTime = true;
        for (const { halt } of inHand) halt.abort();
        studies.ids().forEach(studies.interrupt);
      }
      if (deadline.aborted) haltAll();
      deadline.addEventListener("abort", haltAll);
      await Promise.all(Array.from(inHand, async ({ done }) => done));
      stopped.abort();
      await heeding;
      await Promise.all(studies.ids().map(closeStudy));
    },
  };
}
