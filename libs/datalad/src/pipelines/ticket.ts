/** What lets a job work in a clone of its own, through a RIA store. */
import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Element, elementToJson } from "@fornix/contracts";
import { badInput } from "@fornix/errors";
import { anyPath } from "@fornix/io/files";
import * as z from "zod";
import { jobsFile, type Results } from "../results.js";
import { connectStore, originForJobs, preferRecordedSources, pushInput, pushResults } from "../ria.js";
import { gitIdentity, save } from "../saving.js";
import type { Queued } from "./queued.js";
import { savedInputs } from "./saved.js";

/** All that a job needs to know, beside its elements. It is kept in the job folder. */
const ticketSchema = z.object({
  ria: z.string(),
  id: z.string(),
  dataset: z.string(),
  commit: z.string(),
  /** The saved pipeline, in the dataset that the jobs are collected into. */
  pipeline: z.string(),
  store: z.string(),
  /** For a node on which git knows nobody. */
  identity: z.object({ name: z.string(), email: z.string() }),
});
export type Ticket = z.output<typeof ticketSchema>;

/** Readies this process to work by the job folder's ticket. */
export async function useTicket({ ticket: written, folder }: { ticket?: unknown; folder: string }): Promise<Ticket> {
  const { data: ticket } = ticketSchema.safeParse(written);
  if (!ticket) throw badInput(`The job folder ${folder} is damaged. Remove it and queue again.`);
  const { name, email } = await gitIdentity({ folder, guard: anyPath }).catch(() => ticket.identity);
  for (const role of ["AUTHOR", "COMMITTER"])
    Object.assign(process.env, { [`GIT_${role}_NAME`]: name, [`GIT_${role}_EMAIL`]: email });
  return ticket;
}

/** Records the jobs in the dataset, and pushes it and its inputs to the RIA store. `saved` is the saved pipeline. */
export async function issueTicket(
  saved: string,
  ria: string,
  jobs: readonly (readonly Element[])[],
  results: Results,
): Promise<Ticket> {
  const queueing = { ria, id: randomBytes(4).toString("hex") };
  const queued: Queued = { version: 1, ...queueing, jobs: jobs.map((job) => job.map(elementToJson)) };
  await connectStore(ria, results, "results");
  for (const { subdataset } of savedInputs(results))
    await pushInput(ria, { ...results, folder: join(results.folder, subdataset) });
  await preferRecordedSources(results);
  writeFileSync(join(results.folder, jobsFile(results)), `${JSON.stringify(queued)}\n`);
  await save(`Queue the jobs of ${results.name}`, results);
  await pushResults(results);
  const origin = await originForJobs(queueing, results);
  return { ...origin, pipeline: saved, store: results.store, identity: await gitIdentity(results) };
}
