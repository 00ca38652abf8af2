/** A lock between processes, on any machines that share a folder. It is a directory whose holder renews its time. */
import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { codeOf } from "@fornix/errors";
import { fileError } from "./file-error.js";

export interface LockOptions {
  /** A lock that has not been renewed for this long belongs to a process that died. Default: a minute. */
  readonly staleMs?: number;
  /**
   * For a lock that only saves repeated work. The work is done without it if it cannot be made, and once its holder has
   * ended: if the holder failed, those in a queue would all fail one after the other.
   */
  readonly optional?: boolean;
  readonly signal?: AbortSignal;
}

const POLL_INTERVAL_MS = 100;
const HEARTBEAT_INTERVAL_MS = 3_000;

const ignore = (): undefined => undefined;

/** Does `work` while no other process does so under the same `path`. */
export async function withLock<T>(path: string, options: LockOptions, work: () => Promise<T>): Promise<T> {
  const { staleMs = 60_000, optional, signal } = options;
  const { lock } = (await import("proper-lockfile")).default;
  // Node ignores this signal, so that a write past `ulimit -f` is an error. The library would end the process on it.
  if (!process.listeners("SIGXFSZ").includes(ignore)) process.on("SIGXFSZ", ignore);
  const settings = {
    lockfilePath: path,
    realpath: false,
    stale: staleMs,
    update: HEARTBEAT_INTERVAL_MS,
    // The default ends the process when another takes the lock over.
    onCompromised: ignore,
  };
  for (;;) {
    let unlock: (() => Promise<void>) | undefined;
    try {
      unlock = await lock(path, settings);
    } catch (error) {
      if (codeOf(error) !== "ELOCKED") {
        if (optional) return work();
        throw fileError("write", path, error);
      }
    }
    if (unlock) return work().finally(() => unlock().catch(ignore));
    await sleep(POLL_INTERVAL_MS, undefined, { signal });
    if (optional && !existsSync(path)) return work();
  }
}
