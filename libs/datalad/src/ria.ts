/**
 * Jobs meet in a RIA store. Each writes only content, which is named by its digest, and a branch of its own, so none
 * needs a lock. They never push git-annex's branch: it would make them wait for each other, and name thousands of clones.
 */
import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { badRequest, required } from "@fornix/errors";
import { mergeBranches } from "./branches.js";
import { cloneTemporarily } from "./clone.js";
import { datalad, git, gitTo, type Invocation } from "./commands.js";
import { readCommit, datasetId } from "./dataset.js";
import { fetchResults, type Results } from "./results.js";

const SIBLING = "fornix-ria";
const STORAGE = `${SIBLING}-storage`;
const ADDRESS_KEY = "fornix.ria";

const readHead = async (dataset: Invocation): Promise<string> => required(await readCommit(dataset), "The commit");

export function checkRiaAddress(address: string): void {
  if (!/^ria\+(file:\/\/\/|ssh:\/\/[^-])[^#]+$/.test(address)) {
    throw badRequest(
      `"${address}" is no RIA store that jobs can write to. Write ria+file:///FOLDER or ria+ssh://HOST/FOLDER.`,
    );
  }
}

/** Gives the dataset a place in the store, and makes the store if there is none. An input's content does not go there. */
export async function connectStore(address: string, dataset: Invocation, role: "results" | "input"): Promise<void> {
  if ((await git(["config", "--local", ADDRESS_KEY], dataset)).stdout === `${address}\n`) return;
  const storage = role === "results" ? ["--storage-name", STORAGE] : ["--storage-sibling", "off"];
  const options = ["--dataset", ".", "--name", SIBLING, "--new-store-ok", "--existing", "reconfigure", ...storage];
  const purpose = `set up ${address} for ${dataset.folder}`;
  await datalad(purpose, ["create-sibling-ria", ...options, address], dataset);
  await gitTo(purpose, ["config", "--local", ADDRESS_KEY, address], dataset);
}

/** A clone from the store would otherwise take the input from there too, where it has no content. */
export async function preferRecordedSources(dataset: Invocation): Promise<void> {
  const key = "datalad.get.subdataset-source-candidate-100recorded";
  await gitTo(`configure ${dataset.folder}`, ["config", "--file", ".datalad/config", key, "{datalad-url}"], dataset);
}

const MAX_ATTEMPTS = 4;

/** Two jobs that send the same file at once, such as an atlas, can make one of them fail. */
async function sendContent(dataset: Invocation): Promise<void> {
  for (let tries = 1; ; tries++) {
    try {
      return void (await gitTo("copy the results to the RIA store", ["annex", "copy", "--to", STORAGE], dataset));
    } catch (error) {
      if (tries === MAX_ATTEMPTS) throw error;
      await sleep(tries * 1000 * Math.random(), undefined, { signal: dataset.signal });
    }
  }
}

/** git-annex's branch is merged first, since another clone may have pushed it. */
async function pushHistory(refspec: string, dataset: Invocation): Promise<void> {
  const purpose = `push ${dataset.folder} to the RIA store`;
  await gitTo(purpose, ["fetch", "--no-recurse-submodules", SIBLING], dataset);
  // Any of its commands does that merge. `git annex merge` would merge other branches as well.
  await git(["annex", "info", "--fast"], dataset);
  const annexed = (await git(["rev-parse", "--verify", "refs/heads/git-annex"], dataset)).ok;
  await gitTo(purpose, ["push", SIBLING, refspec, ...(annexed ? ["git-annex"] : [])], dataset);
}

export async function pushResults(results: Invocation): Promise<void> {
  await sendContent(results);
  await pushHistory("HEAD", results);
}

/** Other results may use the input at other commits, so each commit gets a branch. */
export async function pushInput(address: string, input: Invocation): Promise<void> {
  // A store files datasets by their ids, which a plain git-annex repository lacks.
  if (!(await datasetId(input))) return;
  await connectStore(address, input, "input");
  await pushHistory(`HEAD:refs/heads/fornix/${await readHead(input)}`, input);
}

/** The jobs of one queueing. */
export interface Queueing {
  readonly ria: string;
  readonly id: string;
}

const branchesOf = ({ name }: Results): string => `jobs/${name}`;
const fetchedBranchesOf = (results: Results): string => `refs/remotes/${SIBLING}/${branchesOf(results)}`;

export interface Origin extends Queueing {
  /** The id of the results' dataset. */
  readonly dataset: string;
  readonly commit: string;
}

export async function originForJobs(queueing: Queueing, results: Results): Promise<Origin> {
  return {
    ...queueing,
    commit: await readHead(results),
    dataset: required(await datasetId(results), "The dataset's id"),
  };
}

/**
 * Calls `work` with a clone within `place.folder`, on a branch of its own. If `work` returns, its content is sent, then
 * its branch.
 */
export async function onJobBranch<T>(
  { ria, id, dataset, commit }: Origin,
  job: number,
  place: Results,
  work: (clone: Results) => Promise<T>,
): Promise<T> {
  const { folder, remove } = await cloneTemporarily({ uri: `${ria}#${dataset}`, busy: true }, place.folder, place);
  const clone = { ...place, folder };
  // A scheduler may start a job twice.
  const branch = `${branchesOf(place)}/${id}/${job}-${randomBytes(4).toString("hex")}`;
  try {
    await gitTo("make the job's branch", ["checkout", "--quiet", "-b", branch, commit, "--"], clone);
    const done = await work(clone);
    await sendContent(clone);
    await gitTo("push the job's branch", ["push", "origin", branch], clone);
    return done;
  } finally {
    await remove();
  }
}

/** Merges the branches that jobs have pushed, of any queueing. Gives the number that were new. */
export async function mergeJobs(results: Results): Promise<number> {
  await gitTo("fetch the jobs' branches", ["fetch", "--quiet", "--no-recurse-submodules", SIBLING], results);
  return mergeBranches(fetchedBranchesOf(results), results);
}

/** No job has told git-annex where its files went. */
export const fetchJobFiles = (results: Results): Promise<void> =>
  fetchResults(results, { config: [`remote.${STORAGE}.annex-speculate-present=true`], withImages: true });

/** The numbers of those jobs of a queueing whose branches have been fetched. */
export async function jobsWithBranches({ id }: Queueing, results: Results): Promise<Set<number>> {
  const args = ["for-each-ref", "--format=%(refname:lstrip=-1)", `${fetchedBranchesOf(results)}/${id}`];
  const names = await gitTo("list the jobs' branches", args, results);
  return new Set(names.split("\n").map((name) => parseInt(name)));
}
