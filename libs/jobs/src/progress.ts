/** How far the jobs have come, by the marks that they leave under `state`. */
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Job } from "./job.js";
import { SCHEDULERS } from "./schedulers/index.js";

export type Activity = "unsubmitted" | "active" | "ended" | "unknown";

/**
 * - `finished`: fornix came to its end, so the store tells how each element fared.
 * - `broken`: the job ended before that, as when it ran out of time or memory.
 * - `dropped`: the scheduler is done, and never started it.
 */
export type BatchState = "unsubmitted" | "queued" | "running" | "finished" | "broken" | "dropped";

function readMark({ folder }: Job, name: string | number): string | undefined {
  const file = join(folder, "state", String(name));
  return existsSync(file) ? readFileSync(file, "utf8").trim() : undefined;
}

export function markBatch({ folder }: Job, batch: number, state: "finished" | "broken"): void {
  mkdirSync(join(folder, "state"), { recursive: true });
  writeFileSync(join(folder, "state", String(batch)), `${state}\n`);
}

export const logOf = ({ folder }: Job, batch: number): string => join(folder, "logs", `run_${batch}.log`);

/** What the scheduler calls the submitted jobs. */
export const readHandles = (job: Job): string[] => readMark(job, "submitted")?.split("\n").filter(Boolean) ?? [];

export async function queryActivity(job: Job): Promise<Activity> {
  const handles = readHandles(job);
  if (handles.length === 0) return "unsubmitted";
  if (readMark(job, "ended") !== undefined) return "ended";
  const active = await SCHEDULERS[job.kind].isActive(job, handles);
  return active === undefined ? "unknown" : active ? "active" : "ended";
}

export function batchState(job: Job, batch: number, activity: Activity): BatchState {
  const mark = readMark(job, batch);
  if (mark === "finished" || mark === "broken") return mark;
  if (mark !== undefined) return activity === "ended" ? "broken" : "running";
  return activity === "unsubmitted" ? activity : activity === "ended" ? "dropped" : "queued";
}
