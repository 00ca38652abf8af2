import { chmod, mkdir, mkdtemp, readdir, rename, rm, rmdir } from "node:fs/promises";
import { join } from "node:path";
import { badRequest, codeOf, listSome } from "@fornix/errors";
import { fileError, withLock } from "@fornix/io/files";
import { datalad, type Invocation } from "./commands.js";
import { isDataset } from "./dataset.js";
import { checkSource } from "./sandbox.js";
import type { Source } from "./source.js";

/** The start of the name of every folder that fornix makes for a clone of its own. */
export const TEMPORARY_CLONE = ".fornix-clone-";

/** git-annex takes the write permission from the folders that hold content. Links are not followed. */
async function makeWritable(folder: string): Promise<void> {
  await chmod(folder, 0o700);
  for (const entry of await readdir(folder, { withFileTypes: true }))
    if (entry.isDirectory()) await makeWritable(join(folder, entry.name));
}

export async function removeTree(folder: string): Promise<void> {
  const remove = (): Promise<void> => rm(folder, { recursive: true, force: true, maxRetries: 3 });
  await remove()
    .catch(() => makeWritable(folder).then(remove))
    .catch((error: unknown) => Promise.reject(fileError("write", folder, error)));
}

type Cloning = Pick<Invocation, "signal" | "guard">;

export interface TemporaryClone {
  readonly folder: string;
  /** The only way in which fornix removes a dataset, so it never removes one that it did not make. */
  readonly remove: () => Promise<void>;
}

/** Clones, without content, into a new folder within `parent`. A failure leaves nothing. */
export async function cloneTemporarily(
  source: Source,
  parent: string,
  { signal, guard }: Cloning,
): Promise<TemporaryClone> {
  const { uri, busy } = source;
  const sources = checkSource(source, guard);
  const own = await mkdir(parent, { recursive: true })
    .then(() => mkdtemp(join(parent, TEMPORARY_CLONE)))
    .catch((error: unknown) => Promise.reject(fileError("write", parent, error)));
  const clone = { folder: join(own, "dataset"), remove: () => removeTree(own) };
  try {
    const args = ["clone", "--", uri, clone.folder, ...(busy ? ["--no-local"] : [])];
    await datalad(`clone ${uri}`, args, { folder: own, signal, guard, sources });
    return clone;
  } catch (error) {
    await clone.remove();
    throw error;
  }
}

/**
 * Clones into a folder that is new or empty, unless a dataset is there. Many jobs may call it at once: one clones, and
 * the others never see half of a dataset.
 */
export async function cloneOnce(source: Source, folder: string, cloning: Cloning): Promise<void> {
  if (isDataset(folder)) return;
  const made = await mkdir(folder, { recursive: true }).catch((error: unknown) =>
    Promise.reject(fileError("write", folder, error)),
  );
  try {
    await withLock(join(folder, `${TEMPORARY_CLONE}lock`), { signal: cloning.signal }, async () => {
      if (isDataset(folder)) return;
      const there = (await readdir(folder)).filter((name) => !name.startsWith(TEMPORARY_CLONE));
      if (there.length > 0) {
        throw badRequest(
          `${folder} is neither a dataset nor empty: it holds ${listSome(there)}. Name a new folder as \`datadir\`.`,
        );
      }
      const clone = await cloneTemporarily(source, folder, cloning);
      const names = await readdir(clone.folder);
      // `.git` goes last, since it is what makes the folder a dataset.
      for (const name of [...names.filter((each) => each !== ".git"), ".git"])
        await rename(join(clone.folder, name), join(folder, name));
      await clone.remove();
    });
  } catch (error) {
    // It succeeds only if the folder is still empty.
    if (made) await rmdir(folder).catch(() => undefined);
    throw codeOf(error)?.startsWith("E") ? fileError("write", folder, error) : error;
  }
}
