/** Makes one element's outcome and results safe. */
import { rm } from "node:fs/promises";
import {
  assembleResults,
  Axes,
  type ElementRecord,
  elementName,
  type Result,
  ResultKind,
  type WriteRequest,
} from "@fornix/contracts";
import { badInput, badRequest, required } from "@fornix/errors";
import { type Attempt, attemptsIn, buildDocuments, newAttempt } from "./attempts.js";
import { backUp } from "./backup.js";
import { verifyLayer } from "./damage.js";
import { elementFile, openIfPresent, readFileStamp, using } from "./files.js";
import { KIND_NAMES } from "./format.js";
import { layerReader, findOtherElement } from "./layer.js";
import { merge } from "./merge.js";
import { failureName, newPartName, openPart, writePart } from "./part.js";
import { checkRewritable, writeFormat } from "./rewrite.js";
import type { Contents, Reader, Target } from "./store.js";
import { keepFiles } from "./user-files.js";
import { locked, workspaceOf } from "./workspace.js";

export interface Received extends Pick<WriteRequest, "storage" | "files" | "knownFiles"> {
  readonly record: ElementRecord;
  /** In the order of the record's features. */
  readonly results: readonly Result[];
}

export async function receive(requests: AsyncIterable<WriteRequest>): Promise<Received> {
  const assembler = assembleResults();
  const results = new Map<string, Result>();
  let first: WriteRequest | undefined;
  for await (const request of requests) {
    first ??= request;
    const result = request.result && assembler.add(request.result);
    if (result && !KIND_NAMES.has(result.axes.kind)) throw badRequest(`${result.feature} is of no known kind.`);
    if (result) results.set(result.feature, result);
  }
  assembler.end();
  const record = required(first?.record, "The element's record");
  const { features } = record;
  for (const [i, { id, name }] of features.entries()) {
    // Ids become the names of groups and tables.
    if (!/^[0-9a-f]{1,64}$/.test(id))
      throw badRequest(`The id of ${name} is "${id}", but must be a hexadecimal digest.`);
    if (features.findIndex((other) => other.id === id || other.name === name) < i)
      throw badRequest(`The record has the feature ${name} twice.`);
  }
  return {
    storage: first?.storage,
    files: first?.files ?? [],
    knownFiles: first?.knownFiles ?? [],
    record,
    results: features.map(({ name }) => required(results.get(name), `The result ${name}`)),
  };
}

/** With only what applies to its kind, as any format gives it back. */
function plainAxes({ kind, columns, rows, rowAxis, triangle, omitDiagonal }: Axes): Axes {
  return Axes.create({
    kind,
    columns,
    ...(kind !== ResultKind.VECTOR && kind !== ResultKind.TIMESERIES && { rows }),
    ...(kind === ResultKind.SCALAR_TABLE && { rowAxis: rowAxis || "feature" }),
    ...(kind === ResultKind.MATRIX && { triangle, omitDiagonal }),
  });
}

/** Gives warnings. */
export async function save(target: Target, received: Received, signal: AbortSignal): Promise<string[]> {
  const { record, results } = received;
  const { uri, singleOutput, singlePrecision } = target;
  const workspace = workspaceOf(uri);
  const element = required(record.outcome?.element, "The element");
  const failure = failureName(workspace, element);
  // A failure takes the place of the one before, whose withdrawals may not have been collected yet.
  const earlier =
    results.length === 0 && readFileStamp(failure) ? await attemptsIn((await openPart(failure)).document, failure) : [];
  const withdrawn = target.replace ? record.withdrawn : [];
  const files = [
    ...(await keepFiles(workspace, received.files, signal)),
    ...received.knownFiles.map(({ path, sha256 }) => ({ name: path, sha256 })),
  ];
  const attempt = newAttempt(
    {
      ...record,
      condition: undefined,
      withdrawn: [...new Set([...withdrawn, ...earlier.flatMap(({ brief }) => brief.withdrawn)])],
      coverage: results.flatMap(({ feature, coverage }) =>
        coverage.length > 0 ? [{ feature, coverage: [...coverage] }] : [],
      ),
    },
    files,
  );
  const features = results.map(({ axes, values }, i) => ({
    ...record.features[i],
    axes: plainAxes(axes),
    singlePrecision,
    elements: [element],
    values: () => Promise.resolve(singlePrecision ? new Float32Array(values) : values),
  }));
  // A file for a failed element would pass for a result, so a failure is always a part.
  if (singleOutput || results.length === 0) {
    const part = singleOutput ? newPartName(workspace) : failure;
    const contents = { features, documents: buildDocuments([attempt]) };
    await locked(workspace, part, signal, (replace) => replace((temporary) => writePart(temporary, contents)));
  }
  const changesOwnFile = !singleOutput && (results.length > 0 || withdrawn.length > 0);
  return changesOwnFile ? updateOwnFile(target, attempt, features, signal) : [];
}

async function updateOwnFile(
  target: Target,
  attempt: Attempt,
  features: Contents["features"],
  signal: AbortSignal,
): Promise<string[]> {
  const { element } = attempt;
  const workspace = workspaceOf(target.uri);
  const path = target.guard(elementFile(target.uri, element));
  return locked(workspace, path, signal, (replace) =>
    using(openIfPresent(path, target.storeFormat), async (reader) => {
      await checkRewritable(path, reader);
      const earlier = await layerReader()(path, reader);
      const stranger = findOtherElement(earlier, element);
      if (stranger) {
        throw badInput(
          `${path} would be the file of ${elementName(element)}, but holds ${elementName(stranger)}. Move it away, or choose another \`uri\`.`,
        );
      }
      const values: Reader["values"] = (feature) => (feature as Contents["features"][number]).values(0);
      // A damaged result gives way even where no other does.
      const older = target.replace ? earlier : await verifyLayer(earlier, [], signal);
      const warnings = await backUp(earlier, reader, target, signal);
      const merged = merge([older, { path, features, values, attempts: [attempt] }], target.replace);
      if (features.length > 0) await rm(failureName(workspace, element), { force: true });
      if (merged.features.length === 0) return rm(path, { force: true }).then(() => warnings);
      const documents = buildDocuments(merged.attempts.filter(({ brief }) => brief.features.length > 0));
      await replace(async (temporary) => {
        warnings.push(...(await writeFormat(target, path, temporary, { features: merged.features, documents })));
      });
      return warnings;
    }),
  );
}
