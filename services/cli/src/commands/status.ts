import { elementName, elementToJson } from "@fornix/contracts";
import { stateName } from "@fornix/gateway/web/json";
import { withJobs } from "@fornix/jobs/queue";
import type { Command } from "commander";
import { follow } from "../follow.js";
import { print, printJson, printTable, warn } from "../output.js";
import { elementOption, pipelineCommand, type PipelineFlags, submit } from "../submit.js";

async function status(file: string, flags: PipelineFlags): Promise<void> {
  const statuses = await withJobs(file, warn, async () => {
    const { outcomes } = await submit(file, flags, {
      send: (gateway, request, call) => gateway.survey(request, call),
      receive: (responses) => follow(responses, { file, verbose: flags.verbose, listing: true }),
    });
    return outcomes.map((outcome) => ({ ...outcome, state: stateName(outcome) }));
  });
  if (flags.json)
    return printJson(
      statuses.map(({ element, state, reason }) => ({
        element: elementToJson(element),
        state,
        reason: reason || null,
      })),
    );
  const rows = statuses.map(({ element, state, reason }) => [
    elementName(element),
    state,
    reason.replaceAll("\n", " "),
  ]);
  printTable([["ELEMENT", "STATE", "REASON"], ...rows]);
  const countOf = (wanted: string): number => statuses.filter(({ state }) => state === wanted).length;
  const states = ["stored", "failed", "skipped", "pending", ...["queued", "running"].filter(countOf)];
  print(`${states.map((state) => `${countOf(state)} ${state}`).join(", ")}.`);
}

export function addStatusCommand(program: Command): void {
  pipelineCommand(
    program,
    "status",
    "show each element as stored, failed, skipped, pending, queued or running, with the reason",
  )
    .addOption(elementOption())
    .action(status);
}
