import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { loadDescriptors } from "@fornix/contracts";
import { counted } from "@fornix/errors";
import { fileError } from "@fornix/io/files";
import type { Address } from "@fornix/rpc";
import { Argument, type Command } from "commander";
import type { ContractCheck, RuleResult } from "@fornix/host/contract";
import { untilInterrupted } from "../interruption.js";
import { addressArgument } from "../options.js";
import { EXIT, print, printJson } from "../output.js";

const LABELS = { passed: "ok     ", failed: "FAILED ", skipped: "skipped" };

async function check(
  role: ContractCheck["role"],
  address: Address,
  flags: { pipeline?: string; json?: boolean },
): Promise<void> {
  const ruleResults: RuleResult[] = [];
  function tell(ruleResult: RuleResult): void {
    ruleResults.push(ruleResult);
    if (!flags.json)
      print(`${LABELS[ruleResult.state]} ${ruleResult.rule}${ruleResult.reason && `: ${ruleResult.reason}`}`);
  }
  const { checkBackEndContract } = await import("@fornix/host/contract");
  await untilInterrupted("", (signal) =>
    checkBackEndContract({ role, address, pipeline: flags.pipeline, tell }, { signal }),
  );
  const [passed, failed, skipped] = Object.keys(LABELS).map(
    (state) => ruleResults.filter((each) => each.state === state).length,
  );
  process.exitCode = failed > 0 ? EXIT.failed : EXIT.ok;
  if (flags.json) return printJson(ruleResults);
  print(`${counted(passed, "rule")} passed, and ${failed} failed.`);
  if (skipped > 0) print(`To try the ${counted(skipped, "kind")} skipped, give --pipeline a pipeline that uses them.`);
}

async function proto({ descriptors }: { descriptors?: string }): Promise<void> {
  // The bundle is in dist/, beside proto/.
  if (!descriptors) return print(fileURLToPath(new URL("../proto", import.meta.url)));
  const content = await loadDescriptors();
  try {
    writeFileSync(descriptors, content);
  } catch (error) {
    throw fileError("write", descriptors, error);
  }
}

export function addBackEndCommand(program: Command): void {
  const command = program.command("back-end").description("help to write a back end in another language");
  command
    .command("proto")
    .description("print the folder of the .proto files")
    .option("--descriptors <file>", "instead, write them compiled, as a FileDescriptorSet")
    .action(proto);
  command
    .command("check")
    .description("check a running back end against its contract; the exit status is 1 if it breaks a rule")
    .addArgument(new Argument("<service>", "the contract").choices(["markers", "preprocessing"]))
    .argument("<host:port>", "where it listens", addressArgument)
    .option("--pipeline <file>", "try the components of this pipeline on its first element, not simulated data")
    .option("--json", "print JSON")
    .action(check);
}
