/** The clone that a DataLad grabber reads from: the user's own in `datadir`, or a temporary one. */
import { existsSync } from "node:fs";
import { join, relative, resolve, sep } from "node:path";
import { readSettings } from "@fornix/components";
import {
  cloneOnce,
  cloneTemporarily,
  readCommit,
  datasetId,
  isDataset,
  isDirty,
  readOrigin,
  parseSource,
  type Source,
  TEMPORARY_CLONE,
} from "@fornix/datalad";
import { badRequest, messageOf } from "@fornix/errors";
import { followLinks, type PathGuard } from "@fornix/io/files";
import type { Opened, Opening } from "./grabber.js";

/**
 * Also lets callers into the temporary clones, whose random names only their own holds tell them. A link that leads out
 * of a clone is checked like any other path.
 */
export function alsoTemporaryClones(guard: PathGuard, scratchFolder: string): PathGuard {
  const wider: PathGuard = (path) => {
    try {
      return guard(path);
    } catch (error) {
      const scratch = followLinks(resolve(scratchFolder));
      const [own] = relative(scratch, followLinks(path)).split(sep);
      if (own.startsWith(TEMPORARY_CLONE) && existsSync(join(scratch, own))) return path;
      throw error;
    }
  };
  return Object.assign(wider, { hosts: guard.hosts });
}

export const UNKNOWN_SOURCE =
  "Give a folder, or an address that starts with file://, https://, http://, ssh://, git:// or ria+.";

/** Gives the folder of the clone as its `parameters`. */
export async function openClone(uri: string, datadir: string | null, opening: Opening): Promise<Opened<string>> {
  const { guard, scratchFolder, signal } = opening;
  const source = parseSource(uri, "/");
  if (!source) throw badRequest(`Cannot clone "${uri}". ${UNKNOWN_SOURCE}`);
  if (source.folder) guard(source.folder);
  const existing = datadir !== null && isDataset(guard(datadir));
  if (datadir !== null) await cloneOnce(source, datadir, opening);
  const { folder, remove } =
    datadir === null
      ? await cloneTemporarily(source, resolve(scratchFolder), opening)
      : { folder: datadir, remove: () => Promise.resolve() };
  try {
    guard(join(folder, ".git"));
    const dataset = { folder, signal, guard };
    const id = await datasetId(dataset);
    const { skipIdCheck, skipDirtyCheck } = readSettings();
    const origin = existing ? parseSource((await readOrigin(dataset)) ?? ".", folder) : source;
    // That is where its content would come from.
    if (origin?.folder) guard(origin.folder);
    const warnings = skipIdCheck || origin?.uri === source.uri ? [] : await compareIds(folder, id, source, opening);
    const dirty = existing && (skipDirtyCheck ? null : await isDirty(dataset));
    if (dirty) warnings.push(`The dataset ${folder} has unsaved changes, so its commit does not describe the data.`);
    const facts = {
      datalad_id: id ?? null,
      datalad_commit_id: (await readCommit(dataset)) ?? null,
      datalad_dirty: dirty,
    };
    return { parameters: folder, facts, warnings, close: remove };
  } catch (error) {
    await remove();
    throw error;
  }
}

async function idAt(source: Source, opening: Opening): Promise<string | undefined> {
  const { uri, folder } = source;
  const inAddress = /^ria\+.*#([\da-f-]{36})(@.*)?$/.exec(uri)?.[1];
  if (inAddress) return inAddress;
  if (folder && isDataset(folder)) return datasetId({ ...opening, folder });
  const clone = await cloneTemporarily(source, resolve(opening.scratchFolder), opening);
  return datasetId({ ...opening, folder: clone.folder }).finally(clone.remove);
}

/** A source that is out of reach, as on a compute node, gives only a warning: the clone may have all that is needed. */
async function compareIds(folder: string, id: string | undefined, source: Source, opening: Opening): Promise<string[]> {
  let wanted: string | undefined;
  try {
    wanted = await idAt(source, opening);
  } catch (error) {
    opening.signal.throwIfAborted();
    return [`It could not be checked that ${folder} holds the dataset of \`uri\`. ${messageOf(error)}`];
  }
  if (id === wanted) return [];
  throw badRequest(
    `${folder} holds the dataset with the id ${id ?? "(none)"}, but \`uri\` has the id ${wanted ?? "(none)"}. ` +
      "Name another `datadir`, or leave it out.",
  );
}
