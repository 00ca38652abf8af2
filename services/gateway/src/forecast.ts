/** What a run would do to the store: the results that it replaces, and the room that it needs. */
import {
  type Call,
  CheckRequest,
  ColumnKind,
  elementId,
  ElementState,
  type Outcome,
  type PlannedResults,
  RegionKind,
  ResultKind,
  type RunEvent,
  RunForecast,
} from "@fornix/contracts";
import { counted, formatBytes, listSome, required } from "@fornix/errors";
import { type Attempt, storagePolicy } from "@fornix/provenance";
import { warningEvent } from "./events.js";
import type { PlannedMarker } from "./plan.js";
import { createStalenessCheck } from "./staleness.js";
import { dueMarkers, readStored, currentOutcome, checkElements } from "./element-status.js";
import type { Study } from "./study.js";

export interface Replaced {
  readonly elementId: string;
  readonly feature: string;
  /** Whether junifer made it. */
  readonly foreign: boolean;
}

/** The stored results in whose place these pending elements would put new ones. */
export function findReplaced(pending: readonly Outcome[], stored: readonly Attempt[], study: Study): Replaced[] {
  const { replaces } = storagePolicy(study.plan.recorded.storage);
  const made = new Map(
    pending.map((outcome) => [
      elementId(required(outcome.element, "The element")),
      dueMarkers(outcome, study).flatMap(({ features }) => features.map(({ name }) => name)),
    ]),
  );
  return stored.flatMap(({ element, features, damaged, run }) => {
    const id = elementId(element);
    return features
      .filter(({ name }) => made.get(id)?.includes(name) && (replaces || damaged?.includes(name)))
      .map(({ name }) => ({ elementId: id, feature: name, foreign: run === undefined }));
  });
}

export const countReplaced = (replaced: readonly Replaced[]): RunForecast =>
  RunForecast.create({
    replacedResults: replaced.length,
    replacedElements: new Set(replaced.map((each) => each.elementId)).size,
  });

/** For the start of a run. Nothing, if it replaces nothing. */
export function describeReplaced(replaced: readonly Replaced[]): string[] {
  if (replaced.length === 0) return [];
  const { replacedResults, replacedElements } = countReplaced(replaced);
  const names = listSome([...new Set(replaced.map(({ feature }) => feature))], 5);
  const foreign = replaced.filter((each) => each.foreign).length;
  return [
    `This run replaces ${counted(replacedResults, "stored result")} of ${counted(replacedElements, "element")} (${names}).` +
      (foreign > 0
        ? ` junifer made ${foreign} of them; its files are backed up before they are first written to.`
        : ""),
  ];
}

/** Stands for the columns of a marker that has no regions, such as BrainPrint's structures. */
const COLUMNS_WITHOUT_REGIONS = 50;

/** A result's true shape is known only once it is computed. This takes a column for each region, or pair of them. */
function countColumns({ features }: PlannedMarker, kind: ColumnKind | undefined, { plan }: Study): number {
  const used = plan.recorded.recipes.find(({ id }) => id === features[0].id)?.regions ?? [];
  const regions = plan.registry.regions
    .filter(({ kind, digest }) => kind !== RegionKind.MASK && used.some((region) => region.digest === digest))
    .reduce((sum, { labels }) => sum + labels.length, 0);
  return (kind === ColumnKind.EDGES ? (regions * (regions - 1)) / 2 : regions) || COLUMNS_WITHOUT_REGIONS;
}

/** Turns the step of sliding windows into volumes. A faster scan has fewer windows than this foretells. */
const USUAL_REPETITION_SECONDS = 2;

/** `volumes` has an entry for each element that the marker would be computed for. */
async function planResults(
  planned: PlannedMarker,
  volumes: readonly number[],
  study: Study,
  call: Call,
): Promise<PlannedResults[]> {
  if (volumes.length === 0) return [];
  const { component, dataType } = planned.marker;
  const request = CheckRequest.create({ component, dataType, folder: study.plan.recorded.folder, idle: true });
  const { outputs, wording } = await study.services.markers.check(request, call);
  const columns = countColumns(planned, wording?.columns, study);
  const stride = Math.max(1, (wording?.stepSeconds ?? 0) / USUAL_REPETITION_SECONDS);
  const time = Math.ceil(volumes.reduce((sum, each) => sum + each) / volumes.length / stride);
  return outputs.map(({ kind }) => {
    const isTimed = kind === ResultKind.TIMESERIES || kind === ResultKind.TIMESERIES_2D;
    const hasRows = kind !== ResultKind.VECTOR && kind !== ResultKind.TIMESERIES;
    return { kind, rows: (isTimed ? time : 1) * (hasRows ? columns : 1), columns, count: volumes.length };
  });
}

/** Taken for an element whose header could not be read, when none could. */
const USUAL_VOLUMES = 300;

/** `volumes` has, by element id, the length of the series of those whose headers were read. */
export async function* forecastRun(
  study: Study,
  volumes: ReadonlyMap<string, number>,
  call: Call,
): AsyncGenerator<RunEvent, RunForecast> {
  const stored = yield* readStored(study, call);
  const pending: Outcome[] = [];
  for await (const { element, findings } of checkElements(study, createStalenessCheck(study, stored, call), call)) {
    const outcome = currentOutcome({ element, findings }, study);
    if (outcome.state === ElementState.PENDING) pending.push(outcome);
  }
  const [usual = USUAL_VOLUMES] = volumes.values();
  const lengths = new Map(study.plan.markers.map((marker): [PlannedMarker, number[]] => [marker, []]));
  for (const outcome of pending) {
    const own = volumes.get(elementId(required(outcome.element, "The element"))) ?? usual;
    for (const marker of dueMarkers(outcome, study)) lengths.get(marker)?.push(own);
  }
  const results: PlannedResults[] = [];
  for (const [marker, own] of lengths) results.push(...(await planResults(marker, own, study, call)));
  const { storage } = study.plan;
  const { neededBytes, freeBytes } = await study.services.storage.estimateDisk(
    { storage, results, elements: pending.length },
    call,
  );
  if (freeBytes !== undefined && neededBytes > freeBytes) {
    yield warningEvent(
      `The run needs about ${formatBytes(neededBytes)} beside ${storagePolicy(study.plan.recorded.storage).uri}, ` +
        `but only ${formatBytes(freeBytes)} are free. Make room, or choose another \`uri\`.`,
    );
  }
  return { ...countReplaced(findReplaced(pending, stored, study)), diskBytes: neededBytes, freeBytes };
}
