/** Tells files by their content. */
import { statSync } from "node:fs";
import type { Call, DigestFilesRequest, DigestFilesResponse, FileContent, FileDigest } from "@fornix/contracts";
import { readAnnexKey, lacksContent } from "@fornix/datalad";
import { readDigest, recallDigest } from "@fornix/io/downloads";
import { fileError, fileSource, type PathGuard } from "@fornix/io/files";
import { fileNamesOf } from "@fornix/images";
import { exists } from "./folders.js";

async function digestContent(path: string, known: readonly FileDigest[], call: Call): Promise<FileContent> {
  try {
    const annexKey = readAnnexKey(path) ?? "";
    if (lacksContent(path)) return { path, sha256: "", size: 0, annexKey };
    const { size } = known.find((each) => each.path === path) ?? fileSource(path);
    const digest =
      known.find((each) => each.path === path)?.sha256 ?? recallDigest(path) ?? (await readDigest(path, call.signal));
    return { path, sha256: digest, size, annexKey };
  } catch (error) {
    call.signal.throwIfAborted();
    throw fileError("read", path, error);
  }
}

export async function digestFiles(
  { paths, known }: DigestFilesRequest,
  guard: PathGuard,
  call: Call,
): Promise<DigestFilesResponse> {
  const files = [];
  for (const path of paths) {
    const parts = [];
    // FreeSurfer's main item may be a folder, of which only the nested items are read.
    const isFolder = statSync(guard(path), { throwIfNoEntry: false })?.isDirectory();
    for (const names of isFolder ? [] : fileNamesOf(path))
      parts.push(await digestContent(guard(names.find(exists) ?? names[0]), known, call));
    files.push({ parts });
  }
  return { files };
}
