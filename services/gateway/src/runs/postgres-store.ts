/** The runs that several gateways share. A change of a run and of its jobs is one transaction. */
import { RunEvent, RunRequest } from "@fornix/contracts";
import { connectTo, type Database, layOut, lock, type Query } from "./database.js";
import { type JobQueue, openJobQueue } from "./job-queue.js";
import type { RunRecord, RunStore, Transaction } from "./store.js";

const KEPT_DAYS = 90;

export interface DatabaseOptions {
  /** How long a silent gateway keeps its jobs. */
  readonly leaseSeconds?: number;
}

export async function postgresStore(url: string, { leaseSeconds = 15 }: DatabaseOptions = {}): Promise<RunStore> {
  const database = connectTo(url, 2000 * leaseSeconds);
  let jobs: JobQueue | undefined;
  try {
    const opened = await database.transaction(async (query) => {
      // Gateways that start together wait for this lock.
      await lock(query, "layout");
      await layOut(query);
      return (jobs = await openJobQueue(database, leaseSeconds));
    });
    return storeOn(database, opened);
  } catch (error) {
    await jobs?.close();
    await database.close();
    throw error;
  }
}

const recordsWhere = async (query: Query, condition: string, values: unknown[] = []): Promise<RunRecord[]> =>
  (await query<{ record: RunRecord }>(`SELECT record FROM fornix.runs WHERE ${condition}`, values)).map(
    ({ record }) => record,
  );

function appender(record: RunRecord, query: Query): Transaction["append"] {
  return async (events) => {
    await query(
      `INSERT INTO fornix.events
       SELECT $1, $2 + place, event FROM unnest($3::bytea[]) WITH ORDINALITY AS added (event, place)`,
      [record.run.id, record.events, events.map((event) => Buffer.from(RunEvent.encode(event).finish()))],
    );
    record.events += events.length;
  };
}

function storeOn(database: Database, jobs: JobQueue): RunStore {
  return {
    shared: true,
    async add(record, request, limit) {
      const { id, owner, requestId } = record.run;
      const encoded = RunRequest.encode(request).finish();
      await database.query("DELETE FROM fornix.runs WHERE ended < now() - make_interval(days => $1)", [KEPT_DAYS]);
      return database.transaction(async (query) => {
        await lock(query, `owner ${owner}`);
        const earlier = (await recordsWhere(query, "owner = $1 AND request_id = $2", [owner, requestId])).at(0);
        if (earlier || (await recordsWhere(query, "owner = $1 AND ended IS NULL", [owner])).length >= limit)
          return earlier;
        await query("INSERT INTO fornix.runs (id, owner, request_id, record, request) VALUES ($1, $2, $3, $4, $5)", [
          id,
          owner,
          requestId || null,
          JSON.stringify(record),
          encoded,
        ]);
        await jobs.of(id, query).enqueue({ kind: "plan" });
        return record;
      });
    },
    get: async (id) => (await recordsWhere(database.query, "id = $1", [id])).at(0),
    list: (owner, { size, before }) =>
      database.query(
        "SELECT number::float8, record FROM fornix.runs WHERE owner = $1 AND number < $2 ORDER BY runs.number DESC LIMIT $3",
        [owner, before, size],
      ),
    inProgress: () => recordsWhere(database.query, "ended IS NULL"),
    async request(id) {
      const rows = await database.query<{ request: Buffer }>(
        "SELECT request FROM fornix.runs WHERE id = $1 AND request IS NOT NULL",
        [id],
      );
      return rows.map(({ request }) => RunRequest.decode(request)).at(0);
    },
    async events(id, after, most) {
      const rows = await database.query<{ event: Buffer }>(
        "SELECT event FROM fornix.events WHERE run = $1 AND sequence > $2 ORDER BY sequence LIMIT $3",
        [id, after, most],
      );
      return rows.map(({ event }) => RunEvent.decode(event));
    },
    change: (id, edit) =>
      database.transaction(async (query) => {
        const record = (await recordsWhere(query, "id = $1 FOR UPDATE", [id])).at(0);
        if (!record) return undefined;
        const result = await edit({ record, append: appender(record, query), ...jobs.of(id, query) });
        await query("UPDATE fornix.runs SET record = $2 WHERE id = $1", [id, JSON.stringify(record)]);
        if (record.run.ended)
          await query("UPDATE fornix.runs SET ended = now(), request = NULL WHERE id = $1 AND ended IS NULL", [id]);
        return result;
      }),
    take: jobs.take,
    async close() {
      await jobs.close();
      await database.close();
    },
  };
}
