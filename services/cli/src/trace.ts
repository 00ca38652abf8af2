import { observeCalls } from "@fornix/host";
import { startTelemetry, type Telemetry, tracingWanted } from "@fornix/rpc/telemetry";
import type { Command } from "commander";
import { EXIT, warn } from "./output.js";

/** Makes one trace of a command, except of `serve`. The returned function ends the trace and sends it. */
export function traceCommands(program: Command): () => Promise<void> {
  let telemetry: Telemetry | undefined;
  program.hook("preSubcommand", async (_, command) => {
    if (command.name() === "serve" || !tracingWanted()) return;
    observeCalls();
    telemetry = await startTelemetry({ name: "fornix", command: `fornix ${command.name()}`, warn });
  });
  return async () => {
    const { exitCode } = process;
    const status = !exitCode ? "ok" : exitCode === EXIT.interrupted ? "cancelled" : "failed";
    await telemetry?.stop({ status, message: `Exit status ${exitCode}` });
  };
}
