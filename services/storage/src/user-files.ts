/** The user's own files, which wait beside the store, once for all elements, until they are in it. */
import { existsSync } from "node:fs";
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Attachment } from "@fornix/contracts";
import { type PathGuard, sha256 } from "@fornix/io/files";
import type { StoredRun } from "./attempts.js";
import type { Documents } from "./store.js";
import { locked, type Workspace } from "./workspace.js";

/** Gives their digests. */
export async function keepFiles(
  workspace: Workspace,
  files: readonly Attachment[],
  signal: AbortSignal,
): Promise<StoredRun["files"]> {
  const kept = files.map(({ name, content }) => ({ name, sha256: sha256(content) }));
  for (const [i, file] of files.entries()) {
    const path = join(workspace.files, kept[i].sha256);
    if (!existsSync(path))
      await locked(workspace, path, signal, (replace) => replace((temporary) => writeFile(temporary, file.content)));
  }
  return kept;
}

const isDigest = (text: string): boolean => /^[0-9a-f]{64}$/.test(text);

export const hasFile = ({ files }: Workspace, digest: string): boolean =>
  isDigest(digest) && existsSync(join(files, digest));

/** The content that has this digest, from the store or from beside it. */
export async function findFile(
  digest: string,
  store: Documents,
  workspaces: readonly Workspace[],
  guard: PathGuard,
): Promise<Uint8Array | undefined> {
  if (!isDigest(digest)) return undefined;
  const waiting = workspaces.map(
    ({ files }) =>
      () =>
        readFile(guard(join(files, digest))).catch(() => undefined),
  );
  for (const read of [() => store(`files/${digest}`), ...waiting]) {
    const content = await read();
    if (content && sha256(content) === digest) return content;
  }
  return undefined;
}
