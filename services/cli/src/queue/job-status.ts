/** What `status` and `reset` know of a pipeline's job folders. */
import { basename, dirname, join } from "node:path";
import type { Ended } from "@fornix/client";
import { elementId, ElementState } from "@fornix/contracts";
import { badRequest } from "@fornix/errors";
import { stateName } from "@fornix/gateway/web/json";
import {
  type BatchState,
  batchState,
  CONFIG,
  contentsOf,
  elementsOf,
  findQueuedJobs,
  isJobFolder,
  type Job,
  logOf,
  queryActivity,
  quote,
  readHandles,
  readJob,
  removeJob,
  SCHEDULERS,
} from "@fornix/jobs";
import { say } from "../output.js";

const warn = (message: string): void => say(`warning: ${message}`);

export interface ElementStatus extends Pick<Ended, "element" | "reason"> {
  readonly state: string;
}

interface Place {
  readonly job: Job;
  readonly batch: number;
  readonly state: BatchState;
}

const isUnderWay = (place?: Place): boolean => place?.state === "queued" || place?.state === "running";

async function locateElements(file: string): Promise<Map<string, Place>> {
  const isCopy = basename(file) === CONFIG && isJobFolder(dirname(file));
  const places = new Map<string, Place>();
  for (const job of isCopy ? [readJob(dirname(file))] : findQueuedJobs(file, warn)) {
    const activity = await queryActivity(job);
    if (activity === "unsubmitted") warn(`The jobs in ${job.folder} have not been submitted.`);
    if (activity === "unknown")
      warn(`${job.kind} does not tell from here whether the jobs in ${job.folder} are alive.`);
    for (const batch of job.batches.keys()) {
      const place = { job, batch, state: batchState(job, batch, activity) };
      for (const id of elementsOf(job, batch).map(elementId)) if (!isUnderWay(places.get(id))) places.set(id, place);
    }
  }
  return places;
}

function elementStatus(outcome: Ended, place: Place | undefined): ElementStatus {
  const own = { element: outcome.element, state: stateName(outcome), reason: outcome.reason };
  if (!place || (outcome.state !== ElementState.PENDING && outcome.state !== ElementState.FAILED)) return own;
  const { job, batch, state } = place;
  if (isUnderWay(place)) return { ...own, state, reason: `job ${batch} of ${basename(job.folder)}` };
  if (state === "dropped") return { ...own, reason: `${own.reason}; its job was never started` };
  if (state !== "broken") return own;
  return { ...own, state: "failed", reason: `${own.reason}; its job broke off, see ${logOf(job, batch)}` };
}

/** The jobs are looked at before the store, so that one that ends meanwhile is never taken for lost. */
export async function withJobs(file: string, survey: () => Promise<readonly Ended[]>): Promise<ElementStatus[]> {
  const places = await locateElements(file);
  return (await survey()).map((outcome) => elementStatus(outcome, places.get(elementId(outcome.element))));
}

export async function checkIdle(job: Job): Promise<void> {
  const activity = await queryActivity(job);
  const remedy = SCHEDULERS[job.kind].cancel.bind(undefined, job, readHandles(job));
  if (activity === "active")
    throw badRequest(`The jobs in ${job.folder} have not ended. Wait for them, or stop them with: ${remedy()}`);
  if (activity === "unknown") warn(`If jobs of ${job.folder} still wait or run, stop them with: ${remedy()}`);
}

/** Before a folder is submitted again: refuses unless its earlier jobs are known to have ended. */
export async function checkEnded(job: Job): Promise<void> {
  const activity = await queryActivity(job);
  if (activity === "ended" || activity === "unsubmitted") return;
  const cancel = SCHEDULERS[job.kind].cancel(job, readHandles(job));
  const remedy =
    activity === "active"
      ? `They have not ended. Follow them with \`fornix status\`, or stop them with: ${cancel}`
      : `${job.kind} does not tell from here whether they have ended. If they have, run ` +
        `\`fornix queue ${quote(job.pipeline)} --overwrite --submit\` beside the pipeline. To stop them: ${cancel}`;
  throw badRequest(`The jobs in ${job.folder} were submitted already, and are left as they are. ${remedy}`);
}

/** Refuses while jobs are under way. The function that it gives removes the job folders, and names them. */
export async function jobRemover(file: string, dryRun: boolean): Promise<() => string[]> {
  const jobs = findQueuedJobs(file, warn);
  if (!dryRun) for (const job of jobs) await checkIdle(job);
  return () =>
    jobs.flatMap((job) => {
      const { own, foreign } = contentsOf(job);
      for (const path of foreign) warn(`${join(job.folder, path)} is kept, since fornix did not write it.`);
      if (!dryRun) removeJob(job);
      return foreign.length > 0 ? own.map((path) => join(job.folder, path)) : [job.folder];
    });
}
