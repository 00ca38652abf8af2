import { execFile } from "node:child_process";
import type { Job } from "../job.js";
import type { Launch, Script } from "../scripts.js";
import type { QueueSettings } from "../settings.js";

export interface Workload {
  readonly settings: QueueSettings;
  readonly launch: Launch;
  readonly folder: string;
  readonly name: string;
  /** How many jobs there are. */
  readonly count: number;
  /** The request of each, and of the collect job. */
  readonly memoryBytes: number;
  readonly collectBytes: number;
}

export interface Scheduler {
  /** What `submit.sh` needs on the PATH. */
  readonly program: string;
  /** `submit.sh`, and what it submits. */
  files(workload: Workload): Script[];
  /** Whether any job still waits or runs. Undefined if that cannot be told from here. */
  isActive(job: Job, handles: readonly string[]): Promise<boolean | undefined>;
  /** A command that stops them. */
  cancel(job: Job, handles: readonly string[]): string;
}

export const mebibytes = (bytes: number): number => Math.ceil(bytes / 2 ** 20);

/** A name that needs no quotes anywhere. */
export const plainName = (name: string): string => name.replace(/[^\w.-]+/g, "_");

const QUERY_TIMEOUT_MS = 20_000;

export const queryScheduler = (
  program: string,
  args: readonly string[],
): Promise<{ answer?: string; complaint: string }> =>
  new Promise((resolve) =>
    execFile(program, args, { timeout: QUERY_TIMEOUT_MS, maxBuffer: 2 ** 26 }, (error, answer, complaint) =>
      resolve(error ? { complaint } : { answer, complaint }),
    ),
  );
