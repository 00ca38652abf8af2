/** The commands for runs that a gateway keeps. */
import type { Call, Gateway, Run } from "@fornix/contracts";
import { counted, required } from "@fornix/errors";
import { countsOf, runToJson, stateOf } from "@fornix/gateway/web/json";
import { loadPipeline } from "@fornix/pipeline";
import { type Command, InvalidArgumentError } from "commander";
import { describeProblem, follow } from "../follow.js";
import { gatewayOption, jobsOption, memoryOption, verboseOption, verbosityOf } from "../options.js";
import { EXIT_STATUS, formatDuration, print, printJson, printTable, say } from "../output.js";
import { printRun } from "../print-run.js";
import { eventsOfRun, submitRun } from "../remote-run.js";
import { adoptOption, elementOption, interruptibly, optionsOf, type PipelineFlags } from "../submit.js";
import { asFile, checkOutput } from "./export.js";

const getRun = async (gateway: Gateway, id: string, call: Call): Promise<Run> =>
  required((await gateway.getRun({ id }, call)).run, "The run");

async function submit(file: string, flags: PipelineFlags & { force?: boolean; requestId?: string }): Promise<void> {
  const { pipeline, modules } = loadPipeline(file);
  const request = { pipeline, options: { ...optionsOf(flags), force: flags.force ?? false } };
  const kept = "If the run was submitted it goes on: see `fornix runs list`.";
  await interruptibly(flags, { kept, modules }, async (gateway, call) => {
    const { id } = await submitRun(gateway, request, call, flags.requestId);
    const { warnings, progress } = verbosityOf(flags.verbose);
    // Staying until the plan is known shows a wrong pipeline while the user is still there.
    for await (const response of eventsOfRun(gateway, id, call)) {
      const event = response.event?.event;
      if (event?.$case === "problem" && (warnings || !event.problem.warning)) say(describeProblem(file, event.problem));
      if (event?.$case !== "plan") continue;
      if (progress) say(`Submitted ${counted(event.plan.elements, "element")}. To follow: fornix runs watch ${id}`);
      break;
    }
    if (flags.json) printJson(runToJson(await getRun(gateway, id, call)));
    else print(id);
  });
}

async function list(flags: PipelineFlags & { limit: number }): Promise<void> {
  const runs: Run[] = [];
  let pageToken = "";
  await interruptibly(flags, {}, async (gateway, call) => {
    do {
      const page = await gateway.listRuns({ pageSize: flags.limit - runs.length, pageToken }, call);
      runs.push(...page.runs);
      pageToken = page.nextPageToken;
    } while (pageToken && runs.length < flags.limit);
  });
  if (pageToken) say("There are older runs. Raise --limit to see them.");
  if (flags.json) return printJson(runs.map(runToJson));
  const rows = runs.map((run) => {
    const { succeeded, failed } = countsOf(run);
    return [run.id, stateOf(run), `${succeeded}/${run.elements}`, String(failed), run.submitted, run.name];
  });
  printTable([["ID", "STATE", "STORED", "FAILED", "SUBMITTED", "PIPELINE"], ...rows]);
}

function printOne(run: Run, json?: boolean): void {
  if (json) return printJson(runToJson(run));
  const { succeeded, failed, skipped, pending, location, seconds } = countsOf(run);
  const rows = [
    ["Run", run.id],
    ["State", stateOf(run)],
    ["Pipeline", run.name],
    ["Submitted", run.submitted],
    ["Ended", run.ended && `${run.ended}, after ${formatDuration(seconds)}`],
    ["Elements", run.elements ? `${succeeded} stored, ${failed} failed, ${skipped} skipped, ${pending} pending` : ""],
    ["Features", run.features.map(({ name }) => name).join(", ")],
    ["Store", location],
    ["Error", run.error],
  ];
  printTable(rows.filter(([, value]) => value));
}

const show = (id: string, flags: PipelineFlags): Promise<void> =>
  interruptibly(flags, {}, async (gateway, call) => printOne(await getRun(gateway, id, call), flags.json));

const cancel = (id: string, flags: PipelineFlags): Promise<void> =>
  interruptibly(flags, {}, async (gateway, call) =>
    printOne(required((await gateway.cancelRun({ id }, call)).run, "The run"), flags.json),
  );

const watch = (id: string, flags: PipelineFlags): Promise<void> =>
  interruptibly(flags, { kept: "The run goes on." }, async (gateway, call) => {
    const { name: file } = await getRun(gateway, id, call);
    printRun(await follow(eventsOfRun(gateway, id, call), { file, verbose: flags.verbose }), file, flags.json);
  });

async function results(id: string, flags: PipelineFlags & { feature?: string; output?: string }): Promise<void> {
  const asked = { ...flags, feature: [flags.feature ?? ""] };
  checkOutput(id, asked);
  await interruptibly(flags, {}, async (remote, call) => {
    const { storeOfRun } = await import("@fornix/results/exports");
    return asFile(storeOfRun(remote, id, call), asked);
  });
}

function parseLimit(text: string): number {
  if (!/^[1-9]\d{0,5}$/.test(text)) throw new InvalidArgumentError("Write a whole number from 1 to 999999.");
  return Number(text);
}

export function addRunsCommand(program: Command): void {
  const runs = program.command("runs").description("submit runs to a gateway, and look after them");
  const command = (usage: string, description: string): Command =>
    runs
      .command(usage)
      .description(description)
      .addOption(gatewayOption())
      .option("--json", "print JSON")
      .hook("preAction", (own) => {
        if (!own.opts().gateway) own.error("error: Runs are kept by a gateway. Name it with --gateway.");
      });

  command("submit <file>", "queue a pipeline, and print the run's id once the pipeline has been checked")
    .addOption(elementOption())
    .addOption(jobsOption())
    .addOption(memoryOption())
    .addOption(verboseOption())
    .addOption(adoptOption())
    .option("--force", "also compute what is up to date")
    .option("--request-id <text>", "makes the command safe to repeat: the same text gives the same run")
    .action(submit);
  command("list", "list your runs, newest first").option("--limit <n>", "at most so many", parseLimit, 20).action(list);
  command("show <id>", "show how a run stands").action(show);
  command("watch <id>", "follow a run from its start to its end; Ctrl-C leaves it running")
    .addOption(verboseOption())
    .addHelpText("after", EXIT_STATUS)
    .action(watch);
  command("cancel <id>", "stop a run, and keep what it finished").action(cancel);
  command("results <id>", "write a feature of a run's elements as a table or a stack of maps")
    .option("--feature <name>", "the feature's name or id, if the run has several")
    .option(
      "-o, --output <path>",
      "a .tsv, .csv or .parquet file, or .nii.gz, .dscalar.nii or .func.gii for maps (default: TSV on standard output)",
    )
    .action(results);
}
