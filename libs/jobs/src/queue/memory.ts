/** How much memory a job asks for, and how much of that fornix plans with. */
import { type Element, ElementState, type Outcome, type RunSummary } from "@fornix/contracts";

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

/** What a validation found. `unfetched` says that some file gave no estimate, since it is not here yet. */
export interface Validation {
  readonly outcomes: readonly (Outcome & { readonly element: Element })[];
  readonly summary: RunSummary;
  readonly unfetched: boolean;
}

export type Validate = (elements: readonly Element[], jobs: number, memoryBytes: number) => Promise<Validation>;

export async function estimateRequest(
  demand: Workload,
  validate: Validate,
  warn: (message: string) => void,
): Promise<number> {
  const { outcomes, summary, unfetched } = await validate(demand.elements, demand.jobs, demand.jobs * AMPLE_BYTES);
  if (unfetched) {
    warn("Files that are not fetched give no estimate, so each job asks for 8G. Set `queue.mem`.");
    return FALLBACK_BYTES;
  }
  const ready = outcomes.filter(({ state }) => state === ElementState.READY).map(({ element }) => element);
  const failing = outcomes.filter(({ state }) => state === ElementState.FAILED);
  if (failing.length > 0) warn(`${failing.length} of the queued elements will fail as they are: ${failing[0].reason}`);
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
