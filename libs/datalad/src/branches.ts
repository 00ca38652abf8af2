/** Merges many branches that each changed a few files, without touching the working tree until the end. */
import { rm } from "node:fs/promises";
import { resolve } from "node:path";
import { counted } from "@fornix/errors";
import { gitTo, type Invocation, nulTerminated } from "./commands.js";

/** The most parents of one commit, beside the first. */
const MAX_BRANCHES_PER_MERGE = 100;
const CHANGE = /:\d+ (\d+) \w+ (\w+) \w\0([^\0]+)\0/g;

const linesOf = (text: string): string[] => text.split("\n").filter(Boolean);

/**
 * Merges the branches under `prefix` that are not merged yet, and gives their number. Where two wrote one file, as a job
 * that ran twice does, the later one's stays; git's own octopus merge would give up. The dataset must be clean.
 */
export async function mergeBranches(
  prefix: string,
  dataset: Invocation,
  batch = MAX_BRANCHES_PER_MERGE,
): Promise<number> {
  const purpose = `merge the jobs' branches in ${dataset.folder}`;
  const git = (...args: string[]): Promise<string> => gitTo(purpose, args, dataset);
  const listed = await git(
    "for-each-ref",
    "--no-merged=HEAD",
    "--sort=committerdate",
    "--format=%(objectname)",
    prefix,
  );
  const tips = [...new Set(linesOf(listed))];
  if (tips.length === 0) return 0;
  const index = resolve(dataset.folder, await git("rev-parse", "--git-path", "fornix-merge-index"));
  const aside = (args: string[], input?: string): Promise<string> =>
    gitTo(purpose, args, { ...dataset, env: { GIT_INDEX_FILE: index }, input });
  let head = await git("rev-parse", "HEAD");
  try {
    await aside(["read-tree", head]);
    for (let start = 0; start < tips.length; start += batch) {
      const some = tips.slice(start, start + batch);
      const commits = await git("rev-list", "--reverse", "--date-order", ...some, `^${head}`);
      const changes = await aside(["diff-tree", "--stdin", "-r", "-z", "--no-commit-id"], `${commits}\n`);
      const entries = Array.from(changes.matchAll(CHANGE), ([, mode, blob, path]) => `${mode} ${blob}\t${path}`);
      await aside(["update-index", "-z", "--index-info"], nulTerminated(entries));
      const parents = [head, ...some].flatMap((parent) => ["-p", parent]);
      const message = `Merge the results of ${counted(some.length, "job")}`;
      head = await git("commit-tree", await aside(["write-tree"]), ...parents, "-m", message);
    }
  } finally {
    for (const path of [index, `${index}.lock`]) await rm(path, { force: true });
  }
  await git("merge", "--ff-only", "--quiet", head);
  return tips.length;
}
