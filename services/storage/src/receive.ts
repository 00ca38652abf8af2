/** Reads and checks the messages of a Write. */
import {
  assembleResults,
  type Axes,
  type Component,
  type ElementRecord,
  ElementState,
  type Frame,
  type Result,
  type ResultHeader,
  ResultKind,
  type ResultPart,
  sizeOf,
  type WriteRequest,
} from "@fornix/contracts";
import { badRequest, counted, required } from "@fornix/errors";
import { imageFolder } from "@fornix/provenance";
import { KIND_NAMES } from "./format.js";
import type { NameImage } from "./images/receive.js";
import type { Target, Values } from "./store.js";
import { type Claim, claimForImages, workspaceOf, writeError } from "./workspace.js";

/** In the precision in which it is stored. An image has no values, but temporary files. */
type ReceivedResult = Omit<Result, "values"> & { readonly values: Values; readonly nameImage?: NameImage };

export interface Received extends Pick<WriteRequest, "files" | "knownFiles" | "knownRun"> {
  readonly target: Target;
  readonly record: ElementRecord;
  /** In the order of the record's features. */
  readonly results: readonly ReceivedResult[];
}

/** Gives `save` what was received. The temporary files of images last until it returns. */
export async function receive<T>(
  requests: AsyncIterable<WriteRequest>,
  configure: (storage: Component | undefined) => Target,
  save: (received: Received) => Promise<T>,
  signal: AbortSignal,
): Promise<T> {
  // An image's frames are pulled by its writer, so the assembler only counts them.
  const assembler = assembleResults(() => () => undefined);
  const results = new Map<string, ReceivedResult>();
  let head: Omit<Received, "record" | "results"> | undefined;
  let sent: ElementRecord | undefined;
  let claim: Claim | undefined;
  let images = 0;

  async function* readParts(): AsyncGenerator<ResultPart> {
    for await (const { storage, files, knownFiles, knownRun, record, result } of requests) {
      head ??= { target: configure(storage), files, knownFiles, knownRun };
      sent ??= record;
      if (result) yield result;
    }
  }
  const parts = readParts();

  async function takeImage(header: ResultHeader, axes: Axes, { uri }: Target): Promise<void> {
    const progress = { brokeOff: false };
    async function* frames(): AsyncGenerator<Frame> {
      for (let left = sizeOf(header.shape) * Float32Array.BYTES_PER_ELEMENT; left > 0;) {
        const next = await parts.next();
        if (next.done) return void (progress.brokeOff = true);
        assembler.add(next.value);
        const { part } = next.value;
        if (part?.$case !== "frame") continue;
        left -= part.frame.values.length;
        yield part.frame;
      }
    }
    const { receiveImage } = await import("./images/receive.js");
    try {
      images++;
      claim ??= await claimForImages(workspaceOf(uri));
      const nameImage = await receiveImage(header, frames(), { folder: claim.folder, stem: String(images), signal });
      results.set(header.feature, { ...header, axes, values: new Float32Array(), nameImage });
    } catch (error) {
      if (!progress.brokeOff) throw error;
    }
  }

  try {
    for await (const message of parts) {
      const { target } = required(head, "The storage");
      const table = assembler.add(message);
      const header = message.part?.$case === "header" ? message.part.header : undefined;
      if (header) checkAnnotations(header);
      if (header?.axes?.kind === ResultKind.IMAGE) await takeImage(header, header.axes, target);
      if (!table) continue;
      if (!KIND_NAMES.has(table.axes.kind)) throw badRequest(`${table.feature} is of no known kind.`);
      const values = target.singlePrecision ? new Float32Array(table.values) : table.values;
      results.set(table.feature, { ...table, values });
    }
    // A branch may fail in the middle of a result, which is then dropped.
    if (sent?.features.length !== 0) assembler.end();
    const record = required(sent, "The element's record");
    checkRecord(record);
    return await save({
      ...required(head, "The storage"),
      record,
      results: record.features.map(({ name }) => required(results.get(name), `The result ${name}`)),
    });
  } catch (error) {
    throw head && images > 0 ? writeError(`an image into ${imageFolder(head.target.uri)}`, error, claim) : error;
  } finally {
    await claim?.release();
  }
}

function checkAnnotations({ feature, axes, shape, annotations }: ResultHeader): void {
  const hasRows = axes?.kind !== ResultKind.VECTOR && axes?.kind !== ResultKind.MATRIX;
  const rows = hasRows ? shape[0] : 1;
  for (const [i, { name, values }] of annotations.entries()) {
    if (values.length !== rows)
      throw badRequest(`The annotation "${name}" of ${feature} has ${counted(values.length, "value")}, not ${rows}.`);
    if (annotations.findIndex((other) => other.name === name) < i)
      throw badRequest(`${feature} has the annotation "${name}" twice.`);
  }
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
