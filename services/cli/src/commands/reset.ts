import { jobRemover } from "@fornix/jobs/queue";
import type { Command } from "commander";
import { follow } from "../follow.js";
import { print, printJson, warn } from "../output.js";
import { pipelineCommand, type PipelineFlags, submit } from "../submit.js";

async function reset(file: string, { dryRun = false, ...flags }: PipelineFlags & { dryRun?: boolean }): Promise<void> {
  const removeJobs = await jobRemover(file, dryRun, warn);
  const { summary } = await submit(file, flags, {
    send: (gateway, { pipeline }, call) => gateway.resetResults({ pipeline, dryRun }, call),
    receive: (responses) => follow(responses, { file, verbose: flags.verbose }),
  });
  const removed = [...summary.removed, ...removeJobs()];
  if (flags.json) return printJson({ removed, dry_run: dryRun });
  for (const path of removed) print(`${dryRun ? "Would remove" : "Removed"} ${path}`);
  if (removed.length === 0) print("There is nothing to remove.");
}

export function addResetCommand(program: Command): void {
  pipelineCommand(
    program,
    "reset",
    "remove the results and job folders that fornix wrote for a pipeline, and nothing else",
  )
    .option("--dry-run", "only list what would be removed")
    .action(reset);
}
