/** Runs or validates one element. Any error becomes its outcome, except a full disk. */
import {
  branchFailure,
  type Call,
  type ComputeRequest,
  type DataFile,
  type Element,
  ElementState,
  Outcome,
  ResultKind,
  type ResultPart,
} from "@fornix/contracts";
import { asFornixError } from "@fornix/errors";
import { storagePolicy } from "@fornix/provenance";
import { observeElement, observeStage } from "@fornix/rpc/telemetry";
import { buildRecord, createStageTimer, digestInputs, type GroupRecord, type OpenElement } from "./element-records.js";
import { secondsSince } from "./events.js";
import type { SeriesSize } from "./forecast.js";
import { type Group, markersByBranch, receiveGroups, type StreamedGroup } from "./groups.js";
import { NOT_FETCHED } from "./holding.js";
import { annexKeys, locate, type Located } from "./inputs.js";
import { joinRequest } from "./join.js";
import { type MemoryShares, withEnoughMemory } from "./memory.js";
import { combineOutcomes, failureOutcome } from "./outcomes.js";
import { featuresOf, type PlannedMarker } from "./plan.js";
import { withRetry } from "./retry.js";
import type { StalenessCheck } from "./staleness.js";
import type { Study } from "./study.js";
import { StorageFullError, streamRecord, writeRecord } from "./write.js";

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

/** For each marker whose group has ended, the outcome of that group. It outlasts a retry, as what was stored does. */
type Progress = Map<PlannedMarker, Outcome>;

function buildRequest(
  { element, markers }: Task,
  files: DataFile[],
  study: Study,
  memoryBytes: number,
): ComputeRequest {
  const { steps, registry, join } = study.plan;
  const branches = study.plan.branches.filter(({ name }) => markers.some(({ marker }) => marker.branch === name));
  const summarise = process.env.FORNIX_SUMMARIES !== "0";
  const withAnatomy = markers.some(({ kinds }) => kinds.includes(ResultKind.IMAGE)) || undefined;
  return {
    source: { element, files: join ? [] : files, steps: [...steps], registry, memoryBytes, summarise, withAnatomy },
    markers: markers.map(({ marker }) => marker),
    ...((join || branches.length > 0) && { graph: { branches, join: join && joinRequest(files, join) } }),
  };
}

function errorOutcome({ element }: Task, error: unknown, { signal }: Call): Outcome {
  signal.throwIfAborted();
  return Outcome.create({ element, state: ElementState.FAILED, reason: asFornixError(error).message });
}

const withWarnings = (outcome: Outcome, more: readonly string[]): Outcome => ({
  ...outcome,
  warnings: [...outcome.warnings, ...more],
});

/**
 * Finds a task's files. A branch that lacks one of its own fails alone, which is noted in `progress`; the task that is
 * returned has the markers of the others.
 */
async function locateBranches(whole: Task, study: Study, progress: Progress, call: Call): Promise<[Task, Located]> {
  const { element } = whole;
  try {
    return [whole, await locate(element, whole.markers, study, call)];
  } catch (error) {
    const branches = markersByBranch(whole.markers);
    if (branches.size < 2 || asFornixError(error).kind !== "bad-input") throw error;
    const failed: Progress = new Map();
    for (const [branch, own] of branches) {
      await locate(element, own, study, call).catch((cause: unknown) => {
        const outcome = failureOutcome(element, featuresOf(own), branchFailure(branch, cause));
        for (const marker of own) failed.set(marker, outcome);
      });
    }
    const markers = whole.markers.filter((marker) => !failed.has(marker));
    if (markers.length === 0) throw error;
    for (const [marker, outcome] of failed) progress.set(marker, outcome);
    return [{ element, markers }, await locate(element, markers, study, call)];
  }
}

export const runElement = (task: Task, context: RunContext, call: Call): Promise<Outcome> =>
  observeElement(task.element, call, (own) => attemptElement(task, context, own));

async function attemptElement(task: Task, context: RunContext, call: Call): Promise<Outcome> {
  const started = performance.now();
  const progress: Progress = new Map();
  let outcome;
  try {
    // A stream that broke cannot be resumed, so the whole element starts again. Storage keeps it once.
    const warnings = await withRetry(() => fetchAndCompute(task, context, progress, call), call, context.retryDelaysMs);
    outcome = withWarnings(combineOutcomes([...new Set(progress.values())]), warnings);
  } catch (error) {
    if (error instanceof StorageFullError) throw error;
    const failure = { ...errorOutcome(task, error, call), seconds: secondsSince(started) };
    outcome = combineOutcomes([failure, ...new Set(progress.values())]);
  }
  if (outcome.state !== ElementState.FAILED) return outcome;
  const markers = task.markers.filter((each) => (progress.get(each) ?? outcome).state === ElementState.FAILED);
  return recordFailure({ ...task, markers }, outcome, context, call);
}

/** Holds the element's files while it is computed and stored. Gives the warnings of releasing them. */
async function fetchAndCompute(whole: Task, context: RunContext, progress: Progress, call: Call): Promise<string[]> {
  const { study } = context;
  const timer = createStageTimer(call);
  const [task, located] = await timer.run("finding", (own) => locateBranches(whole, study, progress, own));
  const { element, markers } = task;
  const keys = await annexKeys(located, study.services, call);
  const release = await timer.run("fetching", (own) => study.hold(located.files, own));
  try {
    // Fetching a file changes its version.
    const { files } = study.fetches ? await locate(element, markers, study, call) : located;
    await computeAndStore(task, { element, files, keys, timer, study, call }, context, progress);
  } catch (error) {
    await release();
    throw error;
  }
  return release();
}

/** Large results are streamed to storage under the element's permit. Small ones are stored after it is released. */
async function computeAndStore(task: Task, open: OpenElement, budget: MemoryShares, progress: Progress): Promise<void> {
  const { files, timer, study, call } = open;
  function note({ markers }: Group, outcome: Outcome): void {
    for (const marker of markers) progress.set(marker, outcome);
  }

  async function streamGroup(results: StreamedGroup): Promise<void> {
    let ended: { group: Group; record: GroupRecord } | undefined;
    async function* content(): AsyncGenerator<ResultPart, GroupRecord> {
      const group = yield* results;
      ended = { group, record: buildRecord(group, await digestInputs([group], open), open) };
      return ended.record;
    }
    const warnings = await observeStage("storing", call, (own) => streamRecord(content(), study, own));
    if (ended) note(ended.group, withWarnings(ended.record.outcome, warnings));
  }

  const buffered = await withEnoughMemory(budget, (bytes) =>
    timer.run("computing", (own) => {
      own.signal.throwIfAborted();
      const answer = study.services.markers.compute(buildRequest(task, files, study, bytes), own);
      return receiveGroups(answer, task.markers, streamGroup);
    }),
  );
  const inputs = await digestInputs(buffered, open);
  for (const group of buffered) {
    const record = buildRecord(group, inputs, open);
    const warnings =
      record.outcome.state === ElementState.FAILED
        ? []
        : await observeStage("storing", call, (own) => writeRecord(record, group.results, study, own));
    note(group, withWarnings(record.outcome, warnings));
  }
}

/**
 * Records that these markers failed, and withdraws their stale results, which would otherwise pass for current. It is
 * one record for all failed branches, and the last, since storage keeps only a failure that nothing followed.
 */
async function recordFailure(task: Task, outcome: Outcome, context: RunContext, call: Call): Promise<Outcome> {
  const { study, checkStaleness } = context;
  const features = featuresOf(task.markers).map(({ id, name }) => ({ id, name, metadata: undefined }));
  const { replaces } = storagePolicy(study.plan.recorded.storage);
  const findings = (await checkStaleness(task.element, call)).findings.filter(
    ({ kind, feature }) =>
      replaces && ["stale", "reopened"].includes(kind) && features.some(({ id }) => id === feature.id),
  );
  const stale = findings.filter(({ kind }) => kind === "stale").map(({ feature }) => feature.name);
  const reason = outcome.reason + (stale.length > 0 ? ` Its stale results were removed: ${stale.join(", ")}.` : "");
  const record = {
    outcome: { ...outcome, reason, warnings: [], notices: [], excluded: undefined },
    withdrawn: findings.map(({ feature }) => feature.id),
    ...(study.plan.markers.some(({ marker }) => marker.branch) && { failed: { features } }),
  };
  try {
    return withWarnings({ ...outcome, reason }, await writeRecord(record, [], study, call));
  } catch (error) {
    if (error instanceof StorageFullError) throw error;
    // If storage is what failed, the caller still hears why.
    return outcome;
  }
}

/** Also gives the memory that the element would need, and the size of its longest series. */
export async function validateElement(
  whole: Task,
  budget: ElementBudget,
  call: Call,
): Promise<{ outcome: Outcome; bytes: number; size?: SeriesSize }> {
  const { element } = whole;
  const { study } = budget;
  const ready = Outcome.create({ element, state: ElementState.READY });
  try {
    const lacking: Progress = new Map();
    const [task, { files, absent }] = await locateBranches(whole, study, lacking, call);
    const combine = (outcomes: Outcome[]): Outcome => combineOutcomes([...new Set([...outcomes, ...lacking.values()])]);
    if (absent.length > 0) return { outcome: combine([withWarnings(ready, [NOT_FETCHED])]), bytes: 0 };
    const { memoryBytes, trace, failures } = await withEnoughMemory(budget, (bytes) =>
      study.services.markers.estimate(buildRequest(task, files, study, bytes), call),
    );
    const sound = { ...ready, warnings: trace?.warnings ?? [], notices: trace?.notices ?? [] };
    const outcomes = [...markersByBranch(task.markers)].map(([branch, own]) => {
      const failure = failures.find((each) => each.branch === branch);
      return failure ? failureOutcome(element, featuresOf(own), failure) : sound;
    });
    const volumes = Math.max(1, ...(trace?.series ?? []).map(({ acquiredVolumes }) => acquiredVolumes));
    const voxels = trace?.series.find(({ acquiredVolumes }) => acquiredVolumes === volumes)?.voxels;
    return { outcome: combine(outcomes), bytes: memoryBytes, size: { volumes, voxels } };
  } catch (error) {
    return { outcome: errorOutcome(whole, error, call), bytes: 0 };
  }
}
