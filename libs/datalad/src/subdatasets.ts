/** A subdataset is an empty folder until it is installed. Installing brings its file names, but no content. */
import { existsSync, opendirSync, statSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { dirname, join, relative, sep } from "node:path";
import { badRequest } from "@fornix/errors";
import type { PathGuard } from "@fornix/io/files";
import { removeTree } from "./clone.js";
import { datalad, git, type Invocation } from "./commands.js";
import { datasetAround, isDataset, readOrigin } from "./dataset.js";
import { checkSource } from "./sandbox.js";
import { isLocked, withDatasetLock } from "./lock.js";
import { parseSource } from "./source.js";

const PATHS_PER_CALL = 200;

function isEmptyFolder(path: string): boolean {
  if (!statSync(path).isDirectory()) return false;
  const folder = opendirSync(path, { bufferSize: 1 });
  try {
    return folder.readSync() === null;
  } finally {
    folder.closeSync();
  }
}

/** The empty folder within the dataset `root` at which the way to `folder` ends, if it does. */
function deadEndBefore(folder: string, root: string): string | undefined {
  let reached = folder;
  while (!existsSync(reached)) reached = dirname(reached);
  return reached.startsWith(join(root, sep)) && isEmptyFolder(reached) ? reached : undefined;
}

/** What a dataset's `.gitmodules` says of each subdataset, by its folder. */
export async function registered(dataset: Invocation): Promise<Map<string, Partial<Record<string, string>>>> {
  const { stdout } = await git(["config", "-z", "--file", ".gitmodules", "--get-regexp", "^submodule\\."], dataset);
  const byName = new Map<string, Record<string, string>>();
  for (const [, name, key, value] of stdout.matchAll(/submodule\.([^\n]*)\.([\w-]+)\n([^\0]*)\0/g))
    byName.set(name, { ...(byName.get(name) ?? { name, path: "" }), [key]: value });
  return new Map([...byName.values()].map((entry) => [join(dataset.folder, entry.path), entry]));
}

interface Subdataset {
  readonly folder: string;
  /** The repositories on this machine that it may come from. */
  readonly sources: readonly string[];
}

/** Those of some empty folders of one dataset that are subdatasets. Their sources must pass the guard. */
async function subdatasetsAmong(empty: readonly string[], dataset: Invocation): Promise<Subdataset[]> {
  const { guard } = dataset;
  const known = await registered(dataset);
  const origin = parseSource((await readOrigin(dataset)) ?? ".", dataset.folder)?.folder;
  return empty
    .filter((folder) => known.has(folder))
    .map((folder) => {
      // DataLad also tries the same path within the origin.
      const sources = origin ? [guard(join(origin, relative(dataset.folder, folder)))] : [];
      const entry = known.get(guard(folder));
      for (const url of [entry?.url, entry?.["datalad-url"]].filter((each) => each !== undefined)) {
        const source = parseSource(url, origin ?? dataset.folder);
        if (!source) throw badRequest(`The subdataset ${folder} comes from "${url}", which fornix does not clone.`);
        if (source.folder) sources.push(...checkSource(source, guard));
      }
      return { folder, sources };
    });
}

/** DataLad has more ways to find a subdataset than can be foreseen, so where it came from is also checked afterwards. */
async function checkOrigin(installed: Invocation): Promise<void> {
  const { folder, guard } = installed;
  if (!guard.hosts || !isDataset(folder)) return;
  try {
    const origin = parseSource((await readOrigin(installed)) ?? ".", folder)?.folder;
    if (origin) guard(origin);
  } catch (error) {
    await removeTree(folder);
    await mkdir(folder);
    throw error;
  }
}

/** Installs the subdatasets, at any depth of `root`, that lie on the way to `folders`. */
export function installOnTheWay(
  folders: readonly string[],
  root: Omit<Invocation, "guard">,
  guard: PathGuard,
): Promise<void> {
  if (!existsSync(join(root.folder, ".gitmodules"))) return Promise.resolve();
  // While the lock is taken, a folder that is not empty may be a subdataset that another job is half-way through.
  if (!folders.some((folder) => deadEndBefore(folder, root.folder)) && !isLocked("install", root.folder))
    return Promise.resolve();
  return withDatasetLock("install", root, () => install(folders, { ...root, guard }));
}

async function install(folders: readonly string[], root: Invocation): Promise<void> {
  const tried = new Set<string>();
  for (;;) {
    const byDataset = new Map<string, Set<string>>();
    for (const folder of folders) {
      const empty = deadEndBefore(folder, root.folder);
      if (empty === undefined || tried.has(empty)) continue;
      tried.add(empty);
      const around = datasetAround(empty) ?? root.folder;
      byDataset.set(around, (byDataset.get(around) ?? new Set<string>()).add(empty));
    }
    if (byDataset.size === 0) return;
    const wanted: Subdataset[] = [];
    for (const [folder, empty] of byDataset) wanted.push(...(await subdatasetsAmong([...empty], { ...root, folder })));
    for (let start = 0; start < wanted.length; start += PATHS_PER_CALL) {
      const batch = wanted.slice(start, start + PATHS_PER_CALL);
      const some = batch.map(({ folder }) => folder);
      await datalad(
        `install the subdataset ${relative(root.folder, some[0])}${some.length > 1 ? " and others" : ""}`,
        ["get", "--no-data", "--dataset", root.folder, "--", ...some],
        { ...root, sources: batch.flatMap(({ sources }) => sources) },
      ).finally(() => Promise.all(some.map((folder) => checkOrigin({ ...root, folder }))));
    }
  }
}
