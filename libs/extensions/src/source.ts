/** An extension's code, as plain data. */
import { isAbsolute, relative } from "node:path";
import { digestOfValue } from "@fornix/io/files";
import type { Role } from "./define.js";

/** A `Definition` of `fornix/_host/definition.py`. */
export interface PythonDefinition {
  readonly role: Role;
  readonly file: string;
  readonly line: number;
  readonly fields: Readonly<Record<string, unknown>>;
}

export interface SourceFile {
  readonly sha256: string;
  readonly size: number;
  /** The body of a function, with every line where it was. For JSON, the text. For Python, base64. */
  readonly code: string;
  /** By what it imports, the file that this leads to. */
  readonly imports: Readonly<Record<string, string | undefined>>;
}

/** Plain data, so that every thread runs the very code that the digest was taken of, however the files change. */
export interface ExtensionSource {
  /** As it was named. */
  readonly name: string;
  readonly entry: string;
  /** By absolute path: the entry, and all that it imports except other packages. */
  readonly files: Readonly<Record<string, SourceFile>>;
  /** The versions of those packages. */
  readonly packages: Readonly<Record<string, string>>;
  readonly digest: string;
  /** Only for a Python module: what it defines. */
  readonly python?: readonly PythonDefinition[];
  /** Only for a Python module that was named as `import` names it: that name. */
  readonly importName?: string;
}

export const isPath = (specifier: string): boolean => /^(\.|#|file:)/.test(specifier) || isAbsolute(specifier);

/** By content and by where the files lie from the entry, so that a folder may be moved. */
export const digestOfFiles = (entry: string, files: readonly (readonly [path: string, sha256: string])[]): string =>
  digestOfValue(Object.fromEntries(files.map(([path, digest]) => [relative(entry, path), digest])));

/** For messages: from the current folder, if it lies within. */
export function shown(path: string): string {
  const short = relative(process.cwd(), path);
  return short.startsWith("..") ? path : short;
}
