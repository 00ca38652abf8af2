/** Brings a dataset of results to the state from which a run is recorded: its inputs in place, its pipeline saved. */
import { dirname, join, resolve } from "node:path";
import { badRequest, messageOf, required } from "@fornix/errors";
import { followLinks, isWithin } from "@fornix/io/files";
import { placeInput } from "../inputs.js";
import { codeFolder, inputFolder, type Results, resultsAt, withResults } from "../results.js";
import { save } from "../saving.js";
import { findSuperdataset, saveInto } from "../superdataset.js";
import { type Input, resolveInput } from "./inputs.js";
import { type CopyPipeline, savePipeline } from "./save-pipeline.js";
import { leavesOf, type Mapping, resultsOfSaved } from "./saved.js";

export interface Prepared extends Results {
  /** What `--element` selects, unless the saved pipeline says so itself. */
  readonly selectors: readonly (readonly string[])[];
}

export interface PrepareOptions {
  readonly selectors: Prepared["selectors"];
  readonly signal: AbortSignal;
  readonly warn: (message: string) => void;
  /** Checks the pipeline. Returns its data grabber's parameters, with defaults and absolute paths, and its store. */
  readonly check: () => Promise<[Mapping, string]>;
  readonly copy: CopyPipeline;
}

/** Saves the results in their superdataset, if any. A failure is only a warning, since the results are safe. */
async function saveInSuperdataset(results: Results, warn: PrepareOptions["warn"]): Promise<void> {
  const folder = await findSuperdataset(results);
  if (folder) await saveInto({ ...results, folder }, results.folder).catch((error: unknown) => warn(messageOf(error)));
}

/** Calls `work` with the pipeline's dataset, ready for a record. A pipeline that is saved there is taken as it is. */
export async function withPreparedResults<T>(
  file: string,
  { selectors, signal, warn, check, copy }: PrepareOptions,
  work: (prepared: Prepared) => Promise<T>,
): Promise<T> {
  const saved = resultsOfSaved(file);
  const [grabber, uri] = saved ? [] : await check();
  const place = saved ?? resultsAt(required(uri, "The store"));
  const results = { ...place, folder: followLinks(place.folder), signal };
  if (!saved && isWithin(join(results.folder, codeFolder(results)), followLinks(resolve(file))))
    throw badRequest(`fornix keeps its own copy of the pipeline in ${dirname(file)}. Move ${file} out of there.`);
  const inputs: Input[] = [];
  for (const leaf of grabber ? leavesOf(grabber) : []) inputs.push(await resolveInput(leaf, results, file));

  return withResults(results, warn, async () => {
    for (const [n, { source }] of inputs.entries()) await placeInput(source, inputFolder(results, n), results);
    if (!saved) await savePipeline(copy, selectors, inputs, results);
    await save(`Save the pipeline and the input of ${results.name}`, results);
    const done = await work({ ...results, selectors: saved ? selectors : [] });
    await saveInSuperdataset(results, warn);
    return done;
  });
}
