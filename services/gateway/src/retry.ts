import { setTimeout } from "node:timers/promises";
import type { Call } from "@fornix/contracts";
import { asFornixError, FornixError } from "@fornix/errors";

/** The waits between attempts. Together they outlast the restart of a service. */
const RETRY_DELAYS_MS: readonly number[] = [500, 1000, 2000, 4000, 8000, 15_000];

/** Retries after a transient error, and after no other. The work must be safe to repeat. */
export async function withRetry<T>(work: () => Promise<T>, { signal }: Call, delaysMs = RETRY_DELAYS_MS): Promise<T> {
  for (let attempts = 1; ; attempts++) {
    try {
      return await work();
    } catch (thrown) {
      const { kind, message } = asFornixError(thrown);
      if (kind !== "unavailable" || signal.aborted) throw thrown;
      if (attempts > delaysMs.length) throw new FornixError(kind, `${message} It was tried ${attempts} times.`);
      // Elements that failed together do not come back together.
      await setTimeout(delaysMs[attempts - 1] * (0.75 + Math.random() / 2), undefined, { signal });
    }
  }
}
