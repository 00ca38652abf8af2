/** Brings a dataset of results to the state from which a run is recorded: its inputs in place, its pipeline saved. */
import { dirname, join, resolve } from "node:path";
import {
  codeFolder,
  findSuperdataset,
  inputFolder,
  placeInput,
  type Results,
  resultsAt,
  save,
  saveInto,
  withResults,
} from "@fornix/datalad";
import { badRequest, counted, messageOf, required } from "@fornix/errors";
import { compile } from "@fornix/gateway";
import { capacityOf, wireHere } from "@fornix/host";
import { followLinks, isWithin } from "@fornix/io/files";
import { formatProblem, loadPipeline } from "@fornix/pipeline";
import { storagePolicy } from "@fornix/provenance";
import { verbosityOf } from "../options.js";
import { say } from "../output.js";
import { optionsOf, type PipelineFlags } from "../submit.js";
import { type Input, resolveInput } from "./inputs.js";
import { savePipeline } from "./save-pipeline.js";
import { leavesOf, type Mapping, resultsOfSaved } from "./saved.js";

export const warner =
  ({ verbose }: PipelineFlags) =>
  (message: string): void =>
    void (verbosityOf(verbose).warnings && say(`warning: ${message}`));

/** Checks the pipeline without opening its data, which could install subdatasets in the user's copy. */
async function check(file: string, flags: PipelineFlags, signal: AbortSignal): Promise<[Mapping, string]> {
  const { pipeline, modules } = loadPipeline(file);
  const choice = { connect: flags.connect, with: flags.with, modules, capacity: capacityOf(flags) };
  const { services, extensions, close } = await wireHere(choice);
  const { plan, problems } = await compile(pipeline, { ...services, extensions }, { signal }).finally(close);
  if (plan)
    return [{ ...plan.datagrabber.parameters, kind: plan.datagrabber.kind }, storagePolicy(plan.recorded.storage).uri];
  const errors = problems.filter(({ warning }) => !warning);
  for (const error of errors) say(`error: ${formatProblem(file, error)}`);
  throw badRequest(`${file} has ${counted(errors.length, "error")}. Nothing was computed.`);
}

export interface Prepared extends Results {
  /** What `--element` selects, unless the saved pipeline says so itself. */
  readonly selectors: readonly (readonly string[])[];
}

/** A superdataset that cannot be saved costs no result. */
async function saveInSuperdataset(results: Results, flags: PipelineFlags): Promise<void> {
  const folder = await findSuperdataset(results);
  if (folder)
    await saveInto({ ...results, folder }, results.folder).catch((error: unknown) => warner(flags)(messageOf(error)));
}

/** Lends the pipeline's dataset, ready for a record. A pipeline that is saved there already is taken as it is. */
export async function withPrepared<T>(
  file: string,
  flags: PipelineFlags,
  signal: AbortSignal,
  work: (prepared: Prepared) => Promise<T>,
): Promise<T> {
  if (flags.gateway)
    throw badRequest("A DataLad record is made on this machine. Leave out --gateway and FORNIX_GATEWAY.");
  const selectors = optionsOf(flags).selectors.map(({ values }) => values);
  const saved = resultsOfSaved(file);
  const [grabber, uri] = saved ? [] : await check(file, flags, signal);
  const place = saved ?? resultsAt(required(uri, "The store"));
  const results = { ...place, folder: followLinks(place.folder), signal };
  if (!saved && isWithin(join(results.folder, codeFolder(results)), followLinks(resolve(file))))
    throw badRequest(`fornix keeps its own copy of the pipeline in ${dirname(file)}. Move ${file} out of there.`);
  const inputs: Input[] = [];
  for (const leaf of grabber ? leavesOf(grabber) : []) inputs.push(await resolveInput(leaf, results, file));

  return withResults(results, warner(flags), async () => {
    for (const [n, { source }] of inputs.entries()) await placeInput(source, inputFolder(results, n), results);
    if (!saved) await savePipeline(file, flags, inputs, results);
    await save(`Save the pipeline and the input of ${results.name}`, results);
    const done = await work({ ...results, selectors: saved ? selectors : [] });
    await saveInSuperdataset(results, flags);
    return done;
  });
}
