/** One element's way through the services. Whatever goes wrong with it becomes its outcome, but for a full disk. */
import {
  type Call,
  type ComputeRequest,
  type DataFile,
  type Element,
  ElementRecord,
  ElementState,
  Outcome,
  type ResultPart,
  type Trace,
  WriteRequest,
} from "@fornix/contracts";
import { asFornixError, badInput, FornixError, required } from "@fornix/errors";
import { type RecordedInputs, PROVENANCE_VERSION, storagePolicy } from "@fornix/provenance";
import { observeElement, observeStage } from "@fornix/rpc/telemetry";
import { secondsSince } from "./events.js";
import { NOT_FETCHED } from "./holding.js";
import { annexKeys, identify, locate, sharedFiles } from "./inputs.js";
import { type MemoryShares, withEnoughMemory } from "./memory.js";
import type { PlannedMarker } from "./plan.js";
import { withRetry } from "./retry.js";
import type { StalenessCheck } from "./staleness.js";
import type { Study } from "./study.js";

/** Some markers on one element. */
export interface Task {
  readonly element: Element;
  readonly markers: readonly PlannedMarker[];
}

export interface ElementBudget extends MemoryShares {
  readonly study: Study;
}

export interface RunContext extends ElementBudget {
  readonly checkStaleness: StalenessCheck;
  readonly retryDelaysMs?: readonly number[];
}

function requestFor({ element, markers }: Task, files: DataFile[], study: Study, memoryBytes: number): ComputeRequest {
  const { steps, registry } = study.plan;
  const summarise = process.env.FORNIX_SUMMARIES !== "0";
  return {
    source: { element, files, steps: [...steps], registry, memoryBytes, summarise },
    markers: markers.map(({ marker }) => marker),
  };
}

function failure({ element }: Task, error: unknown, { signal }: Call): Outcome {
  signal.throwIfAborted();
  return Outcome.create({ element, state: ElementState.FAILED, reason: asFornixError(error).message });
}

interface Computed {
  readonly results: readonly ResultPart[];
  readonly trace: Trace;
}

/** Results up to this size are stored while the next element is computed. Larger ones keep its memory, and its turn. */
const SMALL_RESULT_BYTES = 2 * 2 ** 20;

const sizeOf = ({ results }: Computed): number =>
  results.reduce((bytes, { part }) => bytes + (part?.$case === "values" ? part.values.length : 0), 0);

async function compute(request: ComputeRequest, { services }: Study, call: Call): Promise<Computed> {
  call.signal.throwIfAborted();
  const results: ResultPart[] = [];
  let trace: Trace | undefined;
  for await (const { part } of services.markers.compute(request, call)) {
    if (part?.$case === "result") results.push(part.result);
    else if (part?.$case === "trace") trace = part.trace;
  }
  return { results, trace: required(trace, "The end of the markers' answer") };
}

/** The plans whose files storage has been sent. One of them may have hundreds of megabytes. */
const delivered = new WeakSet<Study["plan"]>();

/** Storage has no room. Every other element would fail alike, so this ends the run instead of being an outcome. */
export class StorageFullError extends FornixError {
  constructor(cause: string) {
    super("too-large", `${cause} The run was stopped, and goes on from here when it is run again.`);
  }
}

/** Gives storage's warnings. */
async function save(
  record: Partial<ElementRecord>,
  results: Computed["results"],
  { plan, services }: Study,
  call: Call,
): Promise<string[]> {
  const run = { pipeline: plan.text, plan: plan.recorded };
  const whole = { ...ElementRecord.create(), ...record, run, finished: new Date().toISOString() };
  const files = delivered.has(plan) ? { knownFiles: [...plan.recorded.files] } : { files: [...plan.files] };
  // eslint-disable-next-line @typescript-eslint/require-await -- the contract takes a stream, and all of it is at hand
  async function* requests(): AsyncGenerator<WriteRequest> {
    yield { ...WriteRequest.create(), storage: plan.storage, record: whole, ...files };
    for (const result of results) yield { ...WriteRequest.create(), result };
  }
  const { warnings } = await services.storage.write(requests(), call).catch((error: unknown) => {
    const { kind, message } = asFornixError(error);
    throw kind === "too-large" ? new StorageFullError(message) : error;
  });
  delivered.add(plan);
  return warnings;
}

async function computeAndSave(task: Task, context: RunContext, call: Call): Promise<Outcome> {
  const { element, markers } = task;
  const { study } = context;
  const seconds: Record<string, number> = {};
  async function stage<T>(name: string, work: (own: Call) => Promise<T>): Promise<T> {
    const started = performance.now();
    return observeStage(name, call, work).finally(() => (seconds[name] = secondsSince(started)));
  }

  const located = await stage("finding", (own) => locate(element, markers, study, own));
  const { files } = located;
  const keys = await annexKeys(located, study.services, call);
  const release = await stage("fetching", (own) => study.hold(files, own));

  async function store(used: DataFile[], { results, trace }: Computed): Promise<Outcome> {
    const inputs = await stage("digesting", (own) =>
      identify(used, { digests: trace.inputs, keys }, study.services, own),
    );
    checkUnchanged(used, (await locate(element, markers, study, call)).files);
    const basis: RecordedInputs = { version: PROVENANCE_VERSION, inputs, shared: sharedFiles(trace, inputs), seconds };
    const total = Number(
      Object.values(seconds)
        .reduce((sum, each) => sum + each)
        .toFixed(3),
    );
    const { warnings, notices } = trace;
    const stored = Outcome.create({ element, state: ElementState.STORED, warnings, notices, seconds: total });
    const record = { outcome: stored, features: markers.flatMap(({ features }) => features), trace, basis };
    const ofStorage = await observeStage("storing", call, (own) => save(record, results, study, own));
    return { ...stored, warnings: [...warnings, ...ofStorage] };
  }

  /** Gives what is left to do after the element's turn. */
  async function computeWithPermit(bytes: number): Promise<() => Promise<Outcome>> {
    const used = study.fetches ? (await locate(element, markers, study, call)).files : files;
    const made = await stage("computing", (own) => compute(requestFor(task, used, study, bytes), study, own));
    if (sizeOf(made) <= SMALL_RESULT_BYTES) return () => store(used, made);
    const stored = await store(used, made);
    return () => Promise.resolve(stored);
  }

  let outcome, released;
  try {
    const finish = await withEnoughMemory(context, computeWithPermit);
    outcome = await finish();
  } finally {
    released = await release();
  }
  return { ...outcome, warnings: [...outcome.warnings, ...released] };
}

/** Else the digests might be of other content than the results were made from. */
function checkUnchanged(before: readonly DataFile[], after: readonly DataFile[]): void {
  const changed = before.find(
    ({ path, version }) => !after.some((now) => now.path === path && now.version === version),
  );
  if (changed) throw badInput(`${changed.path} changed while it was being used. Run again once it is complete.`);
}

export const runElement = (task: Task, context: RunContext, call: Call): Promise<Outcome> =>
  observeElement(task.element, call, (own) => attemptElement(task, context, own));

async function attemptElement(task: Task, context: RunContext, call: Call): Promise<Outcome> {
  const { study, checkStaleness } = context;
  const started = performance.now();
  try {
    // A stream that broke cannot be resumed, so the whole element starts again. Storage keeps it once.
    return await withRetry(() => computeAndSave(task, context, call), call, context.retryDelaysMs);
  } catch (error) {
    if (error instanceof StorageFullError) throw error;
    const outcome = { ...failure(task, error, call), seconds: secondsSince(started) };
    // What is known to be stale, and cannot be made again, must not stay to pass for current.
    const { findings } = await checkStaleness(task.element, call);
    const { replaces } = storagePolicy(study.plan.recorded.storage);
    const stale = findings.filter(({ kind }) => replaces && kind === "stale").map(({ feature }) => feature);
    const removed =
      stale.length > 0 ? ` Its stale results were removed: ${stale.map(({ name }) => name).join(", ")}.` : "";
    const told = { ...outcome, reason: outcome.reason + removed };
    // If storage is what failed, the caller still hears why.
    return save({ outcome: told, withdrawn: stale.map(({ id }) => id) }, [], study, call).then(
      (warnings) => ({ ...told, warnings }),
      (unsaved: unknown) => {
        if (unsaved instanceof StorageFullError) throw unsaved;
        return outcome;
      },
    );
  }
}

/** Also gives the memory that the element would need, and the volumes of its longest series. */
export async function validateElement(
  task: Task,
  budget: ElementBudget,
  call: Call,
): Promise<{ outcome: Outcome; bytes: number; volumes?: number }> {
  const { element, markers } = task;
  const { study } = budget;
  const ready = (warnings: string[] = []): Outcome => Outcome.create({ element, state: ElementState.READY, warnings });
  try {
    const { files, absent } = await locate(element, markers, study, call);
    if (absent.length > 0) return { outcome: ready([NOT_FETCHED]), bytes: 0 };
    const { memoryBytes, trace } = await withEnoughMemory(budget, (bytes) =>
      study.services.markers.estimate(requestFor(task, files, study, bytes), call),
    );
    const volumes = Math.max(1, ...(trace?.series ?? []).map(({ acquiredVolumes }) => acquiredVolumes));
    return { outcome: { ...ready(trace?.warnings), notices: trace?.notices ?? [] }, bytes: memoryBytes, volumes };
  } catch (error) {
    return { outcome: failure(task, error, call), bytes: 0 };
  }
}
