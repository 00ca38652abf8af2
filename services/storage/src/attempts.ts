/**
 * Provenance as a store's documents: `index`, `records/<attempt>`, `arrays/<attempt>`, `runs/<run>` and
 * `files/<digest>`. A name stands for the same content in every store. docs/storage.md describes them.
 */
import { randomBytes } from "node:crypto";
import {
  compareElements,
  type Element,
  elementId,
  ElementRecord,
  type Feature,
  type Outcome,
  RunRecord,
} from "@fornix/contracts";
import { badInput, required } from "@fornix/errors";
import { digestOfValue } from "@fornix/io/files";
import { jsonBytes, jsonIn, textOf } from "./format.js";
import type { Documents } from "./store.js";

/** One try at one element. */
export interface Attempt {
  readonly id: string;
  readonly element: Element;
  /** Its entry in the index. The features are those whose stored results it made. */
  readonly brief: ElementRecord;
  /** Those of the file that it is in. */
  readonly documents: Documents;
}

export interface StoredRun extends RunRecord {
  readonly files: readonly { readonly name: string; readonly sha256: string }[];
}

/** JSON has neither bytes nor NaN. */
function encodeRecord(record: ElementRecord): { json: Uint8Array; arrays: Uint8Array } {
  const arrays: Uint8Array[] = [];
  let end = 0;
  const json = JSON.stringify(record, function (this: Record<string, unknown>, key, value: unknown) {
    const original = this[key];
    if (typeof value === "number" && !Number.isFinite(value)) return { $number: String(value) };
    if (!ArrayBuffer.isView(original)) return value;
    arrays.push(original as Uint8Array);
    return { $bytes: [end, (end += original.byteLength)] };
  });
  return { json: Buffer.from(json), arrays: Buffer.concat(arrays) };
}

/** In one process, all elements of a run bring the same plan, which is most of what each has to encode. */
const encodedRuns = new WeakMap<object, { rest: string; id: string; json: Uint8Array }>();

function encodeRun(given: RunRecord | undefined, files: StoredRun["files"]): { id: string; json: Uint8Array } {
  const rest = JSON.stringify([{ ...given, plan: undefined }, files]);
  const known = given?.plan && encodedRuns.get(given.plan);
  if (known?.rest === rest) return known;
  const run: StoredRun = { ...RunRecord.create(given), files };
  const encoded = { rest, id: digestOfValue(run).slice(0, 32), json: jsonBytes(run) };
  if (given?.plan) encodedRuns.set(given.plan, encoded);
  return encoded;
}

export function newAttempt({ run: given, ...sent }: ElementRecord, files: StoredRun["files"]): Attempt {
  const run = encodeRun(given, files);
  const record = ElementRecord.create({
    ...sent,
    features: sent.features.map(({ id, name }) => ({ id, name })),
    runId: run.id,
  });
  const id = randomBytes(12).toString("hex");
  const { json, arrays } = encodeRecord(record);
  const documents = new Map([
    [`records/${id}`, json],
    [`runs/${run.id}`, run.json],
  ]);
  if (arrays.length > 0) documents.set(`arrays/${id}`, arrays);
  return {
    id,
    element: required(record.outcome?.element, "The element"),
    brief: ElementRecord.create({ ...record, coverage: [], trace: undefined }),
    documents: (name) => Promise.resolve(documents.get(name)),
  };
}

export const indexOf = (attempts: readonly Attempt[]): Uint8Array =>
  jsonBytes(attempts.map(({ id, brief }) => ({ attempt: id, ...brief })));

/** Those of its index, which a file of junifer's lacks. */
export async function attemptsIn(documents: Documents, path: string): Promise<Attempt[]> {
  const index = await documents("index");
  const entries = index ? jsonIn(index, `The index of ${path}`) : [];
  const damaged = (): Error => badInput(`The index of ${path} is damaged.`);
  if (!Array.isArray(entries)) throw damaged();
  return entries.map((entry: (Partial<ElementRecord> & { attempt?: string }) | null) => {
    const brief = ElementRecord.create(entry ?? {});
    const element = brief.outcome?.element;
    if (!element || !entry?.attempt) throw damaged();
    return { id: entry.attempt, element, brief, documents };
  });
}

/** Stands for what fornix did not do, or could not record. It has no run and no documents. */
export const unrecorded = (element: Element, outcome: Partial<Outcome>, features: Feature[] = []): Attempt => ({
  id: "unrecorded",
  element,
  brief: ElementRecord.create({ outcome: { ...outcome, element }, features }),
  documents: () => Promise.resolve(undefined),
});

export const isRecorded = ({ brief }: Attempt): boolean => brief.runId !== "";

export const excludedFeatures = ({ brief }: Attempt): Feature[] => brief.outcome?.excluded?.features ?? [];

export const isExclusion = (attempt: Attempt): boolean => excludedFeatures(attempt).length > 0;

/** The features for which it gave a result or an exclusion. */
export const decidedFeatures = (attempt: Attempt): Feature[] =>
  isExclusion(attempt) ? excludedFeatures(attempt) : attempt.brief.features;

export const isFailure = (attempt: Attempt): boolean => decidedFeatures(attempt).length === 0;

/** The attempt with only some of the features that it decided. */
export function narrowed(attempt: Attempt, keep: (feature: { id: string; name: string }) => boolean): Attempt[] {
  const { brief } = attempt;
  const all = decidedFeatures(attempt);
  const features = all.filter(keep);
  if (features.length === all.length) return [attempt];
  if (features.length === 0) return [];
  const change = brief.outcome?.excluded ? { outcome: { ...brief.outcome, excluded: { features } } } : { features };
  return [{ ...attempt, brief: { ...brief, ...change } }];
}

/**
 * Of attempts given oldest first, those that still count, by element: for each feature name the newest result or
 * exclusion, or without `replace` the oldest result unless a later one was adopted, and a failure that nothing followed.
 */
export function currentAttempts(attempts: readonly Attempt[], replace: boolean): Attempt[] {
  const byElement = new Map<string, Attempt[]>();
  for (const attempt of attempts) {
    const id = elementId(attempt.element);
    byElement.set(id, [...(byElement.get(id) ?? []), attempt]);
  }
  return [...byElement.values()]
    .sort(([a], [b]) => compareElements(a.element, b.element))
    .flatMap((own) => {
      const makers = new Map<string, { id: string; attempt: Attempt }>();
      for (const attempt of own) {
        for (const [name, { id }] of makers) if (attempt.brief.withdrawn.includes(id)) makers.delete(name);
        for (const { id, name } of decidedFeatures(attempt)) {
          const older = makers.get(name)?.attempt;
          if (replace || attempt.brief.adopted || !older || isExclusion(older)) makers.set(name, { id, attempt });
        }
      }
      return own
        .filter((attempt) => !isFailure(attempt) || attempt === own.at(-1))
        .flatMap((attempt) => narrowed(attempt, ({ name }) => makers.get(name)?.attempt === attempt));
    });
}

async function readDocument({ documents }: Attempt, name: string): Promise<Uint8Array> {
  const content = await documents(name);
  if (!content) throw badInput(`The store is damaged: it lacks its document ${name}.`);
  return content;
}

export async function fullRecord(attempt: Attempt, withArrays: boolean): Promise<ElementRecord> {
  if (!isRecorded(attempt)) return attempt.brief;
  const { outcome, features, condition } = attempt.brief;
  const arrays = withArrays ? await attempt.documents(`arrays/${attempt.id}`) : undefined;
  const revive = (_: string, value: { $number?: string; $bytes?: [number, number] } | null): unknown => {
    if (value?.$bytes) return new Uint8Array(arrays?.subarray(...value.$bytes) ?? []);
    return value?.$number ? Number(value.$number) : value;
  };
  const record = JSON.parse(textOf(await readDocument(attempt, `records/${attempt.id}`)), revive) as ElementRecord;
  const coverage = record.coverage.filter(({ feature }) => features.some(({ name }) => name === feature));
  return ElementRecord.create({ ...record, outcome, features, coverage, condition });
}

export const readRun = async (attempt: Attempt): Promise<StoredRun> =>
  jsonIn(await readDocument(attempt, `runs/${attempt.brief.runId}`), "A run's record") as StoredRun;

/** One attempt of each run. */
export const onePerRun = (attempts: readonly Attempt[]): Attempt[] => [
  ...new Map(attempts.filter(isRecorded).map((attempt) => [attempt.brief.runId, attempt])).values(),
];

/** The documents of a store that holds these attempts. It has those of the user's files that `findFile` gives. */
export async function* buildDocuments(
  attempts: readonly Attempt[],
  findFile?: (file: StoredRun["files"][number]) => Promise<Uint8Array | undefined>,
): AsyncGenerator<[string, Uint8Array]> {
  yield ["index", indexOf(attempts)];
  for (const attempt of attempts.filter(isRecorded)) {
    yield [`records/${attempt.id}`, await readDocument(attempt, `records/${attempt.id}`)];
    const arrays = await attempt.documents(`arrays/${attempt.id}`);
    if (arrays) yield [`arrays/${attempt.id}`, arrays];
  }
  const sought = new Set<string>();
  for (const attempt of onePerRun(attempts)) {
    const run = await readRun(attempt);
    yield [`runs/${attempt.brief.runId}`, jsonBytes(run)];
    for (const file of run.files) {
      const content = sought.has(file.sha256) ? undefined : await findFile?.(file);
      sought.add(file.sha256);
      if (content) yield [`files/${file.sha256}`, content];
    }
  }
}
