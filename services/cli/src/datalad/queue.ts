/** `fornix queue` with a RIA store. */
import type { Element } from "@fornix/contracts";
import { checkRiaAddress } from "@fornix/datalad";
import { issueTicket, mergeJobResults, readQueued, savedFile, type Ticket } from "@fornix/datalad/pipelines";
import { badRequest } from "@fornix/errors";
import { readWritten } from "@fornix/pipeline";
import { untilInterrupted } from "../interruption.js";
import type { PipelineFlags } from "../submit.js";
import { withPrepared } from "./prepare.js";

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
    withPrepared(saved, {}, signal, (results) => issueTicket(saved, ria, jobs, results)),
  );
}
