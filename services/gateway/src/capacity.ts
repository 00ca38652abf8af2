import { formatBytes, needsMemory } from "@fornix/errors";

export interface Capacity {
  readonly jobs: number;
  /** For the whole process. */
  readonly memoryBytes: number;
  /** The delays before an element is retried after a transient error, if not the default. */
  readonly retryDelaysMs?: readonly number[];
  /** On a server: how many elements all replicas of markers take at once, now. They then share out their own memory. */
  readonly slots?: () => number;
}

const MIB = 2 ** 20;

// Resident sizes, measured: the main thread with the HDF5 library, and a worker with its frames in flight.
const PROCESS_BYTES = 130 * MIB;
const WORKER_BYTES = 90 * MIB;
const MIN_ELEMENT_BYTES = 32 * MIB;

/** What the program itself takes with this many elements in progress. */
export const overheadBytes = (jobs: number): number => PROCESS_BYTES + jobs * WORKER_BYTES;

/** How many elements to work on at once, and the memory for the arrays of each. */
export function shareOut({ jobs: wanted, memoryBytes }: Capacity): { jobs: number; elementBytes: number } {
  const jobs = Math.min(wanted, Math.floor((memoryBytes - PROCESS_BYTES) / (WORKER_BYTES + MIN_ELEMENT_BYTES)));
  if (jobs < 1) {
    const least = formatBytes(overheadBytes(1) + MIN_ELEMENT_BYTES);
    throw needsMemory(
      `fornix needs at least ${least} of memory, but may use ${formatBytes(memoryBytes)}. Raise --memory.`,
    );
  }
  return { jobs, elementBytes: Math.floor((memoryBytes - overheadBytes(jobs)) / jobs) };
}
