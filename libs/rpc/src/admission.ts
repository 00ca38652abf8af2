/** A first-come, first-served semaphore over slots and memory. */
import type { Call, GetCapacityResponse } from "@fornix/contracts";
import { FornixError } from "@fornix/errors";

export interface AdmissionLimits {
  readonly slots: number;
  readonly memoryBytes: number;
}

export interface Admission extends AdmissionLimits {
  /**
   * Waits for a slot and some bytes, and gives the function that frees them. Calls of the same `call.work` share one
   * slot, so that an element never waits for itself.
   */
  enter(bytes: number, call: Call): Promise<() => void>;
  load(): Omit<GetCapacityResponse, "instance">;
}

interface Reservation {
  readonly work: string | undefined;
  readonly bytes: number;
  readonly granted: Promise<void>;
  readonly grant: () => void;
  calls: number;
}

/** Each waiting call holds its request in memory. */
const MAX_WAITING = 1000;

/** `limits` is read again whenever a call starts or ends. */
export function createAdmission(limits: AdmissionLimits, maxWaiting = MAX_WAITING): Admission {
  const { slots, memoryBytes } = limits;
  const [working, waiting] = [new Set<Reservation>(), new Set<Reservation>()];
  const reserved = (): number => [...working].reduce((sum, { bytes }) => sum + bytes, 0);

  function admit(): void {
    // Nobody overtakes, or a large claim would wait for ever.
    for (const claim of waiting) {
      if (working.size > 0 && (working.size >= limits.slots || reserved() + claim.bytes > limits.memoryBytes)) return;
      waiting.delete(claim);
      working.add(claim);
      claim.grant();
    }
  }

  function claimFor(bytes: number, work: string | undefined): Reservation {
    const shared = work === undefined ? undefined : [...working, ...waiting].find((claim) => claim.work === work);
    if (shared) return shared;
    if (waiting.size >= maxWaiting)
      throw new FornixError("unavailable", `${maxWaiting} calls are waiting already. Try again later.`);
    let grant = (): void => undefined;
    const granted = new Promise<void>((resolve) => (grant = resolve));
    const claim = { work, bytes: Math.min(bytes, limits.memoryBytes), granted, grant, calls: 0 };
    waiting.add(claim);
    return claim;
  }

  return {
    slots,
    memoryBytes,
    async enter(bytes, { signal, work }) {
      signal.throwIfAborted();
      const claim = claimFor(bytes, work?.id);
      claim.calls++;
      function leave(): void {
        if (--claim.calls > 0) return;
        waiting.delete(claim);
        working.delete(claim);
        admit();
      }
      admit();
      let giveUp = (): void => undefined;
      await Promise.race([
        claim.granted,
        new Promise<void>((end) => signal.addEventListener("abort", (giveUp = () => end()))),
      ]);
      signal.removeEventListener("abort", giveUp);
      if (signal.aborted) leave();
      signal.throwIfAborted();
      return leave;
    },
    load: () => ({ slots, memoryBytes, working: working.size, waiting: waiting.size, reservedBytes: reserved() }),
  };
}

/** Runs a task once it holds its permits. */
export type Semaphore = <T>(task: () => Promise<T>, permits?: number) => Promise<T>;

/** An admission in which each byte is one of `count` permits, and any number of tasks may wait. */
export function createSemaphore(count: number | (() => number)): Semaphore {
  const limits = {
    slots: Infinity,
    get memoryBytes() {
      return typeof count === "number" ? count : count();
    },
  };
  const admission = createAdmission(limits, Infinity);
  return async (task, permits = 1) => {
    const leave = await admission.enter(permits, { signal: new AbortController().signal });
    try {
      return await task();
    } finally {
      leave();
    }
  };
}
