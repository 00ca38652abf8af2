/** Copies a pipeline with all its own files, so that the copy makes the same features once the originals are gone. */
import {
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  realpathSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import { parseSource } from "@fornix/datalad";
import { badRequest, listSome } from "@fornix/errors";
import { definitionsOf, type Extension, filesOf, pathFrom } from "@fornix/extensions";
import { isWithin } from "@fornix/io/files";
import { loadPipeline, mapPaths, type ModuleName, parsePipeline } from "@fornix/pipeline";
import { stringify } from "yaml";
import { findPackages } from "./packages.js";

type Mapping = Record<string, unknown>;

/** The folder, beside the copy, that takes its files. */
const FILES = "files";

export interface CopyOptions {
  /** Of the copy. */
  readonly name: string;
  /** Extensions that join the pipeline's own. */
  readonly modules: readonly ModuleName[];
  /** Runs the extensions' code, which only a host may do. */
  readonly loadModules: (modules: readonly ModuleName[], context?: string) => Promise<Extension[]>;
  readonly warn: (message: string) => void;
  /** Changes the copy before it is written. The paths of the data, the store and `workdir` are absolute by then, and `queue` is gone. */
  readonly edit?: (pipeline: Mapping) => Mapping;
}

const isFolder = (path: string): boolean => existsSync(path) && statSync(path).isDirectory();

function commonFolder(paths: readonly string[]): string {
  let folder = dirname(paths[0] ?? sep);
  while (!paths.every((path) => isWithin(folder, path))) folder = dirname(folder);
  return folder;
}

/** The packages nested in it are listed by themselves, if they are needed. */
const packageFiles = (folder: string): string[] =>
  readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => name !== "node_modules" && name !== ".git")
    .flatMap((entry) => (entry.isDirectory() ? packageFiles(join(folder, entry.name)) : [join(folder, entry.name)]));

function pinnedGrabber(grabber: Mapping, base: string, extensions: readonly Extension[]): Mapping {
  const { kind, datagrabbers, datadir, rawdir, uri } = grabber;
  const pinned = { ...grabber };
  if (Array.isArray(datagrabbers))
    pinned.datagrabbers = datagrabbers.map((each: Mapping) => pinnedGrabber(each, base, extensions));
  const own = definitionsOf(extensions, "data grabber").find((definition) => definition.kind === kind);
  const absolute = (folder: string): string =>
    [resolve(base, folder), resolve(folder)].find(isFolder) ?? resolve(base, folder);
  if (!own && typeof rawdir === "string") pinned.rawdir = absolute(rawdir);
  if (typeof datadir === "string") pinned.datadir = absolute(datadir);
  else if (own?.datadir) pinned.datadir = pathFrom(own.origin, own.datadir);
  if (!own && typeof uri === "string" && uri !== "") pinned.uri = parseSource(uri, base)?.uri ?? uri;
  return pinned;
}

function movedRegister(register: Mapping, move: (path: string) => string): Mapping {
  const moved = (entry: Mapping): Mapping => mapPaths(entry, move);
  return Object.fromEntries(
    Object.entries(register).map(([kind, entries]) => [kind, (entries as Mapping[] | null)?.map(moved)]),
  );
}

/** `file` must be valid. The same input gives the same bytes. Returns the copy's pipeline. */
export async function copyPipeline(file: string, folder: string, options: CopyOptions): Promise<Mapping> {
  const { pipeline, workdir, modules } = loadPipeline(file);
  const base = pipeline.folder;
  const extensions = await options.loadModules([...options.modules, ...modules]);
  // A Python module that is named as `import` names it stays where it is, as Python's packages do.
  const copied = extensions.filter(({ source }) => !source.importName);
  const packages = copied.flatMap(({ source }) => findPackages(source));
  const files = [
    ...pipeline.files.map(({ name }) => resolve(base, name)),
    ...copied.flatMap(filesOf),
    ...packages.flatMap(({ real }) => packageFiles(real)),
  ].filter((path) => existsSync(path) && !isFolder(path));

  // They keep their places among each other, which is what an extension's imports and paths rely on.
  const root = commonFolder([...files, ...packages.map(({ found }) => found)]);
  const inCopy = (path: string): string => join(FILES, relative(root, resolve(base, path)));
  const vacate = (path: string): string => {
    const target = join(folder, inCopy(path));
    mkdirSync(dirname(target), { recursive: true });
    rmSync(target, { force: true });
    return target;
  };
  for (const path of new Set(files)) {
    const target = vacate(path);
    copyFileSync(path, target);
    // An annexed original is read-only.
    chmodSync(target, statSync(path).mode | 0o200);
  }
  for (const { found, real } of packages)
    if (found !== real) symlinkSync(relative(dirname(found), real), vacate(found));

  const entries = extensions.map(({ source }) => source.importName ?? `./${inCopy(source.entry)}`);
  await checkCopies(extensions, entries, folder, options);
  const given = parsePipeline(pipeline.text).value as Record<string, Mapping>;
  const { register, datagrabber, storage } = given;
  const changed: Mapping = {
    ...given,
    queue: undefined,
    workdir,
    with: entries.length > 0 ? entries : undefined,
    register: register ? movedRegister(register, inCopy) : undefined,
    datagrabber: pinnedGrabber(datagrabber, base, extensions),
    storage: typeof storage.uri === "string" ? { ...storage, uri: resolve(base, storage.uri) } : storage,
  };
  const copy = options.edit?.(changed) ?? changed;
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, options.name), stringify(copy, { lineWidth: 0 }));
  return copy;
}

/** Checks that each copied extension works by itself, so that a fault shows now and not in every job. */
async function checkCopies(
  originals: readonly Extension[],
  entries: readonly string[],
  folder: string,
  { loadModules, warn }: CopyOptions,
): Promise<void> {
  for (const [i, { source, digest }] of originals.entries()) {
    const namedBy = `The copy of the extension "${source.name}" does not work by itself`;
    const [copy] = await loadModules([{ name: entries[i], folder, namedBy }], namedBy);
    const outside = filesOf(copy).filter((path) => !isWithin(realpathSync(folder), path) && existsSync(path));
    if (copy.digest !== digest)
      throw badRequest(`${namedBy}. Let it name its files by relative paths, and not through links.`);
    if (outside.length > 0)
      warn(`"${source.name}" has absolute paths, so these must stay where they are: ${listSome(outside)}.`);
  }
}
