/** Lets calls in while there is memory for them, in the order in which they came. */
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

/** Each holds its request in memory. */
const MAX_WAITING = 1000;

export function createAdmission({ slots, memoryBytes }: AdmissionLimits): Admission {
  const [working, waiting] = [new Set<Reservation>(), new Set<Reservation>()];
  const reserved = (): number => [...working].reduce((sum, { bytes }) => sum + bytes, 0);

  function admit(): void {
    // Nobody overtakes, or a large claim would wait for ever.
    for (const claim of waiting) {
      if (working.size >= slots || reserved() + claim.bytes > memoryBytes) return;
      waiting.delete(claim);
      working.add(claim);
      claim.grant();
    }
  }

  function claimFor(bytes: number, work: string | undefined): Reservation {
    const shared = work === undefined ? undefined : [...working, ...waiting].find((claim) => claim.work === work);
    if (shared) return shared;
    if (waiting.size >= MAX_WAITING)
      throw new FornixError("unavailable", `${MAX_WAITING} calls are waiting already. Try again later.`);
    let grant = (): void => undefined;
    const granted = new Promise<void>((resolve) => (grant = resolve));
    const claim = { work, bytes: Math.min(bytes, memoryBytes), granted, grant, calls: 0 };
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
