/** What the scripts of a job folder call. Folders that earlier releases wrote rely on these commands. */
import { join } from "node:path";
import { exactly } from "@fornix/client";
import { useDownloads } from "@fornix/client/downloads";
import { badRequest, counted } from "@fornix/errors";
import { CONFIG, elementsOf, type Job, markBatch, readJob } from "@fornix/jobs";
import { checkEnded } from "@fornix/jobs/queue";
import type { Command } from "commander";
import { parseLevel } from "../options.js";
import type { PipelineFlags } from "../submit.js";
import { collect } from "./collect.js";
import { run } from "./run.js";

/** A job takes nothing from the variables that would steer a command of the user's. */
function enter(folder: string): { job: Job; file: string; flags: PipelineFlags } {
  const job = readJob(folder);
  useDownloads(job.folder);
  process.env.DATALAD_UI_INTERACTIVE ??= "false";
  const verbose = job.verbose === undefined ? undefined : parseLevel(job.verbose);
  const flags = { jobs: job.cpus, memory: job.memory_bytes, verbose, with: [] };
  return { job, file: join(job.folder, CONFIG), flags };
}

async function runBatch(folder: string, number: string): Promise<void> {
  const { job, file, flags } = enter(folder);
  const batch = Number(number);
  if (!job.batches[batch])
    throw badRequest(`${job.folder} has ${counted(job.batches.length, "job")}, numbered from 0, and no job ${number}.`);
  try {
    if (job.ticket) await (await import("../datalad/job.js")).runInClone(job, batch, flags);
    else await run(file, { ...flags, selectors: exactly(elementsOf(job, batch)) });
    markBatch(job, batch, "finished");
  } catch (error) {
    markBatch(job, batch, "broken");
    throw error;
  }
}

async function collectJob(folder: string): Promise<void> {
  const { job, file, flags } = enter(folder);
  if (job.ticket) {
    const { pipeline } = await (await import("@fornix/datalad/pipelines")).useTicket(job);
    return collect(pipeline, { ...flags, datalad: true });
  }
  await collect(file, { ...flags, selectors: job.selectors.map((values) => ({ values })) });
}

export function addJobCommand(program: Command): void {
  const job = program.command("job", { hidden: true }).description("what the scripts of a job folder call");
  job.command("run").argument("<folder>").argument("<number>").action(runBatch);
  job.command("collect").argument("<folder>").action(collectJob);
  job
    .command("ended")
    .argument("<folder>")
    .action((folder: string) => checkEnded(readJob(folder)));
}
