/** A gateway's queue of runs. */
import type { FornixError } from "@fornix/errors";
import { createRuns, memoryStore, openDatabase, type Runs, type WorkerContext } from "@fornix/gateway";
import { countQueue, log } from "@fornix/rpc/telemetry";
import type { Started } from "./part.js";
import type { ServeFlags, Settings } from "./settings.js";

export interface Queue extends Started {
  /** Starts the work, once the services are wired. */
  readonly start: (workerContext: WorkerContext) => Runs;
}

export async function openQueue(
  { tokens }: Settings,
  { database }: ServeFlags,
  onDefect: (error: FornixError) => void,
): Promise<Queue> {
  const store = database ? await openDatabase(database) : memoryStore();
  const report = (error: FornixError): void =>
    error.kind === "internal" ? onDefect(error) : log("warning", error.message);
  const deadline = new AbortController();
  let runs: Runs | undefined;
  let drained: Promise<void> | undefined;
  const drain = async (): Promise<void> => (drained ??= runs?.drain(deadline.signal));
  // An outage of the database must not cost the other metrics.
  const stopCounting = countQueue(async () => (await runs?.depth().catch(() => undefined))?.waitingElements ?? NaN);
  return {
    start: (workerContext) =>
      (runs = createRuns(store, { ...workerContext, report, callerNamed: tokens && ((name) => tokens.named(name)) })),
    drain,
    async close() {
      deadline.abort();
      await drain();
      stopCounting();
      await store.close();
    },
  };
}
