/** From an extension's code to its checked definitions. */
import { dirname, resolve } from "node:path";
import type { FileDigest } from "@fornix/contracts";
import { messageOf } from "@fornix/errors";
import { fileSource, readWhole, sha256 } from "@fornix/io/files";
import { registeredFiles, registerSchema } from "@fornix/pipeline";
import {
  attributeError,
  fault,
  nameSubject,
  type Origin,
  placeIn,
  wholeOrigin,
  withErrorOrigin,
} from "./error-origin.js";
import { type ByRole, Marked, type Role } from "./define.js";
import type { Requirements } from "./definitions.js";
import type { Entry } from "./entry.js";
import { evaluate } from "./evaluate.js";
import { conform, FORMS } from "./forms.js";
import { digestOfFiles, type ExtensionSource } from "./source.js";

export interface Extension {
  readonly source: ExtensionSource;
  /** The files under `requires`. */
  readonly dataFiles: readonly FileDigest[];
  /** Of the code and those files. */
  readonly digest: string;
  readonly entries: readonly Entry[];
}

/** A definition with where it comes from. */
export type Loaded<R extends Role> = ByRole[R] & { readonly origin: Origin; readonly extension: Extension };

/** The same, or a built-in one. */
export type Sourced<R extends Role> = ByRole[R] & { readonly origin?: Origin; readonly extension?: Extension };

/** `fornix` is the running copy's public library. */
export async function loadExtension(source: ExtensionSource, fornix: object): Promise<Extension> {
  const whole = wholeOrigin(source);
  const entries = source.python
    ? (await import("./python/definitions.js")).buildEntries(whole)
    : await findExported(whole, fornix);
  for (const { role, definition, origin } of entries) withErrorOrigin(origin, () => conform(FORMS[role], definition));
  const dataFiles = entries.flatMap(({ definition, origin }) =>
    ((definition as { requires?: Requirements }).requires?.files ?? []).map((name) => {
      try {
        return digestOfFile(pathFrom(origin, name));
      } catch (error) {
        throw fault(origin, `\`requires.files\`: ${messageOf(error)}`);
      }
    }),
  );
  const digests = [...listCodeFiles(source), ...dataFiles].map((file) => [file.path, file.sha256] as const);
  return { source, dataFiles, digest: digestOfFiles(source.entry, digests), entries };
}

async function findExported(whole: Origin, fornix: object): Promise<Entry[]> {
  const exported = await evaluate(whole.source, fornix).catch((error: unknown) =>
    Promise.reject(attributeError(whole, error)),
  );
  const marked = new Set(Object.values(exported).flatMap(markedIn));
  if (marked.size === 0) throw fault(whole, "It exports no definition. Write `export const mine = defineMarker(...)`.");
  return [...marked].map(({ role, definition, made }) => ({
    role,
    definition,
    origin: { ...whole, ...placeIn(made, whole.source), subject: nameSubject(role, definition) },
  }));
}

const markedIn = (value: unknown): Marked[] =>
  Array.isArray(value) ? value.flatMap(markedIn) : value instanceof Marked ? [value] : [];

/** A path in a definition starts from the file that the definition stands in. */
export const pathFrom = ({ file }: Origin, path: string): string => resolve(dirname(file), path);

export function digestOfFile(path: string): FileDigest {
  const content = readWhole(fileSource(path));
  return { path, sha256: sha256(content), size: content.length };
}

export const listCodeFiles = ({ files }: ExtensionSource): FileDigest[] =>
  Object.entries(files).map(([path, { sha256, size }]) => ({ path, sha256, size }));

/** One that two extensions both take from a third file counts once. */
export function definitionsOf<R extends Role>(extensions: readonly Extension[], role: R): Loaded<R>[] {
  const seen = new Set<string>();
  return extensions.flatMap((extension) => {
    const key = ({ origin: { file, line, subject } }: Entry): string => `${file}:${line} ${subject}`;
    const fresh = extension.entries.filter((entry) => entry.role === role && !seen.has(key(entry)));
    for (const entry of fresh) seen.add(key(entry));
    return fresh.map(({ definition, origin }) => ({ ...definition, origin, extension }) as Loaded<R>);
  });
}

/**
 * All that must go along for an extension to work elsewhere, besides its packages: its code, and the files that it
 * requires and registers. An image is listed under each name that its parts may have, so some may not exist.
 */
export function filesOf(extension: Extension): string[] {
  const registered = definitionsOf([extension], "regions").flatMap(({ origin, extension: _, ...regions }) =>
    registeredFiles(registerSchema.parse(regions)).map((name) => pathFrom(origin, name)),
  );
  const own = [...listCodeFiles(extension.source), ...extension.dataFiles].map(({ path }) => path);
  return [...new Set([...own, ...registered])];
}
