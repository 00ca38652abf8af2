/** Has Python tell a module's files and definitions. That takes running it, in a process that ends afterwards. */
import { existsSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { badRequest } from "@fornix/errors";
import { sha256 } from "@fornix/io/files";
import { fault, wholeOrigin } from "../error-origin.js";
import { digestOfFiles, type ExtensionSource, type PythonDefinition } from "../source.js";
import { type Failure, importTimeoutMs, startPython } from "./process.js";

export interface PythonModule extends Pick<ExtensionSource, "name" | "importName"> {
  readonly path: string;
}

interface Described {
  /** By path, in base64. */
  readonly files: Readonly<Record<string, string>>;
  readonly packages: Readonly<Record<string, string>>;
  readonly definitions: readonly PythonDefinition[];
}

function decodeFiles(files: Described["files"]): ExtensionSource["files"] {
  const decoded = Object.entries(files).map(([path, code]) => {
    const content = Buffer.from(code, "base64");
    return [path, { sha256: sha256(content), size: content.length, code, imports: {} }] as const;
  });
  return Object.fromEntries(decoded);
}

/** The file of a module that Python can import, or that lies in `folder`. Undefined if there is none, or no Python. */
export async function findImportable(name: string, folder: string): Promise<PythonModule | undefined> {
  const python = await startPython(() => false);
  if (!("exchange" in python)) return undefined;
  try {
    const { result } = await python.exchange({ do: "locate", name, folder }, importTimeoutMs());
    return typeof result === "string" ? { name, importName: name, path: result } : undefined;
  } finally {
    python.close();
  }
}

/** Its `digest` is of the files that `import` statements name, since those can be told without running any. */
async function inspectModule(
  { name, importName, path }: PythonModule,
  { run }: { run: boolean },
): Promise<ExtensionSource> {
  if (!existsSync(path) || !statSync(path).isFile()) throw badRequest(`There is no file ${path}.`);
  // The file itself may be a link into an annex, while what it imports lies beside the link.
  const entry = importName ? path : join(realpathSync(dirname(path)), basename(path));
  let source: ExtensionSource = { name, importName, entry, files: {}, packages: {}, digest: "" };
  const failed = ({ message, place }: Failure): Error => fault(wholeOrigin(source), message, place ?? undefined);

  const python = await startPython((file) => file in source.files);
  if (!("exchange" in python)) throw failed(python);
  try {
    const request = async (message: object): Promise<Described> => {
      const { result, error } = await python.exchange(message, importTimeoutMs());
      if (error) throw failed(error);
      return result as Described;
    };
    const scanned = decodeFiles((await request({ do: "scan", entry, importName })).files);
    const digests = Object.entries(scanned).map(([file, each]) => [file, each.sha256] as const);
    source = { ...source, files: scanned, digest: digestOfFiles(entry, digests) };
    if (!run) return source;
    const { files, packages, definitions } = await request({ do: "describe" });
    return { ...source, files: decodeFiles(files), packages, python: definitions };
  } finally {
    python.close();
  }
}

export const readPythonModule = (module: PythonModule): Promise<ExtensionSource> =>
  inspectModule(module, { run: true });

export const computePythonDigest = async (module: PythonModule): Promise<string> =>
  (await inspectModule(module, { run: false })).digest;
