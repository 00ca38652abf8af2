import { retryWithMoreMemory, type Semaphore } from "@fornix/rpc";

export interface MemoryShares {
  readonly elementBytes: number;
  /** How many such shares there are, for an element that needs more than one. */
  readonly shares: number;
  /** One permit for each share. An element holds it only to compute, not to fetch its files. */
  readonly semaphore: Semaphore;
}

/** Runs `work` within one share of the memory. If its arrays do not fit, it queues again for twice as many shares. */
export function withEnoughMemory<T>(
  { elementBytes, shares, semaphore }: MemoryShares,
  work: (bytes: number) => Promise<T>,
): Promise<T> {
  return retryWithMoreMemory({ first: 1, max: shares }, (taken) => semaphore(() => work(taken * elementBytes), taken));
}
