/** The calls on runs. */
import { randomUUID } from "node:crypto";
import {
  type Call,
  type Gateway,
  outliving,
  Run,
  RunRequest,
  RunState,
  RunSummary,
  type SubmitRunRequest,
  type WatchRunRequest,
  type WatchRunResponse,
} from "@fornix/contracts";
import { badRequest, counted, FornixError, required, tooLarge, withoutSecrets } from "@fornix/errors";
import { sha256 } from "@fornix/io/files";
import { log } from "@fornix/rpc/telemetry";
import type { Services } from "../plan.js";
import { type WatchedStore, WORK_TOPIC, STOP_TOPIC } from "./watched-store.js";
import { readResults, readResultTable } from "./results.js";
import { readEvents, type RunRecord, unknownRun } from "./store.js";
import { stop } from "./transitions.js";

/** On a server without tokens, all callers are one. */
const MAX_RUNS_WITHOUT_TOKEN = 100;
const PAGE_SIZE = 50;
const MAX_PAGE_SIZE = 500;

export type RunCalls = Pick<
  Gateway,
  "run" | "submitRun" | "getRun" | "listRuns" | "watchRun" | "cancelRun" | "readResults" | "readResultTable"
>;

const ownerOf = ({ caller }: Call): string => caller?.name ?? "";

export async function cancel(watchedStore: WatchedStore, id: string): Promise<Run> {
  const record = await watchedStore.update(id, async (transaction) => (await stop(transaction), transaction.record));
  if (!record) throw unknownRun(id);
  watchedStore.announce(STOP_TOPIC);
  return record.run;
}

async function submit(
  watchedStore: WatchedStore,
  { pipeline: sent, options, requestId }: SubmitRunRequest,
  call: Call,
): Promise<Run> {
  const pipeline = required(sent, "The pipeline");
  if (!/^[ -~]{0,128}$/.test(requestId)) throw badRequest("A request id has at most 128 printable ASCII characters.");
  if (watchedStore.store.shared && withoutSecrets(pipeline.text) !== pipeline.text) {
    throw badRequest(
      `${pipeline.name} has an address with a password or key, which would be kept in the gateways' database. Remove it, and have the operator give it to the datagrabber service's Git.`,
    );
  }
  const request = { pipeline, options };
  const { caller, traceContext } = call;
  const run = Run.create({
    id: randomUUID(),
    state: RunState.QUEUED,
    name: pipeline.name.slice(-500),
    owner: ownerOf(call),
    requestId,
    submitted: new Date().toISOString(),
  });
  const digest = requestId && sha256(RunRequest.encode(request).finish());
  const record = { run: { ...run, summary: RunSummary.create() }, caller, traceContext, digest, events: 0 };
  const limit = caller?.maxRuns ?? MAX_RUNS_WITHOUT_TOKEN;
  const added = await watchedStore.store.add(record, request, limit);
  if (!added)
    throw tooLarge(`You may have at most ${counted(limit, "run")} in progress. Wait for one to end, or cancel one.`);
  if (added.digest !== digest)
    throw badRequest(
      `The request id "${requestId}" is that of run ${added.run.id}, which had another pipeline or other options. Choose a new one.`,
    );
  log("info", "run submitted", { traceContext, run: added.run.id, caller: caller?.name });
  watchedStore.announce(WORK_TOPIC);
  return added.run;
}

/** `leaving` sends watchers on to another gateway. */
export function runCalls(watchedStore: WatchedStore, services: Services, leaving: AbortSignal): RunCalls {
  const { store } = watchedStore;

  async function own(id: string, call: Call): Promise<RunRecord> {
    const record = /^[\da-f-]{36}$/.test(id) ? await store.get(id) : undefined;
    if (record?.run.owner !== ownerOf(call)) throw unknownRun(id.slice(0, 100));
    return record;
  }

  async function* watch(
    { id, after }: WatchRunRequest,
    call: Call,
    ...until: AbortSignal[]
  ): AsyncGenerator<WatchRunResponse> {
    let sequence = after;
    async function news(): Promise<RunRecord | undefined> {
      const record = await own(id, call);
      if (sequence > record.events)
        throw badRequest(`Run ${id} has only ${counted(record.events, "event")}, so none can follow number ${after}.`);
      return record.events > sequence || record.run.ended ? record : undefined;
    }
    for (let record; (record = await watchedStore.waitFor(id, [call.signal, ...until], news));) {
      for await (const event of readEvents(store, record, sequence))
        yield { sequence: ++sequence, part: { $case: "event", event } };
      if (!record.run.ended) continue;
      yield { sequence, part: { $case: "ended", ended: record.run } };
      return;
    }
    call.signal.throwIfAborted();
    throw new FornixError("unavailable", "The gateway is shutting down. The run goes on: watch it again.");
  }

  return {
    submitRun: async (request, call) => ({ run: await submit(watchedStore, request, call) }),
    getRun: async ({ id }, call) => ({ run: (await own(id, call)).run }),
    async listRuns({ pageSize, pageToken }, call) {
      if (!/^\d{0,15}$/.test(pageToken)) throw badRequest("The page token is not one that ListRuns gave.");
      const size = Math.min(pageSize || PAGE_SIZE, MAX_PAGE_SIZE);
      const found = await store.list(ownerOf(call), {
        size: size + 1,
        before: Number(pageToken || Number.MAX_SAFE_INTEGER),
      });
      const runs = found.slice(0, size).map(({ record }) => record.run);
      return { runs, nextPageToken: found.length > size ? String(found[size - 1].number) : "" };
    },
    watchRun: (request, call) => watch(request, call, leaving),
    cancelRun: async ({ id }, call) => ({ run: await cancel(watchedStore, (await own(id, call)).run.id) }),
    async *readResults({ id, feature, ...part }, call) {
      yield* readResults({ store, record: await own(id, call), feature, storage: services.storage, call }, part);
    },
    async *readResultTable({ id, feature }, call) {
      yield* readResultTable({ store, record: await own(id, call), feature, storage: services.storage, call });
    },

    async *run(request, call) {
      const { id } = await submit(watchedStore, { ...request, requestId: "" }, call);
      try {
        for await (const { part } of watch({ id, after: 0 }, call))
          if (part?.$case === "event") yield { event: part.event };
      } finally {
        await cancel(watchedStore, id);
      }
      const { run, errorKind = "cancelled" } = await own(id, outliving(call));
      if (run.state !== RunState.FINISHED) throw new FornixError(errorKind, run.error || `Run ${id} was cancelled.`);
    },
  };
}
