/** The dataset that a store's folder becomes. It may hold several stores, each with its own pipeline and inputs. */
import { existsSync } from "node:fs";
import { appendFile, mkdir, readdir, readFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { badRequest, listSome } from "@fornix/errors";
import { anyPath, fileError } from "@fornix/io/files";
import { imageFolder } from "@fornix/provenance";
import { lacksContent } from "./annex.js";
import { datalad, gitTo, type Invocation, nulTerminated } from "./commands.js";
import { datasetId, isDataset, trackedPaths, unsavedPaths } from "./dataset.js";
import { withDatasetLock } from "./lock.js";
import { gitIdentity, save } from "./saving.js";

export interface Results extends Invocation {
  /** The store's file name. */
  readonly store: string;
  /** The same in characters that no shell, glob or git ref reads. */
  readonly name: string;
}

/** Only the user's own command works on results, so no guard stands in the way. */
export function resultsAt(uri: string, signal?: AbortSignal): Results {
  const store = basename(uri);
  return { folder: dirname(uri), store, name: store.replace(/\W+/g, "-"), signal, guard: anyPath };
}

/** These paths start from the dataset. */
export const codeFolder = ({ name }: Results): string => `code/${name}`;
export const savedPipeline = (results: Results): string => `${codeFolder(results)}/pipeline.yaml`;
export const jobsFile = (results: Results): string => `${codeFolder(results)}.jobs.json`;
export const inputFolder = ({ name }: Results, n: number): string => `inputs/${name}${n > 0 ? `.${n + 1}` : ""}`;

const isImageFile = (path: string, { store }: Results): boolean => path.split("/")[0] === imageFolder(store);

/** The store, the elements' files, the backups of those that were junifer's, the images, and the hidden folder. */
function isResultFile(path: string, results: Results): boolean {
  const { store } = results;
  if (isImageFile(path, results)) return true;
  const top = path.split("/")[0].replace(/\.junifer-backup(-\d+)?$/, "");
  return top === store || top === `.${store}.fornix` || (top.startsWith("element_") && top.endsWith(`_${store}`));
}

const isSetUp = (path: string, results: Results): boolean =>
  [`${codeFolder(results)}/`, `${inputFolder(results, 0)}/`].some((own) => `${path}/`.startsWith(own)) ||
  path.startsWith(`${inputFolder(results, 0)}.`) ||
  [jobsFile(results), ".gitmodules", ".gitignore", ".gitattributes", ".datalad/config"].includes(path);

async function create(results: Results): Promise<void> {
  const { folder } = results;
  await gitIdentity({ ...results, folder: existsSync(folder) ? folder : process.cwd() });
  await mkdir(folder, { recursive: true }).catch((error: unknown) => Promise.reject(fileError("write", folder, error)));
  const others = (await readdir(folder)).filter((name) => !isResultFile(name, results));
  if (others.length > 0) {
    throw badRequest(
      `${folder} would become the dataset of the results, but also holds ${listSome(others)}. Give the storage's ` +
        "`uri` a folder of its own, or run `datalad create --force` and `datalad save` there yourself.",
    );
  }
  await datalad(`create a dataset in ${folder}`, ["create", "--force", "."], results);
}

const RULES = {
  // Locks, a cache of inodes and the parts that wait for the next run mean nothing in another clone.
  ".gitignore": ["/.*.fornix/claims/", "/.*.fornix/parts/", "/.*.fornix/cache.json"],
  // Storage does not read a failure through a link.
  ".gitattributes": ["/.*.fornix/failures/* annex.largefiles=nothing"],
};

async function addRules({ folder }: Results): Promise<void> {
  for (const [name, lines] of Object.entries(RULES)) {
    const path = join(folder, name);
    const text = existsSync(path) ? await readFile(path, "utf8") : "";
    const absent = lines.filter((line) => !text.split(/\r?\n/).includes(line));
    if (absent.length > 0) await appendFile(path, `${/[^\n]$/.test(text) ? "\n" : ""}${absent.join("\n")}\n`);
  }
}

/**
 * Calls `work` under the lock of the dataset, which is created if need be. What fornix itself left unsaved is saved
 * first. Anything else that is unsaved is refused, since it would pass for an output of the run.
 */
export async function withResults<T>(
  results: Results,
  warn: (message: string) => void,
  work: () => Promise<T>,
): Promise<T> {
  const { folder } = results;
  if (isDataset(folder)) await gitIdentity(results);
  else await create(results);
  if (!(await datasetId(results)))
    throw badRequest(`${folder} is a git repository, but no DataLad dataset. Run \`datalad create --force\` there.`);
  return withDatasetLock("results", results, async () => {
    const unsaved = await unsavedPaths(results);
    const others = unsaved.filter((path) => !isResultFile(path, results) && !isSetUp(path, results));
    if (others.length > 0) {
      throw badRequest(
        `The dataset ${folder} has unsaved changes: ${listSome(others)}. Run \`datalad save\` there, or undo them.`,
      );
    }
    await addRules(results);
    if (unsaved.some((path) => isResultFile(path, results)))
      warn(`Results in ${folder} changed outside a recorded run, and are saved as they are. --force makes them again.`);
    if (unsaved.length > 0) await save("Save what changed outside a recorded run", results);
    return work();
  });
}

/** Fetches those of the files that lack their content. Storage would take such a file for one that does not exist. */
export async function fetchFiles(
  paths: readonly string[],
  dataset: Invocation,
  config: readonly string[] = [],
): Promise<void> {
  const absent = paths.filter((path) => lacksContent(join(dataset.folder, path)));
  if (absent.length === 0) return;
  const purpose = `fetch ${listSome(absent)} into ${dataset.folder}`;
  const args = [...config.flatMap((setting) => ["-c", setting]), "annex", "get", "--batch", "-z"];
  await gitTo(purpose, args, { ...dataset, input: nulTerminated(absent) });
}

/** Images are left where they are unless asked for: storage tells from their annex keys that they are up to date. */
export async function fetchResults(
  results: Results,
  { config, withImages = false }: { readonly config?: readonly string[]; readonly withImages?: boolean } = {},
): Promise<void> {
  const files = (await trackedPaths(results)).filter(
    (path) => isResultFile(path, results) && (withImages || !isImageFile(path, results)),
  );
  await fetchFiles(files, results, config);
}
