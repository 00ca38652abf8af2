/** The copy of a pipeline that a dataset of results holds, and which its records run. */
import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { isDataset, type Results, resultsAt, savedPipeline } from "@fornix/datalad";
import { fileSource, readWhole } from "@fornix/io/files";
import { MAX_PIPELINE_BYTES, parsePipeline } from "@fornix/pipeline";
import { decodeNames } from "@fornix/io/tables";

export type Mapping = Record<string, unknown>;
export type Written = Partial<Record<"datagrabber" | "storage" | "queue" | "elements", Mapping>>;

export const readWritten = (file: string): Written =>
  parsePipeline(decodeNames(readWhole(fileSource(file)), file)).value ?? {};

/** The data grabbers that read files, in order. */
export const leavesOf = (grabber: Mapping): Mapping[] =>
  Array.isArray(grabber.datagrabbers) ? (grabber.datagrabbers as Mapping[]).flatMap(leavesOf) : [grabber];

export const savedFile = (results: Results): string => join(results.folder, savedPipeline(results));

/** The results whose saved pipeline this is, if it is one. */
export function resultsOfSaved(file: string): Results | undefined {
  const uri = existsSync(file) ? readWritten(file).storage?.uri : undefined;
  const results = typeof uri === "string" ? resultsAt(resolve(dirname(file), uri)) : undefined;
  return results && savedFile(results) === resolve(file) && isDataset(results.folder) ? results : undefined;
}

/** A file that is too large for a pipeline is left for `loadPipeline` to refuse. */
export const namesRiaStore = (file: string): boolean =>
  fileSource(file).size <= MAX_PIPELINE_BYTES && Boolean(readWritten(file).queue?.ria);
