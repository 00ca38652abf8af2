import { listNeeded, type Needed } from "@fornix/client/downloads";
import type { Pipeline, Problem } from "@fornix/contracts";
import { badRequest, required } from "@fornix/errors";
import { withRegions } from "@fornix/extensions";
import { compile } from "@fornix/gateway";
import { capacityOf, loadModules, modulesOf, wireHere } from "@fornix/host";
import {
  formatProblem,
  loadPipeline,
  type ModuleName,
  parsePipeline,
  type Register,
  soundParts,
} from "@fornix/pipeline";
import { warn } from "../output.js";

export interface Registering {
  readonly pipeline: Pipeline;
  readonly register: Register;
  readonly modules: readonly ModuleName[];
}

/** With the regions of the pipeline's extensions, and their files. */
export async function loadRegister(file: string): Promise<Registering> {
  const { pipeline, modules } = loadPipeline(file);
  const { value, problems } = parsePipeline(pipeline.text);
  stopAtErrors(file, problems);
  const { register: own } = soundParts(value);
  if (!own) throw badRequest(`${file} has a fault under \`register\`. \`fornix validate\` says which.`);
  const { register, files } = withRegions(own, await loadModules([...modulesOf(undefined), ...modules]));
  return { pipeline: { ...pipeline, files: [...pipeline.files, ...files] }, register, modules };
}

/** Prints the warnings, and throws the errors. */
export function stopAtErrors(file: string, problems: readonly Problem[]): void {
  for (const found of problems) if (found.warning) warn(`${formatProblem(file, found)}`);
  const errors = problems.filter(({ warning }) => !warning);
  if (errors.length > 0) throw badRequest(errors.map((found) => formatProblem(file, found)).join("\n"));
}

/** What a pipeline would download. `quiet` is for a caller that has shown the warnings already. */
export async function neededBy(file: string, quiet = false): Promise<Needed[]> {
  const { pipeline, register, modules } = await loadRegister(file);
  const { services, extensions, close } = await wireHere({ capacity: capacityOf({}), modules });
  const compiling = compile(pipeline, { ...services, extensions }, new AbortController(), false);
  const { plan, templates = [], problems } = await compiling.finally(close);
  stopAtErrors(
    file,
    problems.filter(({ warning }) => !(quiet && warning)),
  );
  const { registry } = required(plan, "The plan");
  return listNeeded(register, registry, templates);
}
