/** Finds an extension's files and turns them into plain JavaScript. It runs none of them, unless they are Python. */
import { existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, extname, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { badRequest } from "@fornix/errors";
import { sha256 } from "@fornix/io/files";
import { decodeText } from "@fornix/io/tables";
import type { Jiti } from "jiti";
import { findPackage } from "./packages.js";
import type { PythonModule } from "./python/source.js";
import { digestOfFiles, type ExtensionSource, isPath, shown, type SourceFile } from "./source.js";

const OWN_CODE = /\.([cm]?[jt]s|json)$/i;
const IMPORT = /\b(?:jitiImport|require)\(\s*(["'`])([^"'`$\n]+)\1\s*[,)]/g;

/** The translation escapes what is not ASCII. */
const unescaped = (text: string): string =>
  text.replace(/\\(?:x[\da-f]{2}|u[\da-f]{4})/gi, (escape) => String.fromCharCode(parseInt(escape.slice(2), 16)));

const packageNameOf = (specifier: string): string => specifier.split("/", specifier.startsWith("@") ? 2 : 1).join("/");

const isPython = (name: string): boolean => /\.py$/i.test(name);

/** A dotted name is that of a Python module, unless there is a file or an npm package of that name. */
async function findPython(name: string, folder: string): Promise<PythonModule | undefined> {
  if (isPython(name)) return { name, path: resolve(folder, name) };
  const isDotted = /^[A-Za-z_]\w*(\.[A-Za-z_]\w*)*$/.test(name) && !OWN_CODE.test(name);
  if (!isDotted || locateEntry(name, folder, await createResolver(folder))) return undefined;
  return (await import("./python/source.js")).findImportable(name, folder);
}

async function createResolver(folder: string): Promise<Jiti> {
  const { createJiti } = await import("jiti");
  return createJiti(folder, { fsCache: false, moduleCache: false, interopDefault: false, tryNative: false });
}

/** The `digest` of what `readExtension` gives, without running any of the extension. */
export async function computeCodeDigest(name: string, folder: string): Promise<string> {
  const python = await findPython(name, folder);
  if (python) return (await import("./python/source.js")).computePythonDigest(python);
  return (await readExtension(name, folder)).digest;
}

/** `name` is a path from `folder`, or a package that is installed there. */
export async function readExtension(name: string, folder: string): Promise<ExtensionSource> {
  const python = await findPython(name, folder);
  if (python) return (await import("./python/source.js")).readPythonModule(python);
  const jiti = await createResolver(folder);
  const entry = findEntry(name, folder, jiti);
  const files: Record<string, SourceFile> = {};
  const packages: Record<string, string> = {};
  const wanted = new Set([entry]);
  for (const file of wanted) {
    const content = readFileSync(file);
    const code = translate(decodeText(content, file), file, jiti);
    const imports: Record<string, string> = {};
    for (const [, , written] of extname(file) === ".json" ? [] : code.matchAll(IMPORT)) {
      const specifier = unescaped(written);
      const target = specifier === "fornix" || isBuiltin(specifier) ? undefined : locate(specifier, file, jiti);
      if (!target) continue;
      imports[specifier] = target;
      const installed = isPath(specifier) ? undefined : findPackage(packageNameOf(specifier), dirname(file));
      if (installed) packages[packageNameOf(specifier)] = installed.version;
      // A package that builds on fornix must get the running copy too.
      if (OWN_CODE.test(target) && (installed?.usesFornix ?? true)) wanted.add(target);
    }
    files[file] = { sha256: sha256(content), size: content.length, code, imports };
  }
  const own = isPath(name) ? undefined : findPackage(packageNameOf(name), folder);
  if (own) packages[packageNameOf(name)] = own.version;
  const digests = Object.entries(files).map(([path, file]) => [path, file.sha256] as const);
  return { name, entry, files, packages, digest: digestOfFiles(entry, digests) };
}

function locateEntry(name: string, folder: string, jiti: Jiti): string | undefined {
  const path = resolve(folder, name);
  const isFile = existsSync(path) && statSync(path).isFile();
  const from = resolve(folder, "index.js");
  return isFile ? realpathSync(path) : (!isPath(name) && locate(name, from, jiti)) || locate(path, from, jiti);
}

function findEntry(name: string, folder: string, jiti: Jiti): string {
  const path = resolve(folder, name);
  const found = locateEntry(name, folder, jiti);
  if (!found)
    throw badRequest(`There is no file ${path}, and no package "${name}" is installed for ${folder}, nor for Python.`);
  if (!/\.[cm]?[jt]s$/i.test(found)) throw badRequest(`${found} is no extension. Name a .ts, .js, .mjs or .py file.`);
  return found;
}

function locate(specifier: string, from: string, jiti: Jiti): string | undefined {
  // TypeScript names a neighbour by the file that a build would make of it.
  for (const each of [specifier, specifier.replace(/\.([cm]?)js$/, ".$1ts")]) {
    const url = jiti.esmResolve(each, { parentURL: from, try: true });
    if (url && existsSync(fileURLToPath(url))) return realpathSync(fileURLToPath(url));
  }
  return undefined;
}

/** What jiti gives in place of code that it cannot parse. */
const UNPARSED = "exports.__JITI_ERROR__ = ";

function translate(source: string, filename: string, jiti: Jiti): string {
  if (extname(filename) === ".json") return source;
  const ts = /ts$/i.test(filename);
  const code = jiti.transform({ source, filename, ts, async: true, babel: { comments: false } });
  if (!code.startsWith(UNPARSED)) return code;
  const { line, message } = JSON.parse(code.slice(UNPARSED.length)) as { line: number; message: string };
  throw badRequest(`${shown(filename)}:${line}: Syntax error: ${message.trim()}`);
}
