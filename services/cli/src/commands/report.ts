import type { Command } from "commander";
import { writeFile } from "node:fs/promises";
import { resolve } from "node:path";
import { badRequest } from "@fornix/errors";
import { followLinks, replaceFile } from "@fornix/io/files";
import { gatewayOption } from "../options.js";
import { warnIfOutdated } from "../outdated-store.js";
import { say } from "../output.js";
import { interruptibly, type PipelineFlags } from "../submit.js";

interface ReportFlags extends Pick<PipelineFlags, "gateway"> {
  readonly output: string;
}

export async function report(store: string, { output, ...flags }: ReportFlags): Promise<void> {
  const [path, file] = [resolve(store), resolve(output)];
  if (followLinks(file) === followLinks(path)) throw badRequest(`${output} is the store itself. Choose another name.`);
  // A slip of the hand must not replace another store, or the pipeline.
  if (!/\.html?$/i.test(output)) throw badRequest(`The report is a web page, so its name must end in .html: ${output}`);
  const { renderReport } = await import("@fornix/results/report");
  await interruptibly(flags, {}, async (gateway, call) => {
    await warnIfOutdated(gateway, path, call);
    await replaceFile(file, (temporary) => writeFile(temporary, renderReport({ gateway, path, call })));
  });
}

export function addReportCommand(program: Command): void {
  program
    .command("report")
    .description("write a store's quality report, as one web page that opens offline")
    .argument("<store>", "a file written by fornix or junifer")
    .option("-o, --output <path>", "the .html file", "report.html")
    .addOption(gatewayOption())
    .action(async (store: string, flags: ReportFlags) => {
      await report(store, flags);
      say(`Wrote ${flags.output}. Open it in a browser.`);
    });
}
