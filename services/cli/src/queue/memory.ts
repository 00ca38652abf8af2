/** How much memory a job asks for, and how much of that fornix plans with. */
import { exactly } from "@fornix/client";
import { type Element, ElementState } from "@fornix/contracts";
import { NOT_FETCHED } from "@fornix/gateway";
import { follow, type Followed } from "../follow.js";
import { say } from "../output.js";
import { type PipelineFlags, submit } from "../submit.js";

const GIB = 2 ** 30;
const ROUNDING_BYTES = GIB / 4;

/** So much for each element in progress that the estimate is of a run that never turns to the disk. */
const AMPLE_BYTES = 64 * GIB;

/** junifer's request. */
const FALLBACK_BYTES = 8 * GIB;

/** A scheduler kills a job at its limit, and the estimate may be a third too low. */
const SAFETY_FACTOR = 2;

/** A registered file is held by the command, by each thread, and once more when it is decoded. */
const COPIES_OF_A_FILE = 3;

const SAMPLED_ELEMENTS = 4;

export const budgetOf = (requestBytes: number): number => Math.floor(0.9 * requestBytes);

export interface Workload {
  readonly elements: readonly Element[];
  /** Elements at a time. */
  readonly jobs: number;
  /** Of the atlases and transforms. */
  readonly fileBytes: number;
}

export async function estimateRequest(file: string, flags: PipelineFlags, demand: Workload): Promise<number> {
  const validate = (elements: readonly Element[], jobs: number, memory: number): Promise<Followed> =>
    submit(
      file,
      { ...flags, selectors: exactly(elements), jobs, memory },
      {
        computing: true,
        send: (gateway, request, call) => gateway.validate(request, call),
        receive: (responses) => follow(responses, { file, verbose: Infinity, listing: true }),
      },
    );
  const { outcomes, summary } = await validate(demand.elements, demand.jobs, demand.jobs * AMPLE_BYTES);
  if (outcomes.some(({ warnings }) => warnings.includes(NOT_FETCHED))) {
    say("warning: Files that are not fetched give no estimate, so each job asks for 8G. Set `queue.mem`.");
    return FALLBACK_BYTES;
  }
  const ready = outcomes.filter(({ state }) => state === ElementState.READY).map(({ element }) => element);
  const failing = outcomes.find(({ state }) => state === ElementState.FAILED);
  if (failing)
    say(`warning: ${outcomes.length - ready.length} of the queued elements will fail as they are: ${failing.reason}`);
  let request =
    Math.ceil((SAFETY_FACTOR * summary.memoryBytes + COPIES_OF_A_FILE * demand.fileBytes) / ROUNDING_BYTES) *
    ROUNDING_BYTES;

  // Some steps only check that they fit into what is allowed, and add nothing to the estimate.
  const sample = ready.filter((_, i) => i % Math.ceil(ready.length / SAMPLED_ELEMENTS) === 0);
  const jobs = Math.min(demand.jobs, sample.length);
  const fits = async (): Promise<boolean> =>
    (await validate(sample, jobs, Math.floor(Math.max((budgetOf(request) * jobs) / demand.jobs, ROUNDING_BYTES))))
      .summary.failed === 0;
  while (sample.length > 0 && request < demand.jobs * AMPLE_BYTES && !(await fits())) request *= 2;
  return request;
}
