/** Facts about a dataset on disk. */
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { git, gitTo, type Invocation } from "./commands.js";

export const isDataset = (folder: string): boolean => existsSync(join(folder, ".git"));

/** The innermost dataset that is, or holds, this folder. */
export function datasetAround(folder: string): string | undefined {
  if (isDataset(folder)) return folder;
  return dirname(folder) === folder ? undefined : datasetAround(dirname(folder));
}

/** Undefined if git has no answer. */
async function ask(args: readonly string[], dataset: Invocation): Promise<string | undefined> {
  const { ok, stdout } = await git(args, dataset);
  return ok ? stdout.trim() : undefined;
}

/** The same in all clones of a dataset. A plain git or git-annex repository has none. */
export const datasetId = (dataset: Invocation): Promise<string | undefined> =>
  ask(["config", "--file", ".datalad/config", "--get", "datalad.dataset.id"], dataset);

export const readCommit = (dataset: Invocation): Promise<string | undefined> => ask(["rev-parse", "HEAD"], dataset);

export const readOrigin = (dataset: Invocation): Promise<string | undefined> =>
  ask(["config", "--get", "remote.origin.url"], dataset);

/** Whether anything differs from the last commit, if git can tell. Fetching and dropping content change nothing. */
export async function isDirty(dataset: Invocation): Promise<boolean | null> {
  const changes = await ask(["--no-optional-locks", "status", "--porcelain"], dataset);
  return changes === undefined ? null : changes !== "";
}

/** Every path that differs from the last commit, among those that match the `pathspecs`. */
export async function unsavedPaths(dataset: Invocation, pathspecs: readonly string[] = []): Promise<string[]> {
  const args = ["--no-optional-locks", "status", "--porcelain", "-z", "--no-renames", "--untracked-files=all"];
  const listed = await gitTo(`read the state of ${dataset.folder}`, [...args, "--", ...pathspecs], dataset);
  return listed.split("\0").flatMap((entry) => (entry ? [entry.slice(3)] : []));
}

export const trackedPaths = async (dataset: Invocation): Promise<string[]> =>
  (await gitTo(`list the files of ${dataset.folder}`, ["ls-files", "-z"], dataset)).split("\0").filter(Boolean);
