/**
 * A small process that clears up after a session whose thread was terminated or whose process was killed, when no
 * `finally` runs. It acts once its standard input closes, which the system sees to in either case.
 */
import { spawn } from "node:child_process";
import { inheritedVariables } from "./settings.js";

/** What is running now. */
export interface Running {
  readonly group?: number;
  /** A command that stops what lives outside the group, such as a Docker container. */
  readonly stop?: readonly string[];
}

export interface Watchdog {
  watch(running: Running): void;
  /** For when the session has cleared up after itself. */
  dismiss(): void;
}

const SCRIPT = `
let told = "{}\\n";
process.stdin.on("data", (text) => (told += text)).on("close", () => {
  const { group, stop } = JSON.parse(told.split("\\n").at(-2));
  try { if (group) process.kill(-group, "SIGKILL"); } catch {}
  if (stop) require("node:child_process").spawnSync(stop[0], stop.slice(1), { timeout: 30000 });
  require("node:fs").rmSync(process.argv[1], { recursive: true, force: true, maxRetries: 5 });
});`;

export function startWatchdog(folder: string): Watchdog {
  const child = spawn(process.execPath, ["-e", SCRIPT, folder], {
    env: { ...inheritedVariables(), NODE_OPTIONS: "" },
    detached: true,
    stdio: ["pipe", "ignore", "ignore"],
  });
  // A session goes on even if its watchdog fails.
  for (const emitter of [child, child.stdin]) emitter.on("error", () => undefined);
  return {
    watch: (running) => void child.stdin.write(`${JSON.stringify(running)}\n`),
    dismiss: () => void child.kill("SIGKILL"),
  };
}
