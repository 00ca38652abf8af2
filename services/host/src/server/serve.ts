/** Runs services behind gRPC and HTTP until the process is told to stop. */
import { once } from "node:events";
import { setTimeout } from "node:timers/promises";
import type { FornixError } from "@fornix/errors";
import { log, startTelemetry, type Telemetry } from "@fornix/rpc/telemetry";
import { capacityOf } from "../capacity.js";
import { observeCalls } from "../interceptors.js";
import type { Topology } from "../topology.js";
import { wire } from "../wire.js";
import { GRPC } from "./grpc.js";
import { HTTP } from "./http.js";
import type { Part, Started } from "./part.js";
import { openQueue } from "./runs.js";
import { loadSettings, type ServeFlags } from "./settings.js";

/** In the order in which they start. */
const PARTS: readonly Part[] = [HTTP, GRPC];

const warn = (message: string): void => log("warning", message);
const onDefect = ({ message, cause }: FornixError): void =>
  log("error", message, { stack: cause instanceof Error ? cause.stack : String(cause) });

export interface ServeHooks {
  /** Receives a line for each address that the server listens on. */
  readonly announce: (line: string) => void;
  /** Called once the services are wired. `draining` starts the shutdown, and `urgent` cuts it short. */
  readonly listenForSignals: () => { draining: AbortSignal; urgent: AbortSignal };
}

/** Starts telemetry, which must come before the wiring. */
function observeServer({ local }: Topology, { http, logLevel }: ServeFlags): Promise<Telemetry> {
  observeCalls();
  return startTelemetry({
    name: local.length === 1 ? `fornix-${local[0]}` : "fornix",
    logLevel,
    metrics: http && { isGateway: local.includes("gateway") },
    warn: (message) => log("warning", message),
  });
}

export async function serve(
  names: readonly string[],
  flags: ServeFlags,
  { announce, listenForSignals }: ServeHooks,
): Promise<void> {
  const settings = await loadSettings(names, flags, warn);
  const telemetry = await observeServer(settings.topology, flags);
  const queue = settings.topology.local.includes("gateway") ? await openQueue(settings, flags, onDefect) : undefined;
  const started: Started[] = queue ? [queue] : [];
  try {
    const wired = await wire(settings.topology, capacityOf(flags), queue?.start);
    // The queue's last work needs the services, so they are closed after it.
    started.unshift(wired);
    wired.warm();
    const { draining, urgent } = listenForSignals();
    const server = { ...settings, flags, wired, telemetry, draining, onDefect, announce };
    for (const part of PARTS) started.push((await part.start(server)) ?? {});
    if (!draining.aborted) await once(draining, "abort");
    await Promise.race([
      Promise.all(started.map(async (part) => part.drain?.())),
      setTimeout(flags.drain * 1000, undefined, { signal: urgent, ref: false }).catch(() => undefined),
    ]);
  } finally {
    for (const part of started.reverse()) await part.close?.();
    await telemetry.stop();
  }
}
