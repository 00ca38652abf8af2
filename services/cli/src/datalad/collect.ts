/** `fornix collect` for results that are a dataset. */
import { jobsWithBranches, pushResults } from "@fornix/datalad";
import { mergeJobResults, type Queued, readQueued } from "@fornix/datalad/pipelines";
import { counted, listSome } from "@fornix/errors";
import { loadPipeline } from "@fornix/pipeline";
import type { Followed } from "../follow.js";
import { untilInterrupted } from "../interruption.js";
import { verbosityOf } from "../options.js";
import { say, warn } from "../output.js";
import type { DataladFlags } from "./options.js";
import { withPrepared } from "./prepare.js";
import { record } from "./recorded.js";
import { KEPT } from "./run.js";

interface Branches {
  /** How many this call merged. */
  readonly merged: number;
  /** The jobs of the latest queueing that have pushed none. */
  readonly missing: readonly { readonly job: number; readonly elements: Queued["jobs"][number] }[];
}

function tell({ merged, missing }: Branches, { progress, warnings }: ReturnType<typeof verbosityOf>): void {
  if (progress) say(`Merged the branches of ${counted(merged, "job")}.`);
  if (!warnings || missing.length === 0) return;
  const jobs = missing.map(({ job, elements }) => {
    const names = elements.map((element) => `"${Object.values(element).join(",")}"`);
    return `${job} (${listSome(names, 3)})`;
  });
  warn(`No branch has come from ${counted(missing.length, "job")}: ${listSome(jobs, 20)}.`);
}

export interface Collected extends Followed {
  /** If jobs were queued through a RIA store. */
  readonly branches?: Branches;
}

export function collectDataset(file: string, flags: DataladFlags): Promise<Collected> {
  const { workdir } = loadPipeline(file);
  return untilInterrupted(KEPT, (signal) =>
    withPrepared(file, flags, signal, async (results) => {
      const queued = readQueued(results);
      const merged = await mergeJobResults(queued, results);
      if (!queued) return record("collect", results, flags, workdir);
      const pushed = await jobsWithBranches(queued, results);
      const missing = queued.jobs.flatMap((elements, job) => (pushed.has(job) ? [] : [{ job, elements }]));
      const branches = { merged, missing };
      // Before the collecting, which fails if no branch has come at all.
      tell(branches, verbosityOf(flags.verbose));
      const followed = await record("collect", results, flags, workdir);
      await pushResults(results);
      return { ...followed, branches };
    }),
  );
}
