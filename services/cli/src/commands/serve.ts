import { once } from "node:events";
import { setTimeout } from "node:timers/promises";
import type { FornixError } from "@fornix/errors";
import { log } from "@fornix/rpc/telemetry";
import type { Command } from "commander";
import { capacityOf } from "../options.js";
import { GRPC } from "../../../host/src/server/grpc.js";
import { HTTP } from "../../../host/src/server/http.js";
import type { Part, Started } from "../../../host/src/server/part.js";
import { databaseOption, openQueue, type RunsFlags } from "../../../host/src/server/runs.js";
import { type ServeFlags, serveOptions, loadSettings } from "../../../host/src/server/settings.js";
import { observeServer } from "../../../host/src/telemetry.js";
import { ROLES } from "../../../host/src/topology.js";
import { wire } from "../../../host/src/wire.js";

/** In the order in which they start. */
const PARTS: readonly Part[] = [HTTP, GRPC];

const warn = (message: string): void => log("warning", message);
const onDefect = ({ message, cause }: FornixError): void =>
  log("error", message, { stack: cause instanceof Error ? cause.stack : String(cause) });

/** SIGTERM starts the draining. SIGINT, or a second signal, ends the server at once. */
function listenForSignals(): { draining: AbortSignal; urgent: AbortSignal } {
  const [draining, urgent] = [new AbortController(), new AbortController()];
  function hear(signal: NodeJS.Signals): void {
    if (urgent.signal.aborted) process.exit();
    if (signal === "SIGINT" || draining.signal.aborted) urgent.abort();
    draining.abort();
  }
  process.on("SIGINT", hear).on("SIGTERM", hear);
  return { draining: draining.signal, urgent: urgent.signal };
}

export async function serve(names: readonly string[], flags: ServeFlags & RunsFlags): Promise<void> {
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
    const server = { ...settings, flags, wired, telemetry, served: [...wired.served], draining, onDefect };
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

export function addServeCommand(program: Command): void {
  const command = program
    .command("serve")
    .description("run services behind gRPC")
    .argument("[services...]", `any of ${ROLES.join(", ")} (default: all that --connect does not name)`)
    .action(serve);
  for (const option of [...serveOptions(), databaseOption(), ...PARTS.flatMap((part) => part.options?.() ?? [])])
    command.addOption(option);
}
