/** Makes one element's outcome and results safe. */
import { rm } from "node:fs/promises";
import { Annotation, Axes, type Element, elementName, ResultKind, type WriteResponse } from "@fornix/contracts";
import { badInput, required } from "@fornix/errors";
import { type Attempt, attemptsIn, buildDocuments, isFailure, newAttempt } from "./attempts.js";
import { backUp } from "./backup.js";
import { verifyLayer } from "./damage.js";
import { elementFile, openIfPresent, readFileStamp, using } from "./files.js";
import { listImageFiles } from "./images/files.js";
import { type NewFile, planSwap, stageFiles } from "./images/publish.js";
import { layerReader, findOtherElement } from "./layer.js";
import { merge } from "./merge.js";
import { failureName, newPartName, openPart, writePart } from "./part.js";
import type { Received } from "./receive.js";
import { checkRewritable, writeFormat } from "./rewrite.js";
import type { RunCache } from "./run-cache.js";
import type { Contents, Reader, ResultDetails, Target } from "./store.js";
import { hasFile, keepFiles } from "./user-files.js";
import { locked, workspaceOf } from "./workspace.js";

/** With only what applies to its kind, as any format gives it back. */
function plainAxes({ kind, columns, rows, rowAxis, triangle, omitDiagonal }: Axes): Axes {
  if (kind === ResultKind.IMAGE) return Axes.create({ kind, columns, rowAxis: columns.length === 0 ? rowAxis : "" });
  return Axes.create({
    kind,
    columns,
    ...(kind !== ResultKind.VECTOR && kind !== ResultKind.TIMESERIES && { rows }),
    ...(kind === ResultKind.SCALAR_TABLE && { rowAxis: rowAxis || "feature" }),
    ...(kind === ResultKind.MATRIX && { triangle, omitDiagonal }),
  });
}

export async function save(received: Received, runs: RunCache, signal: AbortSignal): Promise<WriteResponse> {
  const { target, record, results, knownFiles, knownRun } = received;
  const { uri, singleOutput } = target;
  const workspace = workspaceOf(uri);
  const element = required(record.outcome?.element, "The element");
  const run = knownRun ? runs.get(uri, knownRun) : record.run;
  const lacksFiles = !knownFiles.every(({ sha256 }) => hasFile(workspace, sha256));
  if (knownRun && (!run || lacksFiles)) return { warnings: [], resend: true, lacksFiles };

  const excluded = record.outcome?.excluded !== undefined;
  const failed = results.length === 0 && !excluded;
  const failure = failureName(workspace, element);
  // A failure takes the place of the one before, whose withdrawals may not have been collected yet.
  const earlier = failed && readFileStamp(failure) ? await attemptsIn((await openPart(failure)).document, failure) : [];
  // An exclusion withdraws results by name instead.
  const withdrawn = target.replace && !excluded ? record.withdrawn : [];
  const files = [
    ...(await keepFiles(workspace, received.files, signal)),
    ...knownFiles.map(({ path, sha256 }) => ({ name: path, sha256 })),
  ];
  const attempt = newAttempt(
    {
      ...record,
      run,
      condition: undefined,
      withdrawn: [...new Set([...withdrawn, ...earlier.flatMap(({ brief }) => brief.withdrawn)])],
      coverage: results.flatMap(({ feature, coverage }) =>
        coverage.length > 0 ? [{ feature, coverage: [...coverage] }] : [],
      ),
    },
    files,
  );
  const { runId } = attempt.brief;
  if (run) runs.set(uri, runId, run);
  const { features, newFiles } = await buildFeatures(received, element);
  // A file for a failed element would pass for a result, so a failure is always a part.
  if (singleOutput || failed) {
    const part = singleOutput ? newPartName(workspace) : failure;
    const contents = { features, documents: buildDocuments([attempt]) };
    await stageFiles(target, newFiles);
    await locked(workspace, part, signal, (replace) => replace((temporary) => writePart(temporary, contents)));
  }
  const changesOwnFile = !singleOutput && (!failed || withdrawn.length > 0);
  const warnings = changesOwnFile ? await updateOwnFile(target, attempt, { features, newFiles }, signal) : [];
  return { warnings, runId, lacksFiles };
}

interface NewResults {
  readonly features: Contents["features"];
  /** Those of their images. */
  readonly newFiles: readonly NewFile[];
}

async function buildFeatures({ target, record, results }: Received, element: Element): Promise<NewResults> {
  const features: Contents["features"][number][] = [];
  const newFiles: NewFile[] = [];
  for (const [i, { axes, values, annotations = [], nameImage }] of results.entries()) {
    const feature = record.features[i];
    const named = await nameImage?.(target.uri, { element, feature });
    newFiles.push(...(named?.files ?? []));
    const details: ResultDetails = {
      ...(annotations.length > 0 && { annotations: annotations.map((each) => Annotation.create(each)) }),
      ...(named && { image: named.image }),
    };
    features.push({
      ...feature,
      axes: plainAxes(axes),
      singlePrecision: target.singlePrecision || named !== undefined,
      elements: [element],
      ...(Object.keys(details).length > 0 && { details: [details] }),
      values: () => Promise.resolve(values),
    });
  }
  return { features, newFiles };
}

async function updateOwnFile(
  target: Target,
  attempt: Attempt,
  { features, newFiles }: NewResults,
  signal: AbortSignal,
): Promise<string[]> {
  const { element } = attempt;
  const workspace = workspaceOf(target.uri);
  const path = target.guard(elementFile(target.uri, element));
  return locked(workspace, path, signal, (replace) =>
    using(openIfPresent(path, target.storeFormat), async (reader) => {
      await checkRewritable(path, reader);
      const earlier = await layerReader()(path, reader);
      const other = findOtherElement(earlier, element);
      if (other) {
        throw badInput(
          `${path} would be the file of ${elementName(element)}, but holds ${elementName(other)}. Move it away, or choose another \`uri\`.`,
        );
      }
      const values: Reader["values"] = (feature) => (feature as Contents["features"][number]).values(0);
      // A damaged result gives way even where no other does.
      const older = target.replace ? earlier : await verifyLayer(earlier, [], { guard: target.guard, signal });
      const warnings = await backUp(earlier, reader, target, signal);
      const merged = merge([older, { path, features, values, attempts: [attempt] }], target.replace);
      if (!isFailure(attempt)) await rm(failureName(workspace, element), { force: true });
      const kept = merged.attempts.filter((each) => !isFailure(each));
      const images = planSwap(target, listImageFiles(earlier.features), listImageFiles(merged.features), newFiles);
      if (kept.length === 0) {
        await images.removeOld();
        await rm(path, { force: true });
        return warnings;
      }
      const documents = buildDocuments(kept);
      async function write(temporary: string): Promise<void> {
        warnings.push(...(await writeFormat(target, path, temporary, { features: merged.features, documents })));
      }
      await replace(write, { beforeRename: images.removeOld });
      await images.publishNew();
      return warnings;
    }),
  );
}
