/** Writing and removing a job folder, without touching what others have put there. */
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import { badRequest, codeOf } from "@fornix/errors";
import { fileError } from "@fornix/io/files";
import { isJobFolder, type Job, JOB_VERSION, MANIFEST, type Manifest, readJob } from "./job.js";
import type { Script } from "./scripts.js";

/** What the jobs and their schedulers write. */
const LEFT_BY_JOBS = /^(state\/(\d+|submitted|ended)|logs\/(run_\d+|collect|scheduler)\.log|jobs\.dag\.[\w.]+)$/;

/** Links are listed, not followed. */
function filesIn(folder: string, within = ""): string[] {
  return readdirSync(join(folder, within), { withFileTypes: true }).flatMap((entry) => {
    const path = posix.join(within, entry.name);
    return entry.isDirectory() ? filesIn(folder, path) : [path];
  });
}

export function contentsOf({ folder, files }: Job): { own: string[]; foreign: string[] } {
  const written = new Set([...files, MANIFEST]);
  const isOwn = (path: string): boolean => written.has(path) || LEFT_BY_JOBS.test(path);
  const all = filesIn(folder);
  return { own: all.filter(isOwn), foreign: all.filter((path) => !isOwn(path)) };
}

function removeIfEmpty(folder: string): void {
  if (readdirSync(folder).length === 0) rmdirSync(folder);
}

function prune(folder: string): void {
  for (const entry of readdirSync(folder, { withFileTypes: true }))
    if (entry.isDirectory()) prune(join(folder, entry.name));
  removeIfEmpty(folder);
}

export function removeJob(job: Job): void {
  try {
    // The manifest goes last, so that an interrupted removal can be finished.
    for (const path of [...contentsOf(job).own.filter((each) => each !== MANIFEST), MANIFEST])
      rmSync(join(job.folder, path));
    prune(job.folder);
    removeIfEmpty(dirname(job.folder));
  } catch (error) {
    throw fileError("write", job.folder, error);
  }
}

export interface JobContents {
  readonly manifest: Omit<Manifest, "version" | "files">;
  readonly scripts: readonly Script[];
}

/** `fill` works in a draft beside `folder`. An earlier job there is replaced only once the draft is complete. */
export async function writeJob(folder: string, fill: (draft: string) => Promise<JobContents>): Promise<Job> {
  let draft: string | undefined;
  try {
    mkdirSync(dirname(folder), { recursive: true });
    draft = mkdtempSync(join(dirname(folder), ".draft-"));
    const { manifest, scripts } = await fill(draft);
    for (const { name, text, executable } of scripts)
      writeFileSync(join(draft, name), text, { mode: executable ? 0o777 : 0o666 });
    const files = filesIn(draft);
    writeFileSync(join(draft, MANIFEST), `${JSON.stringify({ version: JOB_VERSION, ...manifest, files })}\n`);
    takeOver(folder, draft, [MANIFEST, ...files]);
    return readJob(folder);
  } catch (error) {
    throw codeOf(error)?.startsWith("E") ? fileError("write", folder, error) : error;
  } finally {
    if (draft) {
      rmSync(draft, { recursive: true, force: true });
      removeIfEmpty(dirname(folder));
    }
  }
}

function takeOver(folder: string, draft: string, files: readonly string[]): void {
  const earlier = isJobFolder(folder) ? readJob(folder) : undefined;
  const foreign = earlier ? contentsOf(earlier).foreign : existsSync(folder) ? filesIn(folder) : [];
  const clash = foreign.find((path) => files.includes(path));
  if (clash) throw badRequest(`fornix did not write ${join(folder, clash)}. Move it away, or set another \`jobname\`.`);
  if (earlier) removeJob(earlier);
  for (const path of files) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    renameSync(join(draft, path), join(folder, path));
  }
}
