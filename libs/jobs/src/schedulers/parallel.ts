import { availableParallelism, hostname, totalmem } from "node:os";
import { codeOf } from "@fornix/errors";
import { lines, submitScript } from "../scripts.js";
import type { Scheduler, Workload } from "./scheduler.js";

function slotsFor({ settings, memoryBytes }: Workload): number {
  const memory = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  const fitting = Math.floor(Math.min(availableParallelism() / settings.cpus, memory / memoryBytes));
  return settings.max_parallel ?? Math.max(fitting, 1);
}

/** A handle is "PID HOST" of `submit.sh`, which waits for the jobs. */
const partsOf = (handle: string): { pid: number; host: string } => ({
  pid: parseInt(handle),
  host: handle.slice(handle.indexOf(" ") + 1),
});

function isAlive(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}

export const parallel: Scheduler = {
  program: "parallel",

  files(workload) {
    const { collect } = workload.settings;
    const body = lines(
      'echo "$$ $(uname -n)" >state/submitted',
      "rm -f state/ended",
      "trap ': >state/ended' EXIT",
      "if [ -t 2 ]; then set -- --bar; else set --; fi",
      "status=0",
      `seq 0 ${workload.count - 1} |`,
      `  parallel --plain "$@" --jobs ${slotsFor(workload)} --joblog logs/scheduler.log ./run.sh || status=1`,
      collect === "yes" && "./collect.sh || status=1",
      collect === "on_success_only" && 'if [ "$status" = 0 ]; then ./collect.sh || status=1; fi',
      'exit "$status"',
    );
    return [submitScript(workload.launch, body)];
  },

  isActive(_, [handle]) {
    const { pid, host } = partsOf(handle);
    return Promise.resolve(host === hostname() ? isAlive(pid) : undefined);
  },

  cancel: (_, [handle]) => `pkill -P ${partsOf(handle).pid}`,
};
