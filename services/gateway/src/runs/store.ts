/** Where submitted runs, their events and their jobs are kept: in one gateway's memory, or in PostgreSQL. */
import type { Call, Component, Run, RunEvent, RunRequest, RunSummary } from "@fornix/contracts";
import { type ErrorKind, FornixError } from "@fornix/errors";
import type { RecordedPlan } from "@fornix/provenance";

/** Plain JSON, with no secret. The database keeps it, so a change of its shape is a change of the layout. */
export interface RunRecord extends Pick<Call, "caller" | "traceContext"> {
  readonly run: Run & { readonly summary: RunSummary };
  /** Of the request, to tell a repeat from another with the same request id. */
  readonly digest: string;
  /** The sequence number of its last event. */
  events: number;
  errorKind?: ErrorKind;
  /** Once it is known what has to be computed. */
  work?: {
    readonly storage: Component;
    readonly policy?: RecordedPlan["storage"]["policy"];
    /** The most elements at once, if the caller set a limit. */
    readonly width?: number;
    /** The sequence numbers of the first and last `pending` event, and of the next that needs a job. */
    readonly first: number;
    readonly last: number;
    next: number;
  };
}

/** A run is planned, then its elements are computed, and then it is finished. */
export type Step =
  | { readonly kind: "plan" | "finish" }
  /** `pending` is the sequence number of the event that names the element. */
  | { readonly kind: "element"; readonly pending: number };

/** Two queues, so that a new run is checked without waiting for the elements of others. */
export const LANES = ["runs", "elements"] as const;
export type Lane = (typeof LANES)[number];
export const laneOf = ({ kind }: Step): Lane => (kind === "element" ? "elements" : "runs");

/** A step in the hands of one gateway. */
export interface LeasedStep {
  readonly runId: string;
  readonly step: Step;
  /** How many gateways were lost while they had it. */
  readonly losses: number;
  /** Aborted when the job has been given to another. */
  readonly lost: AbortSignal;
  /** Stops keeping the job from others. */
  readonly letGo: () => void;
}

/** One run, which nobody else changes meanwhile. What is done to `record` is saved with the rest. */
export interface Transaction {
  readonly record: RunRecord;
  readonly append: (events: readonly RunEvent[]) => Promise<void>;
  readonly countJobs: () => Promise<{ waiting: number; active: number }>;
  readonly enqueue: (step: Step, losses?: number) => Promise<void>;
  /** Whether the job is still this gateway's. If so, it stays so until the transaction ends. */
  readonly holds: (job: LeasedStep) => Promise<boolean>;
  readonly remove: (job: LeasedStep) => Promise<void>;
  readonly removeWaiting: () => Promise<void>;
}

export interface Page {
  readonly size: number;
  /** Only runs with a lower number. */
  readonly before: number;
}

/** A method fails as `unavailable` while the store cannot be reached, and may then have taken effect or not. */
export interface RunStore {
  /** Whether other gateways use it too, and it outlives them. */
  readonly shared: boolean;
  /** Adds a run with the job to plan it. Gives instead the owner's run of that request id, or none at the limit. */
  readonly add: (record: RunRecord, request: RunRequest, limit: number) => Promise<RunRecord | undefined>;
  readonly get: (id: string) => Promise<RunRecord | undefined>;
  /** Newest first. Later runs have higher numbers. */
  readonly list: (owner: string, page: Page) => Promise<{ number: number; record: RunRecord }[]>;
  readonly inProgress: () => Promise<RunRecord[]>;
  /** It is dropped when the run ends. */
  readonly request: (id: string) => Promise<RunRequest | undefined>;
  /** Up to `most` of those whose sequence number is above `after`. */
  readonly events: (id: string, after: number, most: number) => Promise<RunEvent[]>;
  /** Undefined if there is no such run. */
  readonly change: <T>(id: string, edit: (transaction: Transaction) => Promise<T>) => Promise<T | undefined>;
  /** The job that has waited longest. */
  readonly take: (lane: Lane) => Promise<LeasedStep | undefined>;
  readonly close: () => Promise<void>;
}

const EVENTS_PER_PAGE = 500;

/** The events after `after`, as far as the record knows of them. */
export async function* readEvents(store: RunStore, { run, events }: RunRecord, after = 0): AsyncGenerator<RunEvent> {
  for (let seen = after; seen < events; seen += EVENTS_PER_PAGE) {
    const wanted = Math.min(EVENTS_PER_PAGE, events - seen);
    const found = await store.events(run.id, seen, wanted);
    if (found.length < wanted) throw unknownRun(run.id);
    yield* found;
  }
}

/** The same words for another token's run, so that they tell nothing of it. */
export const unknownRun = (id: string): FornixError =>
  new FornixError(
    "denied",
    `You have no run "${id}" here. It may be another token's, or have been forgotten; \`fornix runs list\` shows yours.`,
  );
