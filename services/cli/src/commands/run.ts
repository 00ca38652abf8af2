import type { Command } from "commander";
import { counted, formatBytes } from "@fornix/errors";
import { type DataladFlags, withDataladOptions } from "../datalad/options.js";
import { follow, quoted } from "../follow.js";
import { jobsOption, memoryOption } from "../options.js";
import { EXIT, EXIT_STATUS, print, printJson } from "../output.js";
import { asJson, describeReplacing, printFeaturesAndFailures, printRun } from "../print-run.js";
import { submitAndWatch } from "../remote-run.js";
import { adoptOption, elementOption, pipelineCommand, submit } from "../submit.js";
import { addRunsCommand } from "./runs.js";

export interface RunFlags extends DataladFlags {
  readonly force?: boolean;
}

export async function run(file: string, flags: RunFlags): Promise<void> {
  if (flags.recorded) return (await import("../datalad/recorded.js")).replay("run", file, flags);
  if (flags.datalad)
    return printRun(
      await (await import("../datalad/run.js")).runInDataset(file, flags),
      `--datalad ${file}`,
      flags.json,
    );
  const followed = await submit(file, flags, {
    computing: true,
    kept: "The elements that had finished are stored. Run again to go on.",
    send: (gateway, { pipeline, options }, call) => {
      const request = { pipeline, options: { ...options, force: flags.force ?? false } };
      return flags.gateway ? submitAndWatch(gateway, request, call) : gateway.run(request, call);
    },
    receive: (responses) => follow(responses, { file, verbose: flags.verbose }),
  });
  printRun(followed, file, flags.json);
}

async function validate(file: string, flags: RunFlags): Promise<void> {
  const followed = await submit(file, flags, {
    computing: true,
    send: (gateway, request, call) => gateway.validate(request, call),
    receive: (responses) => follow(responses, { file, verbose: flags.verbose }),
  });
  const { plan, outcomes, summary } = followed;
  process.exitCode = summary.failed > 0 ? EXIT.failed : EXIT.ok;
  const { forecast } = summary;
  if (flags.json) {
    return printJson({
      ...asJson(followed),
      jobs: plan.jobs,
      memory_bytes: summary.memoryBytes,
      replaced_results: forecast?.replacedResults,
      disk_bytes: forecast?.diskBytes,
      free_disk_bytes: forecast?.freeBytes,
    });
  }
  print(`${file} is valid, and ${summary.succeeded} of its ${counted(plan.elements, "element")} can run.`);
  print(`Elements (${plan.elementKeys.join(",")}): ${quoted(outcomes)}`);
  printFeaturesAndFailures(followed, "would fail");
  print(`Estimated memory: ${formatBytes(summary.memoryBytes)}, with ${counted(plan.jobs, "element")} at a time.`);
  if (!forecast) return;
  const free = forecast.freeBytes === undefined ? "" : `, with ${formatBytes(forecast.freeBytes)} free`;
  print(`Estimated disk: ${formatBytes(forecast.diskBytes)} beside the store${free}.`);
  print(`A run would replace ${describeReplacing(forecast)}.`);
}

export function addRunCommands(program: Command): void {
  const working = (name: string, description: string): Command =>
    pipelineCommand(program, name, description)
      .addOption(elementOption())
      .addOption(jobsOption())
      .addOption(memoryOption());

  withDataladOptions(working("run", "compute and store the features that are missing or stale"))
    .option("--force", "also compute what is up to date")
    .addOption(adoptOption())
    .addHelpText("after", EXIT_STATUS)
    .action(run);
  working("validate", "check a pipeline and its elements without reading voxels, and estimate memory and disk").action(
    validate,
  );
  addRunsCommand(program);
}
