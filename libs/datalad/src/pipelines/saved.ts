/** The copy of a pipeline that a dataset of results holds, and which its records run. */
import { existsSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { readWritten } from "@fornix/pipeline";
import { isDataset } from "../dataset.js";
import { type Results, resultsAt, savedPipeline } from "../results.js";

export type Mapping = Record<string, unknown>;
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

interface SavedInput {
  /** Both from the top of the results. */
  readonly subdataset: string;
  readonly datadir: string;
  readonly fetching: "by pattern" | "in installed datasets" | "never";
}

export function savedInputs(results: Results): SavedInput[] {
  const file = savedFile(results);
  return leavesOf(readWritten(file).datagrabber ?? {}).map(({ datadir: written, uri, fetch }) => {
    const datadir = relative(results.folder, resolve(dirname(file), String(written)));
    const fetching = uri ? "by pattern" : fetch ? "in installed datasets" : "never";
    return { subdataset: datadir.split("/").slice(0, 2).join("/"), datadir, fetching };
  });
}
