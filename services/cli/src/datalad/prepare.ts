/** Prepares a dataset of results as a command's flags say. */
import { copyPipeline } from "@fornix/client/copy";
import { type Mapping, type Prepared, withPreparedResults } from "@fornix/datalad/pipelines";
import { badRequest, counted } from "@fornix/errors";
import { compile } from "@fornix/gateway";
import { capacityOf, loadModules, modulesOf, wireHere } from "@fornix/host";
import { formatProblem, loadPipeline } from "@fornix/pipeline";
import { storagePolicy } from "@fornix/provenance";
import { verbosityOf } from "../options.js";
import { say, warn } from "../output.js";
import { optionsOf, type PipelineFlags } from "../submit.js";

export const warner =
  ({ verbose }: PipelineFlags) =>
  (message: string): void =>
    void (verbosityOf(verbose).warnings && warn(message));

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

export async function withPrepared<T>(
  file: string,
  flags: PipelineFlags,
  signal: AbortSignal,
  work: (prepared: Prepared) => Promise<T>,
): Promise<T> {
  if (flags.gateway)
    throw badRequest("A DataLad record is made on this machine. Leave out --gateway and FORNIX_GATEWAY.");
  const selectors = optionsOf(flags).selectors.map(({ values }) => values);
  return withPreparedResults(
    file,
    {
      selectors,
      signal,
      warn: warner(flags),
      check: () => check(file, flags, signal),
      copy: (folder, options) =>
        copyPipeline(file, folder, { ...options, modules: modulesOf(flags.with), loadModules, warn }),
    },
    work,
  );
}
