/** `fornix queue` with a RIA store. */
import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Element, elementToJson } from "@fornix/contracts";
import {
  checkRiaAddress,
  connectStore,
  gitIdentity,
  jobsFile,
  originForJobs,
  preferRecordedSources,
  pushInput,
  pushResults,
  save,
} from "@fornix/datalad";
import { badRequest } from "@fornix/errors";
import { untilInterrupted } from "../interruption.js";
import type { PipelineFlags } from "../submit.js";
import type { Ticket } from "./job.js";
import { withPrepared } from "./prepare.js";
import { type Queued, readQueued, mergeJobResults } from "./queued.js";
import { savedInputs } from "./recorded.js";
import { readWritten, savedFile } from "./saved.js";

/** Prepares the dataset, with all that earlier jobs pushed. Gives the saved pipeline, which tells what is left to do. */
export function prepareQueue(file: string, flags: PipelineFlags, ria: string): Promise<string> {
  checkRiaAddress(ria);
  if (readWritten(file).storage?.single_output === true)
    throw badRequest(
      "Jobs on branches of their own cannot share one file. Set the storage's `single_output` to false.",
    );
  return untilInterrupted("", (signal) =>
    withPrepared(file, flags, signal, async (results) => {
      await mergeJobResults(readQueued(results), results);
      return savedFile(results);
    }),
  );
}

export function publishJobs(saved: string, ria: string, jobs: readonly (readonly Element[])[]): Promise<Ticket> {
  return untilInterrupted("", (signal) =>
    withPrepared(saved, {}, signal, async (results) => {
      const queueing = { ria, id: randomBytes(4).toString("hex") };
      const queued: Queued = { version: 1, ...queueing, jobs: jobs.map((job) => job.map(elementToJson)) };
      await connectStore(ria, results, "results");
      for (const { subdataset } of savedInputs(results))
        await pushInput(ria, { ...results, folder: join(results.folder, subdataset) });
      await preferRecordedSources(results);
      writeFileSync(join(results.folder, jobsFile(results)), `${JSON.stringify(queued)}\n`);
      await save(`Queue the jobs of ${results.name}`, results);
      await pushResults(results);
      const origin = await originForJobs(queueing, results);
      return { ...origin, pipeline: saved, store: results.store, identity: await gitIdentity(results) };
    }),
  );
}
