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
import { checkSplit } from "./adoption/split.js";
import { warningEvent } from "./events.js";
import type { PlannedMarker } from "./plan.js";
import { createStalenessCheck } from "./staleness.js";
import { dueMarkers, readCollected, readStored, currentOutcome, checkElements } from "./element-status.js";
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
        ? ` junifer made ${foreign} of them; its files are backed up before they are first written to.` +
          " `fornix run --adopt` keeps them instead, if they agree."
        : ""),
  ];
}

/** Stands for the columns of a marker that has no regions, such as BrainPrint's structures. */
const COLUMNS_WITHOUT_REGIONS = 50;

function countRegions({ features }: PlannedMarker, { plan }: Study): number {
  const used = plan.recorded.recipes.find(({ id }) => id === features[0].id)?.regions ?? [];
  return plan.registry.regions
    .filter(({ kind, digest }) => kind !== RegionKind.MASK && used.some((region) => region.digest === digest))
    .reduce((sum, { labels }) => sum + labels.length, 0);
}

/** A result's true shape is known only once it is computed. This takes a column for each region, or pair of them. */
function countColumns(regions: number, kind: ColumnKind | undefined): number {
  return (kind === ColumnKind.EDGES ? (regions * (regions - 1)) / 2 : regions) || COLUMNS_WITHOUT_REGIONS;
}

/** Turns the step of sliding windows into volumes. A faster scan has fewer windows than this foretells. */
const USUAL_REPETITION_SECONDS = 2;

export interface SeriesSize {
  readonly volumes: number;
  /** Of its grid. Unknown for a 3D image. */
  readonly voxels?: number;
}

/** Those of MNI space at 2 mm. */
const USUAL_VOXELS = 91 * 109 * 91;

/** About the share of a grid that a brain fills. What lies outside a mask takes next to no room. */
const MASKED_SHARE = 1 / 3;

const mean = (values: readonly number[]): number => values.reduce((sum, each) => sum + each) / values.length;

/** An image has a map for each seed, contrast or region, or grows with the scan. */
function planImages(
  { marker }: PlannedMarker,
  regions: number,
  mapsPerVolume: number | undefined,
  sizes: readonly SeriesSize[],
): PlannedResults {
  const { masks, seeds, contrasts } = (marker.component?.parameters ?? {}) as Record<
    string,
    object | string | undefined
  >;
  const chosen = seeds ?? contrasts;
  const named = chosen ? (typeof chosen === "object" ? Object.keys(chosen).length : 1) : regions;
  const maps = mapsPerVolume ? mapsPerVolume * mean(sizes.map(({ volumes }) => volumes)) : Math.max(1, named);
  const voxels = mean(sizes.map((size) => size.voxels ?? USUAL_VOXELS)) * (masks ? MASKED_SHARE : 1);
  return { kind: ResultKind.IMAGE, rows: Math.ceil(maps), columns: Math.ceil(voxels), count: sizes.length };
}

/** `sizes` has an entry for each element that the marker would be computed for. */
async function planResults(
  planned: PlannedMarker,
  sizes: readonly SeriesSize[],
  study: Study,
  call: Call,
): Promise<PlannedResults[]> {
  if (sizes.length === 0) return [];
  const { component, dataType } = planned.marker;
  const request = CheckRequest.create({ component, dataType, folder: study.plan.recorded.folder, idle: true });
  const { outputs, wording } = await study.services.markers.check(request, call);
  const regions = countRegions(planned, study);
  const columns = countColumns(regions, wording?.columns);
  const stride = Math.max(1, (wording?.stepSeconds ?? 0) / USUAL_REPETITION_SECONDS);
  const time = Math.ceil(mean(sizes.map(({ volumes }) => volumes)) / stride);
  return outputs.map(({ kind }) => {
    if (kind === ResultKind.IMAGE) return planImages(planned, regions, wording?.mapsPerVolume, sizes);
    const isTimed = kind === ResultKind.TIMESERIES || kind === ResultKind.TIMESERIES_2D;
    const hasRows = kind !== ResultKind.VECTOR && kind !== ResultKind.TIMESERIES;
    return { kind, rows: (isTimed ? time : 1) * (hasRows ? columns : 1), columns, count: sizes.length };
  });
}

/** Taken for an element whose header could not be read, when none could. */
const USUAL_SIZE: SeriesSize = { volumes: 300 };

/** `sizes` has, by element id, the size of the series of those whose headers were read. */
export async function* forecastRun(
  study: Study,
  sizes: ReadonlyMap<string, SeriesSize>,
  call: Call,
): AsyncGenerator<RunEvent, RunForecast> {
  const stored = yield* readStored(study, call);
  const pending: Outcome[] = [];
  for await (const { element, findings } of checkElements(study, createStalenessCheck(study, stored, call), call)) {
    const outcome = currentOutcome({ element, findings }, study);
    if (outcome.state === ElementState.PENDING) pending.push(outcome);
  }
  const replaced = findReplaced(pending, stored, study);
  if (replaced.some(({ foreign }) => foreign)) yield* describeReplaced(replaced).map(warningEvent);
  const collected = study.whole ? await readCollected(study, call) : [];
  yield* (await checkSplit(pending, { stored, collected }, study, call)).map(warningEvent);
  const [usual = USUAL_SIZE] = sizes.values();
  const due = new Map(study.plan.markers.map((marker): [PlannedMarker, SeriesSize[]] => [marker, []]));
  for (const outcome of pending) {
    const own = sizes.get(elementId(required(outcome.element, "The element"))) ?? usual;
    for (const marker of dueMarkers(outcome, study)) due.get(marker)?.push(own);
  }
  const results: PlannedResults[] = [];
  for (const [marker, own] of due) results.push(...(await planResults(marker, own, study, call)));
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
  return { ...countReplaced(replaced), diskBytes: neededBytes, freeBytes };
}
