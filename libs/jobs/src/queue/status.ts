/** What `status` and `reset` know of a pipeline's job folders. */
import { basename, dirname, join } from "node:path";
import { type Element, elementId } from "@fornix/contracts";
import { badRequest } from "@fornix/errors";
import { SCHEDULERS } from "@fornix/jobs";
import { contentsOf, removeJob } from "../folder.js";
import { CONFIG, elementsOf, findQueuedJobs, isJobFolder, type Job, readJob } from "../job.js";
import { type BatchState, batchState, logOf, queryActivity, readHandles } from "../progress.js";
import { quote } from "../scripts.js";

type Warn = (message: string) => void;

export interface ElementStatus {
  readonly element: Element;
  /** As `fornix status` prints it. */
  readonly state: string;
  readonly reason: string;
}

interface Place {
  readonly job: Job;
  readonly batch: number;
  readonly state: BatchState;
}

const isUnderWay = (place?: Place): boolean => place?.state === "queued" || place?.state === "running";

async function locateElements(file: string, warn: Warn): Promise<Map<string, Place>> {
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

function elementStatus(own: ElementStatus, place: Place | undefined): ElementStatus {
  if (!place || (own.state !== "pending" && own.state !== "failed")) return own;
  const { job, batch, state } = place;
  if (isUnderWay(place)) return { ...own, state, reason: `job ${batch} of ${basename(job.folder)}` };
  if (state === "dropped") return { ...own, reason: `${own.reason}; its job was never started` };
  if (state !== "broken") return own;
  return { ...own, state: "failed", reason: `${own.reason}; its job broke off, see ${logOf(job, batch)}` };
}

/** The survey's statuses, with what the jobs add. The jobs are looked at before the store, so that one that ends meanwhile is never taken for lost. */
export async function withJobs(
  file: string,
  warn: Warn,
  survey: () => Promise<readonly ElementStatus[]>,
): Promise<ElementStatus[]> {
  const places = await locateElements(file, warn);
  return (await survey()).map((outcome) => elementStatus(outcome, places.get(elementId(outcome.element))));
}

async function checkIdle(job: Job, warn: Warn): Promise<void> {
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

/** Refuses while jobs are under way. The returned function removes the job folders, and names them. */
export async function jobRemover(file: string, dryRun: boolean, warn: Warn): Promise<() => string[]> {
  const jobs = findQueuedJobs(file, warn);
  if (!dryRun) for (const job of jobs) await checkIdle(job, warn);
  return () =>
    jobs.flatMap((job) => {
      const { own, foreign } = contentsOf(job);
      for (const path of foreign) warn(`${join(job.folder, path)} is kept, since fornix did not write it.`);
      if (!dryRun) removeJob(job);
      return foreign.length > 0 ? own.map((path) => join(job.folder, path)) : [job.folder];
    });
}

export async function checkReplaceable(folder: string, file: string, overwrite: boolean, warn: Warn): Promise<void> {
  if (!isJobFolder(folder)) return;
  const earlier = readJob(folder);
  await checkIdle(earlier, warn);
  const whose = earlier.pipeline === basename(file) ? "" : `, for ${earlier.pipeline}`;
  if (!overwrite)
    throw badRequest(
      `${folder} exists${whose}. Give --overwrite to replace it and its logs, or set another \`jobname\`.`,
    );
}
