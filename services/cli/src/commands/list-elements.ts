import type { Command } from "commander";
import { writeFileSync } from "node:fs";
import { type Element, elementToJson } from "@fornix/contracts";
import { fileError } from "@fornix/io/files";
import { follow } from "../follow.js";
import { print } from "../output.js";
import { elementOption, pipelineCommand, type PipelineFlags, submit } from "../submit.js";

/** A line of an element file, which gives back the same values. */
const lineOf = ({ entities }: Element): string =>
  entities
    .map(({ value }) => (/[",;\t\n\r]|^[\s#]|\s$/.test(value) ? `"${value.replaceAll('"', '""')}"` : value))
    .join(",");

async function listElements(
  file: string,
  { outputFile, ...flags }: PipelineFlags & { outputFile?: string },
): Promise<void> {
  const { outcomes } = await submit(file, flags, {
    send: (gateway, request, call) => gateway.selectElements(request, call),
    receive: (responses) => follow(responses, { file, verbose: flags.verbose, listing: true }),
  });
  const elements = outcomes.map(({ element }) => element);
  const text = flags.json ? JSON.stringify(elements.map(elementToJson), null, 2) : elements.map(lineOf).join("\n");
  if (outputFile === undefined) return print(text);
  try {
    writeFileSync(outputFile, `${text}\n`);
  } catch (error) {
    throw fileError("write", outputFile, error);
  }
}

export function addListElementsCommand(program: Command): void {
  pipelineCommand(program, "list-elements", "list the elements that a run would work on, one a line")
    .addOption(elementOption())
    .option("-o, --output-file <path>", "write the list to this file")
    .action(listElements);
}
