import { ElementState } from "@fornix/contracts";
import { counted } from "@fornix/errors";
import { namesRiaStore } from "@fornix/pipeline";
import type { Command } from "commander";
import type { Collected } from "../datalad/collect.js";
import { type DataladFlags, withDataladOptions } from "../datalad/options.js";
import { byReason, describePartlyExcluded, findExcluded, follow, outcomeToJson } from "../follow.js";
import { EXIT, print, printJson } from "../output.js";
import { elementOption, pipelineCommand, submit } from "../submit.js";

async function gather(file: string, flags: DataladFlags): Promise<Collected> {
  if (flags.datalad || namesRiaStore(file)) return (await import("../datalad/collect.js")).collectDataset(file, flags);
  return submit(file, flags, {
    send: (gateway, request, call) => gateway.collectResults(request, call),
    receive: (responses) => follow(responses, { file, verbose: flags.verbose, listing: true }),
  });
}

export async function collect(file: string, flags: DataladFlags): Promise<void> {
  if (flags.recorded) return (await import("../datalad/recorded.js")).replay("collect", file, flags);
  const collected = await gather(file, flags);
  const { outcomes, summary, branches } = collected;
  const { wholly, partly } = findExcluded(collected);
  const excluded = new Set(wholly);
  const kept = outcomes.filter((outcome) => outcome.state === ElementState.SKIPPED && !excluded.has(outcome));
  const gaps = outcomes.filter(({ state }) => state === ElementState.PENDING || state === ElementState.FAILED);
  const { location } = summary;
  const complete = outcomes.length - gaps.length;
  process.exitCode = gaps.length > 0 ? EXIT.failed : EXIT.ok;
  if (flags.json)
    return printJson({
      location,
      complete,
      ...(summary.unchecked && { unchecked: true }),
      gaps: gaps.map(outcomeToJson),
      stale: kept.map(outcomeToJson),
      excluded: [...wholly, ...partly].map(outcomeToJson),
      branches,
    });
  const found = summary.unchecked ? " that were found, unchecked," : "";
  print(`Collected ${complete} of ${counted(outcomes.length, "element")}${found} in ${location}.`);
  if (wholly.length > 0)
    print([`Of these, excluded and so without results (${wholly.length}):`, ...byReason(wholly)].join("\n"));
  for (const line of describePartlyExcluded(partly, "excluded")) print(line);
  if (kept.length > 0) print([`Collected, but not up to date (${kept.length}):`, ...byReason(kept)].join("\n"));
  if (gaps.length > 0) print([`Missing or incomplete (${gaps.length}):`, ...byReason(gaps)].join("\n"));
}

export function addCollectCommand(program: Command): void {
  withDataladOptions(pipelineCommand(program, "collect", "merge the elements' files into one, and report the gaps"))
    .addOption(elementOption())
    .action(collect);
}
