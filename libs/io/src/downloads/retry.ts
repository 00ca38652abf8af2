/** When to ask a host again, and when to leave it alone. */
import { setTimeout } from "node:timers/promises";
import { FornixError } from "@fornix/errors";

/** Retries in a row that bring no new byte. */
const MAX_RETRIES = 4;
/** Attempts in all, so that a host that sends a few bytes each time cannot hold a job for ever. */
const MAX_ATTEMPTS = 200;
/** The wait before the first retry. It doubles with each further one. */
const RETRY_BASE_DELAY_MS = 250;
/** The longest `Retry-After` that is waited for. Past it, another route is the quicker way. */
const MAX_RETRY_AFTER_MS = 120_000;
/** How long a host's failure is remembered. Otherwise each file and each element would wait for it again. */
const HOST_COOLDOWN_MS = 60_000;

/** A failure that may pass: a busy or failing host, or a broken transfer. */
export class TransientError extends FornixError {
  constructor(
    why: string,
    readonly retryAfterMs = 0,
  ) {
    super("unavailable", why);
  }
}

/** The wait that a `Retry-After` header asks for, in seconds or as a date. `date` is the host's clock, if it says. */
export function parseRetryAfter(header = "", date = ""): number {
  if (/^\d+(\.\d+)?$/.test(header.trim())) return 1000 * Number(header);
  return Math.max(0, Date.parse(header) - (Date.parse(date) || Date.now())) || 0;
}

/** By origin: the hosts that are not asked for now, and those that get one attempt for each file. */
const avoided = new Map<string, { until: number; why: string }>();
const failingUntil = new Map<string, number>();

export function avoidHost(origin: string, why: string, ms = HOST_COOLDOWN_MS): void {
  avoided.set(origin, { until: performance.now() + ms, why });
}

export function refuseAvoidedHost(origin: string): void {
  const { until = 0, why = "" } = avoided.get(origin) ?? {};
  if (performance.now() < until) throw new FornixError("unavailable", why);
}

/** Repeats `attempt` while it throws a TransientError. `progress` counts the bytes at hand. */
export async function withRetries(
  origin: string,
  attempt: () => Promise<void>,
  progress: () => number,
  signal: AbortSignal | undefined,
): Promise<void> {
  let [retries, furthest] = [0, 0];
  for (let attempts = 1; ; attempts++) {
    try {
      await attempt();
      return void failingUntil.delete(origin);
    } catch (error) {
      signal?.throwIfAborted();
      if (!(error instanceof TransientError)) throw error;
      const { message, retryAfterMs } = error;
      const seconds = (ms: number): string => `${Math.ceil(ms / 1000)} s`;
      if (retryAfterMs > MAX_RETRY_AFTER_MS) {
        const why = `${message}, and it asks for a wait of ${seconds(retryAfterMs)}`;
        avoidHost(origin, why, retryAfterMs);
        throw new FornixError("unavailable", why);
      }
      if (progress() > furthest) [retries, furthest] = [0, progress()];
      const hopeless = furthest === 0 && performance.now() < (failingUntil.get(origin) ?? 0);
      if (hopeless || retries === MAX_RETRIES || attempts === MAX_ATTEMPTS) {
        failingUntil.set(origin, performance.now() + HOST_COOLDOWN_MS);
        if (retryAfterMs > 0) avoidHost(origin, message, retryAfterMs);
        throw error;
      }
      // The random part keeps many jobs from coming back together.
      const delayMs = Math.max(retryAfterMs, RETRY_BASE_DELAY_MS * 2 ** retries++ * (1 + Math.random() / 8));
      if (delayMs >= 1000) process.stderr.write(`${origin}: ${message}. Trying again in ${seconds(delayMs)}.\n`);
      await setTimeout(delayMs, undefined, { signal });
    }
  }
}
