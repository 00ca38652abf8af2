/** All that is known of some of a store's results, and that as JSON. */
import { type Call, type Element, elementToJson, type Feature, type Storage } from "@fornix/contracts";
import { badRequest, suggest } from "@fornix/errors";
import { type Attempt, type History, readHistory, type RecordReader } from "./history.js";
import type { Recipe } from "./recipe.js";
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

export async function readProvenance(
  reader: RecordReader & Pick<Storage, "listFeatures">,
  { path, features: wanted = [], ...rest }: ProvenanceQuery,
  call: Call,
): Promise<Provenance> {
  const all: Feature[] = [];
  for await (const { feature } of reader.listFeatures({ path }, call)) if (feature) all.push(feature);
  const unknown = wanted.find((each) => !all.some(({ id, name }) => each === id || each === name));
  if (unknown !== undefined)
    throw badRequest(
      `${path} has no feature "${unknown}". ${suggest(
        unknown,
        all.map(({ name }) => name),
      )}`,
    );
  const isWanted = ({ id, name }: Pick<Feature, "id" | "name">): boolean =>
    wanted.length === 0 || wanted.includes(id) || wanted.includes(name);
  const history = await readHistory(
    reader,
    { ...rest, store: { place: { $case: "path", path } }, withTraces: true },
    call,
  );
  const attempts = history.attempts
    .map((attempt) => ({ ...attempt, features: attempt.features.filter(isWanted) }))
    .filter(
      ({ features, failure, exclusion }) =>
        features.length > 0 || failure !== undefined || exclusion?.features.some(isWanted),
    );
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

export const recipesOf = ({ run, features }: Attempt): Recipe[] =>
  run?.plan.recipes.filter(({ id }) => features.some((feature) => feature.id === id)) ?? [];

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

/** The steps behind an attempt's results, with what each reported in `trace`, which may be a joined run's. */
export function listDoneSteps(attempt: Attempt, trace = attempt.trace): DoneStep[] {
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

export interface DoneRun {
  /** Such as "run=1,direction=AP". */
  readonly name: string;
  /** Why it was left out, if it was. */
  readonly excluded: string | null;
  /** Where it starts among the kept volumes of the runs that were used, from 0. */
  readonly first_volume: number | null;
  readonly steps: readonly DoneStep[];
}

/** The runs of a joined element, in their order. */
export const listDoneRuns = (attempt: Attempt): DoneRun[] =>
  (attempt.trace?.runs ?? []).map(({ name, excluded, firstVolume, trace }) =>
    excluded === undefined
      ? { name, excluded: null, first_volume: firstVolume, steps: listDoneSteps(attempt, trace) }
      : { name, excluded, first_volume: null, steps: [] },
  );

export function provenanceToJson({ features, runs, attempts }: Provenance): object {
  return {
    features: features.map(({ id, name, metadata }) => ({ id, name, definition: metadata })),
    runs: runs.map(({ id, pipeline, plan }) => ({ id, pipeline, ...plan })),
    elements: attempts.map((attempt) => ({
      element: elementToJson(attempt.element),
      state: attempt.failure === undefined ? (attempt.exclusion ? "skipped" : "stored") : "failed",
      reason: attempt.failure ?? attempt.exclusion?.reason ?? null,
      features: attempt.features,
      ...(attempt.exclusion && { excluded_features: attempt.exclusion.features }),
      ...(attempt.trace?.branch && { branch: attempt.trace.branch }),
      run: attempt.run?.id ?? null,
      finished: attempt.finished || null,
      seconds: attempt.run ? { total: attempt.seconds, ...attempt.basis?.seconds } : null,
      inputs: attempt.basis?.inputs ?? [],
      shared_files: attempt.basis?.shared ?? [],
      steps: listDoneSteps(attempt),
      ...(attempt.trace?.runs.length && { joined_runs: listDoneRuns(attempt) }),
      programs: attempt.trace?.programs ?? [],
      warnings: attempt.warnings,
    })),
  };
}
