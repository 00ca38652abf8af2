/** Runs that outlive their connection: the calls on them, and this gateway's share of the work. */
import { setMaxListeners } from "node:events";
import { RunState } from "@fornix/contracts";
import { createWatchedStore, WORK_TOPIC } from "./watched-store.js";
import type { DatabaseOptions } from "./postgres-store.js";
import { cancel, type RunCalls, runCalls } from "./resource.js";
import type { RunStore } from "./store.js";
import { startWorker, type WorkerContext } from "./worker.js";

/** Of the whole queue, so it is the same on all gateways that share one. */
export interface QueueDepth {
  readonly queuedRuns: number;
  readonly activeRuns: number;
  readonly waitingElements: number;
  readonly activeElements: number;
}

export interface Runs {
  readonly calls: RunCalls;
  readonly depth: () => Promise<QueueDepth>;
  /**
   * With a shared store, finishes the active jobs, and at the `deadline` leaves them to others. Otherwise it finishes
   * all runs, and at the deadline cancels them. The calls can be used until the store is closed.
   */
  readonly drain: (deadline: AbortSignal) => Promise<void>;
}

/** PostgreSQL's client and pg-boss are loaded only here. */
export const openDatabase = async (url: string, options?: DatabaseOptions): Promise<RunStore> =>
  (await import("./postgres-store.js")).postgresStore(url, options);

/** How long cancelled runs have to put what they finished into their stores. */
const COMMIT_TIMEOUT_MS = 10_000;

export function createRuns(store: RunStore, workerContext: WorkerContext): Runs {
  const watchedStore = createWatchedStore(store);
  const worker = startWorker(watchedStore, workerContext);
  const leaving = new AbortController();
  setMaxListeners(0, leaving.signal);

  const untilIdle = (deadline: AbortSignal): Promise<unknown> =>
    watchedStore.waitFor(WORK_TOPIC, [deadline], async () => (await store.inProgress()).length === 0 || undefined);

  return {
    calls: runCalls(watchedStore, workerContext.services, leaving.signal),
    async depth() {
      const runs = (await store.inProgress()).map(({ run }) => run);
      const queuedRuns = runs.filter(({ state }) => state === RunState.QUEUED).length;
      const running = runs.filter(({ state }) => state === RunState.RUNNING);
      return {
        queuedRuns,
        activeRuns: runs.length - queuedRuns,
        waitingElements: running.reduce((sum, { summary, working }) => sum + summary.pending - working, 0),
        activeElements: runs.reduce((sum, { working }) => sum + working, 0),
      };
    },
    async drain(deadline) {
      if (store.shared) {
        leaving.abort();
        return worker.stop(deadline);
      }
      await untilIdle(deadline);
      for (const { run } of await store.inProgress()) await cancel(watchedStore, run.id);
      await untilIdle(AbortSignal.timeout(COMMIT_TIMEOUT_MS));
      await worker.stop(AbortSignal.abort());
    },
  };
}
