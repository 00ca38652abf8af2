import { verifyStore } from "@fornix/client";
import { elementToJson, quotedName } from "@fornix/contracts";
import { counted, listSome } from "@fornix/errors";
import type { Command } from "commander";
import { gatewayOption, withOption } from "../options.js";
import { warnIfOutdated } from "../outdated-store.js";
import { EXIT, print, printJson } from "../output.js";
import { interruptibly, type PipelineFlags } from "../submit.js";

async function verify(store: string, flags: PipelineFlags): Promise<void> {
  const { warnings, ok, intact, unchecked, unfetched, damaged, faults } = await interruptibly(
    flags,
    {},
    async (gateway, call) => ({
      warnings: await warnIfOutdated(gateway, store, call),
      ...(await verifyStore(gateway, store, call)),
    }),
  );
  process.exitCode = ok ? EXIT.ok : EXIT.failed;
  if (flags.json) {
    const results = damaged.flatMap(({ feature, elements, causes }) =>
      elements.map((element, i) => ({ feature, element: elementToJson(element), cause: causes.at(i) || undefined })),
    );
    return printJson({ store, ok, intact, unchecked, unfetched, damaged: results, faults, warnings });
  }
  const count = damaged.reduce((sum, { elements }) => sum + elements.length, 0);
  for (const { feature, elements, causes } of damaged) {
    print(`Damaged: ${feature} of ${listSome(elements.map(quotedName), Infinity)}`);
    for (const cause of causes.filter(Boolean)) print(`  ${cause}`);
  }
  for (const fault of faults) print(`Damaged: ${fault}`);
  if (faults.length > 0) return print("Restore the file from a backup, or move it away and run the pipeline again.");
  print(
    `${store}: ${counted(intact, "result")} intact, ${count} damaged${unchecked > 0 ? `, ${unchecked} unchecked` : ""}.`,
  );
  if (unchecked > 0)
    print("The unchecked ones can be read, but have no checksum: junifer or an earlier fornix wrote the file.");
  if (unfetched) print(`Not compared: ${counted(unfetched, "image")} whose content \`datalad get\` must fetch first.`);
  if (count > 0) print("`fornix run` makes them again. With a file for each element, `fornix collect` afterwards.");
}

export function addVerifyCommand(program: Command): void {
  program
    .command("verify")
    .description("compare every result in a store with its checksum; exits with 1 if any is damaged")
    .argument("<store>", "a file written by fornix or junifer")
    .addOption(gatewayOption())
    .addOption(withOption())
    .option("--json", "print JSON")
    .action(verify);
}
