/** Sends records and results to storage. What a run's elements share is sent once, and then named by its digest. */
import { type Call, ElementRecord, type ResultPart, WriteRequest, type WriteResponse } from "@fornix/contracts";
import { asFornixError, FornixError } from "@fornix/errors";
import type { Plan } from "./plan.js";
import type { Study } from "./study.js";

/** The disk is full. Every other element would fail alike, so this ends the run instead of being an outcome. */
export class StorageFullError extends FornixError {
  constructor(cause: string) {
    super("too-large", `${cause} The run was stopped, and goes on from here when it is run again.`);
  }
}

/** The plans whose files storage has, with the run's id if it gave one. A file may have hundreds of megabytes. */
const registered = new WeakMap<Plan, string | undefined>();

type Message = Partial<WriteRequest>;

const completeRecord = (record: Partial<ElementRecord>, plan?: Plan): ElementRecord => ({
  ...ElementRecord.create(),
  ...record,
  run: plan && { pipeline: plan.text, plan: plan.recorded },
  finished: new Date().toISOString(),
});

async function send(
  first: Message,
  rest: Iterable<Message> | AsyncIterable<Message>,
  { plan, services }: Study,
  call: Call,
): Promise<WriteResponse> {
  const files = registered.has(plan) ? { knownFiles: [...plan.recorded.files] } : { files: [...plan.files] };
  async function* requests(): AsyncGenerator<WriteRequest> {
    yield { ...WriteRequest.create(), storage: plan.storage, ...files, ...first };
    for await (const message of rest) yield { ...WriteRequest.create(), ...message };
  }
  const response = await services.storage.write(requests(), call).catch((error: unknown) => {
    const { kind, message } = asFornixError(error);
    throw kind === "too-large" ? new StorageFullError(message) : error;
  });
  if (response.lacksFiles) registered.delete(plan);
  else if (!response.resend) registered.set(plan, response.runId);
  return response;
}

/** Writes a record whose results are in memory, and gives storage's warnings. */
export async function writeRecord(
  record: Partial<ElementRecord>,
  results: readonly ResultPart[],
  study: Study,
  call: Call,
): Promise<string[]> {
  const { plan } = study;
  const messages = results.map((result) => ({ result }));
  const knownRun = plan.recordLast ? registered.get(plan) : undefined;
  if (knownRun) {
    // With the record last, a replica of an earlier release refuses it, and does not store it without its run.
    const response = await send({ knownRun }, [...messages, { record: completeRecord(record) }], study, call);
    if (!response.resend) return response.warnings;
  }
  return (await send({ record: completeRecord(record, plan) }, messages, study, call)).warnings;
}

/**
 * Passes results on as they come, then the record that `content` returns, and gives storage's warnings. They cannot be
 * sent again, so the run goes with them; beside results that are worth streaming it is small.
 */
export async function streamRecord(
  content: AsyncGenerator<ResultPart, Partial<ElementRecord>>,
  study: Study,
  call: Call,
): Promise<string[]> {
  if (!study.plan.recordLast) {
    let next;
    const results = [];
    while (!(next = await content.next()).done) results.push(next.value);
    return writeRecord(next.value, results, study, call);
  }
  const errors: unknown[] = [];
  async function* messages(): AsyncGenerator<Message> {
    try {
      let next;
      while (!(next = await content.next()).done) yield { result: next.value };
      yield { record: completeRecord(next.value, study.plan) };
    } catch (error) {
      // Storage refuses a stream that ends without a record, but this is the error to report.
      errors.push(error);
    }
  }
  const { warnings } = await send({}, messages(), study, call).catch((error: unknown) => {
    throw errors.length > 0 ? errors[0] : error;
  });
  return warnings;
}
