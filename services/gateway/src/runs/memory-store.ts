/** The runs of a gateway that works alone. They go when it does. */
import { RunEvent, type RunRequest } from "@fornix/contracts";
import { createSemaphore } from "../parallel.js";
import { type LeasedStep, laneOf, type RunRecord, type RunStore, type Step, type Transaction } from "./store.js";

interface Entry {
  readonly number: number;
  record: RunRecord;
  request?: RunRequest;
  readonly events: Uint8Array[];
  bytes: number;
}

/** What an array takes besides its content. */
const EVENT_OVERHEAD_BYTES = 200;

/** Of the runs that have ended it keeps the latest, within both limits, but always the last. */
export function memoryStore({ mostRuns = 1000, mostBytes = 64 * 2 ** 20 } = {}): RunStore {
  const entries = new Map<string, Entry>();
  const ended: Entry[] = [];
  const [waiting, active] = [new Set<LeasedStep>(), new Set<LeasedStep>()];
  const alone = createSemaphore(1);
  let count = 0;

  const records = (): RunRecord[] => Array.from(entries.values(), ({ record }) => record);
  const jobsOf = (jobs: Set<LeasedStep>, id: string): LeasedStep[] => [...jobs].filter(({ runId }) => runId === id);
  // No job is ever lost, but a signal for all would keep the listeners of every one.
  const enqueue = (runId: string, step: Step, losses = 0): void =>
    void waiting.add({ runId, step, losses, lost: new AbortController().signal, letGo: () => undefined });

  function retire(entry: Entry): void {
    entry.request = undefined;
    ended.push(entry);
    let bytes = ended.reduce((sum, each) => sum + each.bytes, 0);
    while (ended.length > 1 && (ended.length > mostRuns || bytes > mostBytes)) {
      const [oldest] = ended.splice(0, 1);
      entries.delete(oldest.record.run.id);
      bytes -= oldest.bytes;
    }
  }

  function transactionOn(entry: Entry): Transaction {
    const record = structuredClone(entry.record);
    const { id } = record.run;
    return {
      record,
      append(events) {
        for (const event of events) {
          const encoded = RunEvent.encode(event).finish();
          entry.events[record.events++] = encoded;
          entry.bytes += encoded.buffer.byteLength + EVENT_OVERHEAD_BYTES;
        }
        return Promise.resolve();
      },
      countJobs: () => Promise.resolve({ waiting: jobsOf(waiting, id).length, active: jobsOf(active, id).length }),
      enqueue: (step, losses) => Promise.resolve(enqueue(id, step, losses)),
      holds: (job) => Promise.resolve(active.has(job)),
      remove: (job) => Promise.resolve(void active.delete(job)),
      removeWaiting: () => Promise.resolve(jobsOf(waiting, id).forEach((job) => waiting.delete(job))),
    };
  }

  return {
    shared: false,
    add(record, request, limit) {
      const { id, owner, requestId } = record.run;
      const own = records().filter(({ run }) => run.owner === owner);
      const earlier = own.find(({ run }) => requestId !== "" && run.requestId === requestId);
      if (earlier || own.filter(({ run }) => !run.ended).length >= limit) return Promise.resolve(earlier);
      entries.set(id, { number: ++count, record, request, events: [], bytes: 0 });
      enqueue(id, { kind: "plan" });
      return Promise.resolve(record);
    },
    get: (id) => Promise.resolve(entries.get(id)?.record),
    list: (owner, { size, before }) =>
      Promise.resolve(
        [...entries.values()]
          .filter(({ number, record }) => record.run.owner === owner && number < before)
          .reverse()
          .slice(0, size),
      ),
    inProgress: () => Promise.resolve(records().filter(({ run }) => !run.ended)),
    request: (id) => Promise.resolve(entries.get(id)?.request),
    events: (id, after, most) =>
      Promise.resolve((entries.get(id)?.events.slice(after, after + most) ?? []).map((each) => RunEvent.decode(each))),
    change: (id, edit) =>
      alone(async () => {
        const entry = entries.get(id);
        if (!entry) return undefined;
        const transaction = transactionOn(entry);
        const result = await edit(transaction);
        entry.record = transaction.record;
        if (entry.record.run.ended && entry.request) retire(entry);
        return result;
      }),
    take: (lane) =>
      alone(() => {
        const job = [...waiting].find(({ step }) => laneOf(step) === lane);
        if (job && waiting.delete(job)) active.add(job);
        return Promise.resolve(job);
      }),
    close: () => Promise.resolve(),
  };
}
