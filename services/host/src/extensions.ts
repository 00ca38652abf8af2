/** The one place where extensions are loaded: those that this process's own user named. */
import { delimiter } from "node:path";
import type { Gateway, RunRequest } from "@fornix/contracts";
import { inContext } from "@fornix/errors";
import {
  computeCodeDigest,
  type Extension,
  type ExtensionSource,
  loadExtension,
  readExtension,
} from "@fornix/extensions";
import type { ModuleName } from "@fornix/pipeline";

/** The flags, else the variable. */
export function modulesOf(flags: readonly string[] | undefined): ModuleName[] {
  const names = flags ?? process.env.FORNIX_WITH?.split(delimiter).filter(Boolean) ?? [];
  return names.map((name) => ({ name, folder: process.cwd(), namedBy: flags ? "--with" : "FORNIX_WITH" }));
}

/** A module that is named twice counts once. */
export async function readExtensions(modules: readonly ModuleName[]): Promise<ExtensionSource[]> {
  const sources = new Map<string, ExtensionSource>();
  for (const { name, folder, namedBy } of modules) {
    const source = await readExtension(name, folder).catch((error: unknown) =>
      Promise.reject(inContext(namedBy, error)),
    );
    if (!sources.has(source.entry)) sources.set(source.entry, source);
  }
  return [...sources.values()];
}

/** The public library. It is beside this file once both are bundled, and shares its code. */
const LIBRARY = new URL("./index.js", import.meta.url);

/** Runs their code, on whichever thread asks. */
export async function loadExtensions(sources: readonly ExtensionSource[] = []): Promise<Extension[]> {
  const extensions = [];
  for (const source of sources) extensions.push(await loadExtension(source, (await import(LIBRARY.href)) as object));
  return extensions;
}

/** Reads and runs them. `context` goes before the error of a module that fails as it runs. */
export async function loadModules(modules: readonly ModuleName[], context?: string): Promise<Extension[]> {
  return loadExtensions(await readExtensions(modules)).catch((error: unknown) => {
    throw context ? inContext(context, error) : error;
  });
}

/** For a server to compare with its own. The modules are not run, and need not be here. */
export async function computeDigests(modules: readonly ModuleName[]): Promise<string[]> {
  return Promise.all(modules.map(({ name, folder }) => computeCodeDigest(name, folder))).catch(() => []);
}

export function reportingDigests(gateway: Gateway, extensionDigests: string[]): Gateway {
  const told = ({ pipeline, ...rest }: RunRequest): RunRequest => ({
    ...rest,
    pipeline: pipeline && { ...pipeline, extensionDigests },
  });
  return {
    ...gateway,
    run: (request, call) => gateway.run(told(request), call),
    submitRun: (request, call) => gateway.submitRun({ ...request, ...told(request) }, call),
    validate: (request, call) => gateway.validate(told(request), call),
    survey: (request, call) => gateway.survey(told(request), call),
  };
}
