import { dirname, resolve } from "node:path";
import { problem } from "@fornix/components";
import type { Pipeline } from "@fornix/contracts";
import { formatBytes, tooLarge } from "@fornix/errors";
import { fileSource, readWhole } from "@fornix/io/files";
import { decodeNames } from "@fornix/io/tables";
import { formatProblem, parsePipeline } from "./document.js";
import { MAX_PIPELINE_BYTES } from "./limits.js";
import { readAttachments } from "./register.js";
import { soundParts } from "./schema.js";

export interface LoadedPipeline {
  readonly pipeline: Pipeline;
  /** Where the user wants temporary files, absolute. */
  readonly workdir: string | undefined;
  /** What it has under `with`. Only a process of the user's own may load them. */
  readonly modules: readonly ModuleName[];
}

/** An extension as somebody named it. */
export interface ModuleName {
  readonly name: string;
  /** Where a relative path starts, and where a package is sought. */
  readonly folder: string;
  /** Who named it, for messages: a place in a pipeline, or a flag. */
  readonly namedBy: string;
}

/** Reads a pipeline and the files that it registers. Whatever is wrong inside it is left for the gateway to say. */
export function loadPipeline(file: string): LoadedPipeline {
  const source = fileSource(file);
  if (source.size > MAX_PIPELINE_BYTES) {
    throw tooLarge(
      `${file} has ${formatBytes(source.size)}; a pipeline may have at most ${formatBytes(MAX_PIPELINE_BYTES)}.`,
    );
  }
  return pipelineFromText(decodeNames(readWhole(source), file), file, dirname(resolve(file)));
}

/** `name` is for messages, and `folder` is where its relative paths start. */
export function pipelineFromText(text: string, name: string, folder: string): LoadedPipeline {
  const { value, locate } = parsePipeline(text);
  const { register, workdir, with: modules = [] } = soundParts(value);
  const placeOf = (module: string): string => {
    const position = [(value as { with: unknown }).with].flat().indexOf(module);
    return formatProblem(name, locate(problem(["with", position], "")));
  };
  return {
    pipeline: {
      name,
      text,
      folder,
      workingFolder: process.cwd(),
      files: register ? readAttachments(register, folder) : [],
      extensionDigests: [],
    },
    workdir: workdir ? resolve(folder, workdir) : undefined,
    modules: modules.map((module) => ({ name: module, folder, namedBy: placeOf(module) })),
  };
}
