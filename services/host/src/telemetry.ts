/** Where telemetry meets the commands. Unless it is started, no call passes through it. */
import { log, startTelemetry, type Telemetry, tracingWanted } from "@fornix/rpc/telemetry";
import type { Command } from "commander";
import { EXIT, say } from "../../cli/src/output.js";
import type { ServeFlags } from "./server/settings.js";
import { observeCalls } from "./interceptors.js";
import type { Topology } from "./topology.js";

/** Before its services are put together. */
export function observeServer({ local }: Topology, { http, logLevel }: ServeFlags): Promise<Telemetry> {
  observeCalls();
  return startTelemetry({
    name: local.length === 1 ? `fornix-${local[0]}` : "fornix",
    logLevel,
    metrics: http && { isGateway: local.includes("gateway") },
    warn: (message) => log("warning", message),
  });
}

/** Makes one trace of a command, except of `serve`. The function that it gives ends the trace and sends it. */
export function traceCommands(program: Command): () => Promise<void> {
  let telemetry: Telemetry | undefined;
  program.hook("preSubcommand", async (_, command) => {
    if (command.name() === "serve" || !tracingWanted()) return;
    observeCalls();
    const warn = (message: string): void => say(`warning: ${message}`);
    telemetry = await startTelemetry({ name: "fornix", command: `fornix ${command.name()}`, warn });
  });
  return async () => {
    const { exitCode } = process;
    const status = !exitCode ? "ok" : exitCode === EXIT.interrupted ? "cancelled" : "failed";
    await telemetry?.stop({ status, message: `Exit status ${exitCode}` });
  };
}
