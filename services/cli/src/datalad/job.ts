/** A job that works through a RIA store. */
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { exactly } from "@fornix/client";
import { fetchFiles, gitIdentity, onJobBranch, resultsAt } from "@fornix/datalad";
import { badInput, counted } from "@fornix/errors";
import { anyPath } from "@fornix/io/files";
import { CONFIG, elementsOf, type Job } from "@fornix/jobs";
import { loadPipeline } from "@fornix/pipeline";
import { elementFile } from "@fornix/provenance";
import * as z from "zod";
import { untilInterrupted } from "../interruption.js";
import { EXIT, print } from "../output.js";
import type { PipelineFlags } from "../submit.js";
import { record } from "./recorded.js";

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
export async function useTicket({ ticket: written, folder }: Job): Promise<Ticket> {
  const { data: ticket } = ticketSchema.safeParse(written);
  if (!ticket) throw badInput(`The job folder ${folder} is damaged. Remove it and queue again.`);
  const { name, email } = await gitIdentity({ folder, guard: anyPath }).catch(() => ticket.identity);
  for (const role of ["AUTHOR", "COMMITTER"])
    Object.assign(process.env, { [`GIT_${role}_NAME`]: name, [`GIT_${role}_EMAIL`]: email });
  return ticket;
}

/** A job pushes its branch even if some of its elements failed, so that `collect` can say why. */
export async function runInClone(job: Job, number: number, flags: PipelineFlags): Promise<void> {
  const ticket = await useTicket(job);
  const elements = elementsOf(job, number);
  const { workdir = tmpdir() } = loadPipeline(join(job.folder, CONFIG));
  const { summary } = await untilInterrupted("The job has pushed nothing.", (signal) =>
    onJobBranch(ticket, number, { ...resultsAt(join(workdir, ticket.store)), signal }, async (clone) => {
      const earlier = elements.map((element) => basename(elementFile(ticket.store, element)));
      await fetchFiles(earlier, clone);
      return record("run", { ...clone, selectors: exactly(elements).map(({ values }) => values) }, flags, workdir);
    }),
  );
  process.exitCode = summary.failed > 0 ? EXIT.failed : EXIT.ok;
  print(`Stored ${summary.succeeded} of ${counted(elements.length, "element")}, on a branch in ${ticket.ria}.`);
}
