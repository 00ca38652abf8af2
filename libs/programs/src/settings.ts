/** Where programs come from and how long they may take. Only the environment says so, never a pipeline. */
import { resolve } from "node:path";
import { badRequest } from "@fornix/errors";
import { type Tool, toolkit } from "./tools.js";

export type Place = { readonly runtime: "path" } | { readonly runtime: "docker" | "apptainer"; readonly image: string };

export const placeVariable = (tool: Tool): string => `FORNIX_${tool.toUpperCase()}`;

export function readPlace(tool: Tool): Place {
  const written = process.env[placeVariable(tool)]?.trim() || "path";
  if (written === "path") return { runtime: "path" };
  const docker = /^docker:(?:\/\/)?(\w[\w./:@-]*)$/.exec(written);
  if (docker) return { runtime: "docker", image: docker[1] };
  const apptainer = /^apptainer:(.+)$/.exec(written);
  if (apptainer) return { runtime: "apptainer", image: resolve(apptainer[1]) };
  throw badRequest(`${placeVariable(tool)} is "${written}". Write path, docker:IMAGE or apptainer:FILE.sif.`);
}

const DEFAULT_TIMEOUT_SECONDS = 4 * 3600;
/** Timers overflow after 24 days. */
const MAX_TIMEOUT_SECONDS = 2_000_000;

export function timeLimitSeconds(variable = "FORNIX_PROGRAM_TIMEOUT", usual = DEFAULT_TIMEOUT_SECONDS): number {
  const written = process.env[variable];
  const seconds = written ? Number(written) : usual;
  if (seconds > 0 && seconds <= MAX_TIMEOUT_SECONDS) return seconds;
  throw badRequest(`${variable} is "${written}". Write a number of seconds, above 0 and up to ${MAX_TIMEOUT_SECONDS}.`);
}

/** Elements run side by side, so each program gets one thread unless the operator says otherwise. */
export function variablesFor(tool: Tool): Record<string, string> {
  const { variables, threads } = toolkit(tool);
  return { ...variables, [threads]: process.env[threads] || "1" };
}

/** The environment without fornix's own settings, which may hold a token. */
export const inheritedVariables = (): NodeJS.ProcessEnv =>
  Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("FORNIX_")));
