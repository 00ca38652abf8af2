import { isMainThread } from "node:worker_threads";
import type { Interceptor } from "@fornix/rpc";
import { observingCalls, relayFromThread } from "@fornix/rpc/telemetry";

/**
 * What is put around every service's calls. Each thread has its own lists.
 *
 * - `server`: once around each implementation in this process, whether it is called over gRPC or directly.
 * - `client`: around each call to another process.
 */
export const INTERCEPTORS: Readonly<Record<"server" | "client", Interceptor[]>> = { server: [], client: [] };

/** Before the services are put together. */
export function observeCalls(): void {
  for (const side of ["server", "client"] as const) INTERCEPTORS[side].unshift(observingCalls(side));
}

// A worker thread does as its main thread does.
if (!isMainThread && relayFromThread()) observeCalls();
