/** Reads and checks the messages of a Write. */
import {
  assembleResults,
  type Component,
  type ElementRecord,
  ElementState,
  type ImageReceiver,
  type Result,
  type WriteRequest,
} from "@fornix/contracts";
import { badRequest, required } from "@fornix/errors";
import { KIND_NAMES } from "./format.js";
import type { Target, Values } from "./store.js";

/** In the precision in which it is stored. */
type ReceivedResult = Omit<Result, "values"> & { readonly values: Values };

export interface Received extends Pick<WriteRequest, "files" | "knownFiles" | "knownRun"> {
  readonly target: Target;
  readonly record: ElementRecord;
  /** In the order of the record's features. */
  readonly results: readonly ReceivedResult[];
}

const refuseImage: ImageReceiver = ({ feature }) => {
  throw badRequest(`${feature} is an image, and this storage keeps only tables. Use a marker that gives a table.`);
};

export async function receive(
  requests: AsyncIterable<WriteRequest>,
  configure: (storage: Component | undefined) => Target,
): Promise<Received> {
  const assembler = assembleResults(refuseImage);
  const results = new Map<string, ReceivedResult>();
  let head: Omit<Received, "record" | "results"> | undefined;
  let sent: ElementRecord | undefined;
  for await (const { storage, files, knownFiles, knownRun, record, result: part } of requests) {
    head ??= { target: configure(storage), files, knownFiles, knownRun };
    sent ??= record;
    const result = part && assembler.add(part);
    if (!result) continue;
    if (!KIND_NAMES.has(result.axes.kind)) throw badRequest(`${result.feature} is of no known kind.`);
    const values = head.target.singlePrecision ? new Float32Array(result.values) : result.values;
    results.set(result.feature, { ...result, values });
  }
  // A branch may fail in the middle of a result, which is then dropped.
  if (sent?.features.length !== 0) assembler.end();
  const record = required(sent, "The element's record");
  checkRecord(record);
  return {
    ...required(head, "The storage"),
    record,
    results: record.features.map(({ name }) => required(results.get(name), `The result ${name}`)),
  };
}

function checkRecord({ features, outcome }: ElementRecord): void {
  const { excluded, state } = outcome ?? {};
  if (excluded && (state !== ElementState.SKIPPED || features.length > 0 || excluded.features.length === 0))
    throw badRequest("An exclusion must have the state SKIPPED, some excluded feature and no result.");
  for (const [i, { id, name }] of features.entries()) {
    // Ids become the names of groups and tables.
    if (!/^[0-9a-f]{1,64}$/.test(id))
      throw badRequest(`The id of ${name} is "${id}", but must be a hexadecimal digest.`);
    if (features.findIndex((other) => other.id === id || other.name === name) < i)
      throw badRequest(`The record has the feature ${name} twice.`);
  }
}
