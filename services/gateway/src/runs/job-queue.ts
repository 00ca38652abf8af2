/**
 * The jobs of all runs, in pg-boss.
 *
 * pg-boss takes a job back a fixed time after its start, but an element may take seconds or hours. So that time is
 * short, and the gateway that has a job keeps moving its start to the present: a lease.
 */
import { randomUUID } from "node:crypto";
import { setTimeout } from "node:timers/promises";
import { required } from "@fornix/errors";
import PgBoss from "pg-boss";
import type { Database, Query } from "./database.js";
import { type LeasedStep, type Lane, laneOf, LANES, type Step, type Transaction } from "./store.js";

const SCHEMA = "fornix_queue";
/** The worker gives a job up long before, since it must record why. */
const RETRY_LIMIT = 2 ** 30;

type Data = Pick<LeasedStep, "runId" | "step" | "losses">;

interface Lease {
  readonly id: string;
  /** It rises each time that the job is taken, so it tells this holder from the next. */
  readonly retryCount: number;
  readonly loss: AbortController;
}

export interface JobQueue {
  readonly take: (lane: Lane) => Promise<LeasedStep | undefined>;
  /** The jobs of one run, within a transaction. */
  readonly of: (runId: string, query: Query) => Omit<Transaction, "record" | "append">;
  readonly close: () => Promise<void>;
}

const through = (query: Query): PgBoss.Db => ({
  executeSql: async (text, values) => ({ rows: await query(text, values) }),
});

export async function openJobQueue(database: Database, leaseSeconds: number): Promise<JobQueue> {
  const boss = new PgBoss({ db: through(database.query), schema: SCHEMA, supervise: false, schedule: false });
  await boss.start();
  for (const lane of LANES) await boss.createQueue(lane);
  const leases = new Map<LeasedStep, Lease>();
  const closing = new AbortController();

  async function renew(job: LeasedStep, query: Query): Promise<boolean> {
    const lease = leases.get(job);
    const renewed = await query(
      `UPDATE ${SCHEMA}.job SET started_on = now()
       WHERE name = $1 AND id = $2 AND retry_count = $3 AND state = 'active' RETURNING id`,
      [laneOf(job.step), lease?.id, lease?.retryCount],
    );
    return renewed.length > 0;
  }

  async function keepLeases(): Promise<void> {
    // After an outage every lease has run out, so the others get some beats in which to renew theirs.
    for (let goodBeats = 0; !closing.signal.aborted;) {
      try {
        for (const [job, { loss }] of leases) if (!(await renew(job, database.query))) loss.abort();
        await (++goodBeats > 3 ? boss.expire() : database.query("SELECT 1"));
      } catch {
        goodBeats = 0;
      }
      await setTimeout(leaseSeconds * 100, undefined, { signal: closing.signal }).catch(() => undefined);
    }
  }
  const keeping = keepLeases();

  return {
    async take(lane) {
      const found = (await boss.fetch<Data>(lane, { batchSize: 1, includeMetadata: true })).at(0);
      if (!found) return undefined;
      const { id, data, retryCount } = found;
      const loss = new AbortController();
      const job: LeasedStep = {
        ...data,
        losses: data.losses + retryCount,
        lost: loss.signal,
        letGo: () => leases.delete(job),
      };
      leases.set(job, { id, retryCount, loss });
      return job;
    },
    of: (runId, query) => ({
      countJobs: async () =>
        (
          await query<{ waiting: number; active: number }>(
            `SELECT count(*) FILTER (WHERE state < 'active')::int AS waiting, count(*) FILTER (WHERE state = 'active')::int AS active
             FROM ${SCHEMA}.job WHERE data->>'runId' = $1`,
            [runId],
          )
        )[0],
      async enqueue(step: Step, losses = 0) {
        // Jobs of one transaction are taken in the order of their ids, which is thus that of the elements.
        const place = step.kind === "element" ? step.pending : 0;
        const id = place.toString(16).padStart(8, "0") + randomUUID().slice(8);
        const options = { id, db: through(query), expireInSeconds: leaseSeconds, retryLimit: RETRY_LIMIT };
        await boss.send(laneOf(step), { runId, step, losses } satisfies Data, options);
      },
      holds: (job) => renew(job, query),
      remove: (job) =>
        boss.deleteJob(laneOf(job.step), required(leases.get(job), "The job's lease").id, { db: through(query) }),
      async removeWaiting() {
        await query(`DELETE FROM ${SCHEMA}.job WHERE data->>'runId' = $1 AND state < 'active'`, [runId]);
      },
    }),
    async close() {
      closing.abort();
      await keeping;
      await boss.stop({ graceful: false });
    },
  };
}
