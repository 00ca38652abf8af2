/** What a store says of how its results were made, as plain values. */
import {
  type Attachment,
  type Call,
  type Element,
  type ElementRecord,
  ElementState,
  type Feature,
  type FileDigest,
  RecordDetail,
  type Storage,
  type StoreLocation,
  type Trace,
} from "@fornix/contracts";
import { required } from "@fornix/errors";
import { type RecordedInputs, parseRecordedInputs } from "./recorded-inputs.js";
import { parsePlan, type RecordedPlan } from "./recipe.js";

export interface Run {
  readonly id: string;
  /** The YAML as written. */
  readonly pipeline: string;
  readonly plan: RecordedPlan;
  /** Those under `register`, with their content if that was asked for. */
  readonly files: readonly Attachment[];
}

export interface RecordedImage {
  /** Its name. */
  readonly feature: string;
  /** By their paths from the store's folder. */
  readonly files: readonly FileDigest[];
}

/** One try at one element. For results that junifer wrote, only the element and features are known. */
export interface Attempt {
  readonly element: Element;
  /** Those whose stored result it made. */
  readonly features: readonly Pick<Feature, "id" | "name">[];
  readonly failure?: string;
  /** Set if a rule of the pipeline excludes the element from these features. It then made no result. */
  readonly exclusion?: { readonly reason: string; readonly features: readonly Pick<Feature, "id" | "name">[] };
  /** Whether its results are saved, but not yet in the store. */
  readonly waiting?: boolean;
  /** The names of the features whose values are damaged, if that was asked for. */
  readonly damaged?: readonly string[];
  /** For each of those, what became of its image's file. It is empty for damage within the store. */
  readonly causes?: readonly string[];
  /** Those of its features that are images. Only `readProvenance` tells them. */
  readonly images?: readonly RecordedImage[];
  readonly warnings: readonly string[];
  /** In ISO 8601. */
  readonly finished: string;
  readonly seconds: number;
  readonly run?: Run;
  readonly basis?: RecordedInputs;
  /** Complete only if that was asked for. */
  readonly trace?: Trace;
}

export interface History {
  readonly runs: readonly Run[];
  /** By element, and for one element oldest first. */
  readonly attempts: readonly Attempt[];
}

export interface HistoryQuery {
  readonly store: StoreLocation;
  /** None means all. */
  readonly elements?: readonly Element[];
  readonly withTraces?: boolean;
  readonly withFiles?: boolean;
  /** Whether the values are compared with their checksums. */
  readonly verify?: boolean;
}

/** The storage service, or a gateway before it. */
export type RecordReader = Pick<Storage, "readRecords" | "readRuns">;

export async function readHistory(reader: RecordReader, query: HistoryQuery, call: Call): Promise<History> {
  const { store, withTraces, verify, withFiles = false } = query;
  const elements = [...(query.elements ?? [])];
  const detail = withTraces ? RecordDetail.FULL : RecordDetail.UNSPECIFIED;
  const records: ElementRecord[] = [];
  for await (const batch of reader.readRecords({ store, elements, detail, verify }, call))
    for (const record of batch.records) records.push(record);
  const ids = [...new Set(records.map(({ runId }) => runId).filter(Boolean))];
  const runs = new Map<string, Run>();
  if (ids.length > 0) {
    for await (const { id, run, files } of reader.readRuns({ store, ids, elements, withFiles }, call)) {
      const plan = parsePlan(run?.plan);
      if (run && plan) runs.set(id, { id, pipeline: run.pipeline, plan, files });
    }
  }
  return { runs: [...runs.values()], attempts: records.map((record) => parseAttempt(record, runs.get(record.runId))) };
}

function parseAttempt(record: ElementRecord, run: Run | undefined): Attempt {
  const { outcome, features, finished, basis, trace, condition } = record;
  const { element, state, reason, warnings, seconds, excluded } = required(outcome, "The record's outcome");
  return {
    element: required(element, "The record's element"),
    features: features.map(({ id, name }) => ({ id, name })),
    failure: state === ElementState.FAILED ? reason : undefined,
    ...(excluded && { exclusion: { reason, features: excluded.features.map(({ id, name }) => ({ id, name })) } }),
    ...condition,
    warnings,
    finished,
    seconds,
    run,
    basis: parseRecordedInputs(basis),
    trace,
  };
}
