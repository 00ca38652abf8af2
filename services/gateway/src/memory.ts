import { hasReason } from "@fornix/errors";
import type { Semaphore } from "./parallel.js";

export interface MemoryShares {
  readonly elementBytes: number;
  /** How many such shares there are, for an element that needs more than one. */
  readonly shares: number;
  /** Elements fetch their files before it is their turn to compute, and may be stored after it. */
  readonly semaphore: Semaphore;
}

/**
 * Has `work` done in its turn, within one share of the memory, where buffers spill to disk. If its arrays do not fit,
 * which shows before they are made, it queues again for twice as many shares.
 */
export async function withEnoughMemory<T>(
  { elementBytes, shares, semaphore }: MemoryShares,
  work: (bytes: number) => Promise<T>,
): Promise<T> {
  for (let taken = 1; ; taken = Math.min(2 * taken, shares)) {
    try {
      return await semaphore(() => work(taken * elementBytes), taken);
    } catch (error) {
      if (taken >= shares || !hasReason(error, "needs-memory")) throw error;
    }
  }
}
