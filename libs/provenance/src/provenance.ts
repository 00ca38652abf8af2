/** All that is known of some of a store's results, and that as JSON. */
import {
  type Call,
  type Element,
  elementId,
  elementToJson,
  type Feature,
  type FileDigest,
  ResultKind,
  type Storage,
  type Trace,
} from "@fornix/contracts";
import { asFornixError, badRequest, suggest } from "@fornix/errors";
import { type Attempt, type History, readHistory, type RecordReader } from "./history.js";
import type { Recipe } from "./recipe.js";
import type { Adoption } from "./recorded-inputs.js";
import { addWording, type WordedFeature } from "./wording.js";

export interface Provenance extends History {
  readonly features: readonly WordedFeature[];
}

export interface ProvenanceQuery {
  readonly path: string;
  /** Names or ids. None means all. */
  readonly features?: readonly string[];
  /** None means all. */
  readonly elements?: readonly Element[];
  readonly withFiles?: boolean;
}

/** By element id, the files of a feature that is an image. None of them is read. */
async function listImageFiles(
  reader: Pick<Storage, "readFeature">,
  path: string,
  feature: string,
  call: Call,
): Promise<Map<string, FileDigest[]>> {
  const files = new Map<string, FileDigest[]>();
  let element = "";
  try {
    for await (const { part } of reader.readFeature({ path, feature, maxMaps: 0 }, call)) {
      if (part?.$case === "element") element = elementId(part.element);
      else if (part?.result.part?.$case === "header") files.set(element, part.result.part.header.files);
    }
  } catch (error) {
    // Damage to one result must not hide how the others were made.
    if (asFornixError(error).kind !== "bad-input") throw error;
  }
  return files;
}

export async function readProvenance(
  reader: RecordReader & Pick<Storage, "listFeatures" | "readFeature">,
  { path, features: wanted = [], ...rest }: ProvenanceQuery,
  call: Call,
): Promise<Provenance> {
  const all: Feature[] = [];
  const imageIds: string[] = [];
  for await (const { feature, axes } of reader.listFeatures({ path }, call)) {
    if (feature) all.push(feature);
    if (feature && axes?.kind === ResultKind.IMAGE) imageIds.push(feature.id);
  }
  const history = await readHistory(
    reader,
    { ...rest, store: { place: { $case: "path", path } }, withTraces: true },
    call,
  );
  // A feature that every element is excluded from has no result, and so is not listed.
  const known = [...all, ...history.attempts.flatMap(({ exclusion }) => exclusion?.features ?? [])];
  const unknown = wanted.find((each) => !known.some(({ id, name }) => each === id || each === name));
  if (unknown !== undefined)
    throw badRequest(
      `${path} has no feature "${unknown}". ${suggest(unknown, [...new Set(known.map(({ name }) => name))])}`,
    );
  const isWanted = ({ id, name }: Pick<Feature, "id" | "name">): boolean =>
    wanted.length === 0 || wanted.includes(id) || wanted.includes(name);
  const imageFiles = new Map<string, Map<string, FileDigest[]>>();
  for (const { id } of all.filter((feature) => isWanted(feature) && imageIds.includes(feature.id)))
    imageFiles.set(id, await listImageFiles(reader, path, id, call));
  const attempts = history.attempts
    .map(({ features, exclusion, ...attempt }) => ({
      ...attempt,
      features: features.filter(isWanted),
      images: features
        .filter(({ id }) => imageFiles.has(id))
        .map(({ id, name }) => ({ feature: name, files: imageFiles.get(id)?.get(elementId(attempt.element)) ?? [] })),
      ...(exclusion && { exclusion: { ...exclusion, features: exclusion.features.filter(isWanted) } }),
    }))
    .filter((attempt) => decidedFeatures(attempt).length > 0 || attempt.failure !== undefined);
  const held = new Set(attempts.flatMap(({ features }) => features.map(({ id }) => id)));
  const named = new Set(attempts.map(({ run }) => run));
  const runs = history.runs.filter((run) => named.has(run));
  const features = all.filter(({ id }) => held.has(id));
  return {
    features: await addWording(
      features,
      runs.map(({ plan }) => plan),
      { reader, path },
      call,
    ),
    runs,
    attempts,
  };
}

/** The features that an attempt stored, or excluded the element from. */
export const decidedFeatures = ({ features, exclusion }: Attempt): Attempt["features"] =>
  exclusion?.features ?? features;

export const recipesOf = (attempt: Attempt): Recipe[] =>
  attempt.run?.plan.recipes.filter(({ id }) => decidedFeatures(attempt).some((feature) => feature.id === id)) ?? [];

/** An element has an attempt for each branch. A failed one names its branch only in its reason. */
export const branchOf = (attempt: Attempt): string | undefined => recipesOf(attempt).at(0)?.branch;

/** Who did the work: `builtin`, a tool such as `ants`, or a connected service. */
export const backEndOf = (
  { parameters }: Pick<Recipe["marker"], "parameters">,
  facts: Record<string, unknown> = {},
): string => [facts.back_end, parameters.using].find((each) => typeof each === "string") ?? "builtin";

export type DoneStep = Recipe["steps"][number] & {
  readonly back_end: string;
  /** Until its last voxel was handed on, so with the reading and the steps before it. */
  readonly seconds: number | null;
  readonly facts: Record<string, unknown>;
};

/** The steps behind an attempt's results, with what each reported. Those of joined runs are in `listJoinedRuns`. */
export const listDoneSteps = (attempt: Attempt): DoneStep[] =>
  attempt.exclusion || attempt.trace?.runs.length ? [] : listSteps(attempt, attempt.trace);

function listSteps(attempt: Attempt, trace: Trace | undefined): DoneStep[] {
  const steps = new Map(
    recipesOf(attempt).flatMap((recipe) => recipe.steps.map((step) => [`${step.position} ${step.on}`, step])),
  );
  return [...steps.values()]
    .sort((a, b) => a.position - b.position)
    .map((step) => {
      const report = trace?.steps.find(({ position, dataType }) => position === step.position && dataType === step.on);
      return {
        ...step,
        back_end: backEndOf(step, report?.facts),
        seconds: report?.seconds ?? null,
        facts: report?.facts ?? {},
      };
    });
}

/** The design that a marker fitted to one run. */
export interface DoneModel {
  readonly marker: string;
  readonly data_type: string;
  readonly regressors: readonly string[];
  readonly degrees_of_freedom: number;
}

/** Of an attempt's trace, or of one of its joined runs. */
export const listModels = (trace: Trace | undefined): DoneModel[] =>
  (trace?.models ?? []).map(({ marker, dataType, regressors, degreesOfFreedom }) => ({
    marker,
    data_type: dataType,
    regressors,
    degrees_of_freedom: degreesOfFreedom,
  }));

/** One of the runs of a joined element. A run that was left out has only its name and the reason. */
export interface DoneRun {
  /** Such as "direction=AP,run=1". */
  readonly name: string;
  readonly excluded: string | null;
  /** Where it starts among the kept volumes of all runs that were used, from 0. */
  readonly first_volume: number | null;
  readonly kept_volumes: number | null;
  readonly acquired_volumes: number | null;
  readonly repetition_time: number | null;
  readonly steps: readonly DoneStep[];
  /** Absent without a model. */
  readonly models?: readonly DoneModel[];
}

export function listJoinedRuns(attempt: Attempt): DoneRun[] {
  return (attempt.trace?.runs ?? []).map(({ name, excluded, firstVolume, trace }) => {
    const used = excluded === undefined;
    const series = used ? trace?.series.find(({ acquiredVolumes }) => acquiredVolumes > 1) : undefined;
    return {
      name,
      excluded: excluded ?? null,
      first_volume: used ? firstVolume : null,
      kept_volumes: series?.keptVolumes.length ?? null,
      acquired_volumes: series?.acquiredVolumes ?? null,
      repetition_time: series?.repetitionTime ?? null,
      steps: used ? listSteps(attempt, trace) : [],
      ...(used && trace?.models.length ? { models: listModels(trace) } : {}),
    };
  });
}

/** Of the results that it still holds. */
export const listAdoptions = ({ basis, features }: Attempt): Adoption[] =>
  basis?.adopted?.filter(({ feature }) => features.some(({ name }) => name === feature)) ?? [];

export function provenanceToJson({ features, runs, attempts }: Provenance): object {
  return {
    features: features.map(({ id, name, metadata }) => ({ id, name, definition: metadata })),
    runs: runs.map(({ id, pipeline, plan }) => ({ id, pipeline, ...plan })),
    elements: attempts.map((attempt) => ({
      element: elementToJson(attempt.element),
      branch: branchOf(attempt) ?? null,
      state: attempt.exclusion ? "skipped" : attempt.failure === undefined ? "stored" : "failed",
      reason: attempt.exclusion?.reason ?? attempt.failure ?? null,
      features: attempt.features,
      excluded: attempt.exclusion?.features ?? [],
      run: attempt.run?.id ?? null,
      finished: attempt.finished || null,
      seconds: attempt.run ? { total: attempt.seconds, ...attempt.basis?.seconds } : null,
      inputs: attempt.basis?.inputs ?? [],
      shared_files: attempt.basis?.shared ?? [],
      steps: listDoneSteps(attempt),
      models: listModels(attempt.trace),
      images: attempt.images ?? [],
      joined_runs: listJoinedRuns(attempt),
      programs: attempt.trace?.programs ?? [],
      ...(attempt.basis?.adopted && { adopted: listAdoptions(attempt) }),
      warnings: attempt.warnings,
    })),
  };
}
