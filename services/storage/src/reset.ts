/** Removes what fornix wrote. A file goes because of what it holds, never because of its name alone. */
import { existsSync } from "node:fs";
import { rm } from "node:fs/promises";
import { dirname } from "node:path";
import type { ResetResponse } from "@fornix/contracts";
import { asFornixError, listSome } from "@fornix/errors";
import { fileError } from "@fornix/io/files";
import { isRecorded } from "./attempts.js";
import { listBackups } from "./backup.js";
import { elementFile, openStore, possibleElementFiles, using } from "./files.js";
import { layerReader } from "./layer.js";
import type { Target } from "./store.js";
import { locked, tidy, workspaceOf } from "./workspace.js";

async function reasonToKeep(path: string, { uri, storeFormat, guard }: Target): Promise<string | undefined> {
  try {
    return await using(openStore(guard(path), [storeFormat]), async (reader) => {
      const { attempts } = await layerReader()(path, reader);
      if (!attempts.some(isRecorded)) return "fornix did not write it.";
      if (!attempts.every(isRecorded)) return "it also holds results that fornix did not make.";
      if (path !== uri && attempts.some(({ element }) => elementFile(uri, element) !== path))
        return "it belongs to another store.";
      const additions = await reader.additions();
      return additions.length > 0 ? `another program added ${listSome(additions)}.` : undefined;
    });
  } catch (error) {
    return asFornixError(error).message;
  }
}

export async function reset(target: Target, dryRun: boolean, signal: AbortSignal): Promise<ResetResponse> {
  const { uri } = target;
  const workspace = workspaceOf(uri);
  const response: ResetResponse = { removed: [], warnings: [] };
  async function remove(path: string): Promise<void> {
    response.removed.push(path);
    if (dryRun) return;
    await rm(path, { recursive: true, force: true }).catch((error: unknown) => {
      throw fileError("write", path, error);
    });
  }
  async function removeAll(): Promise<void> {
    for (const path of [...possibleElementFiles(uri), uri].filter((each) => existsSync(each))) {
      signal.throwIfAborted();
      const reason = await reasonToKeep(path, target);
      if (reason) response.warnings.push(`Kept ${path}: ${reason}`);
      else await remove(path);
    }
    const backups = listBackups(uri);
    if (backups.length > 0) response.warnings.push(`Kept what junifer wrote: ${listSome(backups)}.`);
    const { parts, failures, files, cache } = workspace;
    for (const path of [parts, failures, files, cache]) if (existsSync(path)) await remove(path);
  }
  if (dryRun || !existsSync(dirname(uri))) await removeAll();
  else await locked(workspace, uri, signal, removeAll).finally(() => tidy(workspace));
  return response;
}
