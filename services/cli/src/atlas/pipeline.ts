import type { Pipeline, Problem } from "@fornix/contracts";
import { badRequest } from "@fornix/errors";
import { withRegions } from "@fornix/extensions";
import { loadExtensions, modulesOf, readExtensions } from "@fornix/host";
import {
  formatProblem,
  loadPipeline,
  type ModuleName,
  parsePipeline,
  type Register,
  soundParts,
} from "@fornix/pipeline";
import { say } from "../output.js";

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
  const sources = await readExtensions([...modulesOf(undefined), ...modules]);
  const { register, files } = withRegions(own, await loadExtensions(sources));
  return { pipeline: { ...pipeline, files: [...pipeline.files, ...files] }, register, modules };
}

/** Prints the warnings, and throws the errors. */
export function stopAtErrors(file: string, problems: readonly Problem[]): void {
  for (const found of problems) if (found.warning) say(`warning: ${formatProblem(file, found)}`);
  const errors = problems.filter(({ warning }) => !warning);
  if (errors.length > 0) throw badRequest(errors.map((found) => formatProblem(file, found)).join("\n"));
}
