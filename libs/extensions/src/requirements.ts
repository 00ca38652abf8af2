/** Checks what a definition requires, and says what is to be recorded of it. */
import { dirname } from "node:path";
import { problem } from "@fornix/components";
import type { CheckResponse, Program, UsedExtension } from "@fornix/contracts";
import { asFornixError } from "@fornix/errors";
import { execute, findOnPath } from "@fornix/programs";
import { fault, type Origin } from "./error-origin.js";
import type { Requirements } from "./definitions.js";
import { listCodeFiles, digestOfFile, type Extension } from "./load.js";
import { findPackage } from "./packages.js";
import { shown } from "./source.js";

export interface Requiring {
  readonly requires?: Requirements;
  readonly origin?: Origin;
  readonly extension?: Extension;
}

const VERSION_TIMEOUT_SECONDS = 60;

/** For a service's Check, of the definitions that one component uses. */
export async function checkRequirements(
  used: readonly Requiring[],
): Promise<Pick<CheckResponse, "problems" | "extensions">> {
  const found = { problems: [], extensions: [] } as Pick<CheckResponse, "problems" | "extensions">;
  for (const { requires = {}, origin, extension } of used) {
    try {
      if (origin && extension) found.extensions.push(await recordExtension(requires, origin, extension));
    } catch (error) {
      found.problems.push(problem(["kind"], asFornixError(error).message));
    }
  }
  return found;
}

async function recordExtension(requires: Requirements, origin: Origin, extension: Extension): Promise<UsedExtension> {
  const { source, dataFiles, digest } = extension;
  const changed = dataFiles.find(({ path, sha256 }) => digestOfFile(path).sha256 !== sha256);
  if (changed) throw fault(origin, `${shown(changed.path)} has changed since it was loaded. Restart the server.`);
  const packages = { ...source.packages };
  const folder = dirname(origin.file);
  for (const name of requires.packages ?? []) {
    const installed = findPackage(name, folder);
    if (!installed) throw fault(origin, `It requires the package ${name}. Run \`npm install ${name}\` in ${folder}.`);
    packages[name] = installed.version;
  }
  const programs = [];
  for (const [name, args] of Object.entries(requires.programs ?? {})) programs.push(await ask(name, args, origin));
  const files = [...listCodeFiles(source), ...dataFiles];
  return { name: source.name, digest, codeDigest: source.digest, files, packages, programs };
}

async function ask(name: string, args: readonly string[], origin: Origin): Promise<Program> {
  const file = findOnPath(name);
  if (!file) throw fault(origin, `It requires the program ${name}, which is not on PATH.`);
  // Some programs print their version to standard error, or end with a status other than 0 when they have.
  const { stdout, lastLines, status } = await execute({ file, args }, { seconds: VERSION_TIMEOUT_SECONDS });
  const version = /^.*\d.*$/m.exec(`${stdout}\n${lastLines}`)?.[0].trim();
  if (version && (status === 0 || /\d\.\d/.test(version))) return { name, version, origin: file };
  throw fault(origin, `\`${[name, ...args].join(" ")}\` printed no version (status ${status}). ${lastLines}`.trim());
}
