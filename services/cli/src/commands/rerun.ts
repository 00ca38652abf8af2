import { parse, resolve } from "node:path";
import { type Found, holdsStore, recompute } from "@fornix/client";
import { elementId, elementName, elementToJson } from "@fornix/contracts";
import { badInput, badRequest, counted, listSome } from "@fornix/errors";
import { modulesOf } from "@fornix/host";
import { type Attempt, decidedFeatures, type Provenance } from "@fornix/provenance";
import { type Command, InvalidArgumentError } from "commander";
import { follow } from "../follow.js";
import { connectOption, jobsOption, memoryOption, repeated, verboseOption } from "../options.js";
import { EXIT, print, printJson } from "../output.js";
import { provenanceIn, storeCommand, type StoreFlags } from "../stored-provenance.js";
import { interruptibly, optionsOf } from "../submit.js";

interface RerunFlags extends StoreFlags {
  readonly datadir?: readonly string[];
  readonly output?: string;
  readonly tolerance?: number;
}

function parseTolerance(text: string): number {
  if (text.trim() === "" || !(Number(text) >= 0)) throw new InvalidArgumentError("Write a number such as 1e-6.");
  return Number(text);
}

function defaultOutput(store: string): string {
  const { name, ext } = parse(store);
  return `${name}.rerun-${new Date().toISOString().replace(/[-:.Z]/g, "")}${ext}`;
}

/** A line for each difference, however many results share it. */
function printDifferences(differences: readonly Found[]): void {
  const lines = new Map<string, { elements: Set<string>; features: Set<string> }>();
  for (const { kind, message, element, feature } of differences) {
    const line = lines.get(`${kind}: ${message}`) ?? { elements: new Set(), features: new Set() };
    lines.set(`${kind}: ${message}`, line);
    line.elements.add(`"${elementName(element)}"`);
    line.features.add(feature);
  }
  for (const [text, { elements, features }] of lines)
    print(`${text} (${listSome([...elements])}; ${listSome([...features])})`);
}

/** A store may come from anybody, so no module that it names is ever loaded. */
function refuseUnasked(store: string, { runs }: Provenance): void {
  const names = [...new Set(runs.flatMap(({ plan }) => plan.extensions ?? []).map(({ name }) => JSON.stringify(name)))];
  if (names.length === 0) return;
  throw badRequest(
    `${store} was made with the extension ${listSome(names)}, and rerun runs no code that you have not named. ` +
      "If you trust it, give each as --with MODULE. `fornix provenance` shows its files and their digests.",
  );
}

async function rerun(store: string, flags: RerunFlags): Promise<void> {
  const output = resolve(flags.output ?? defaultOutput(store));
  const followOptions = { computing: true, kept: `${store} is unchanged.` };
  const { attempts, differences } = await interruptibly(flags, followOptions, async (gateway, call) => {
    const original = await provenanceIn(store, { ...flags, withFiles: true }, gateway, call);
    if (!original.attempts.some((attempt) => attempt.run && decidedFeatures(attempt).length > 0))
      throw badInput(
        `${store} holds no such result that fornix made, so there is no pipeline to run. junifer stores none.`,
      );
    if (!flags.gateway && modulesOf(flags.with).length === 0) refuseUnasked(store, original);
    if (await holdsStore(output, gateway, call))
      throw badRequest(`${output} holds results already. Name a new file with --output.`);
    return {
      attempts: original.attempts,
      differences: await recompute(original, {
        gateway,
        call,
        store: resolve(store),
        output,
        datadirs: (flags.datadir ?? []).map((folder) => resolve(folder)),
        options: optionsOf({ ...flags, element: [] }),
        follow: (responses, file) => follow(responses, { file, verbose: flags.verbose, listing: true }),
        tolerance: flags.tolerance ?? 0,
      }),
    };
  });
  const differing = new Set(
    differences.filter(({ kind }) => kind !== "version").map(({ element, feature }) => elementId(element) + feature),
  );
  const tally = (featuresOf: (attempt: Attempt) => Attempt["features"]): [all: number, reproduced: number] => {
    const keys = attempts.flatMap((attempt) =>
      featuresOf(attempt).map(({ name }) => elementId(attempt.element) + name),
    );
    return [keys.length, keys.filter((key) => !differing.has(key)).length];
  };
  const [results, reproduced] = tally(({ features }) => features);
  const [exclusions, reproducedExclusions] = tally(({ exclusion }) => exclusion?.features ?? []);
  process.exitCode = differing.size > 0 ? EXIT.failed : EXIT.ok;
  if (flags.json)
    return printJson({
      output,
      results,
      reproduced,
      ...(exclusions > 0 && { exclusions, reproduced_exclusions: reproducedExclusions }),
      differences: differences.map((each) => ({ ...each, element: elementToJson(each.element) })),
    });
  printDifferences(differences);
  const others = exclusions > 0 ? `, and ${reproducedExclusions} of ${counted(exclusions, "exclusion")}` : "";
  print(`Reproduced ${reproduced} of ${counted(results, "result")}${others}. The new store is ${output}.`);
}

export function addRerunCommand(program: Command): void {
  storeCommand(program, "rerun", "make a store's results again in a new store, and report each difference")
    .option("--datadir <folder>", "where the data now is; repeat it for the parts of a MultipleDataGrabber", repeated)
    .option("-o, --output <store>", "the new store (default: a new name in the current folder)")
    .option(
      "--tolerance <number>",
      "the largest absolute difference between values that counts as none (default: 0)",
      parseTolerance,
    )
    .addOption(jobsOption())
    .addOption(memoryOption())
    .addOption(connectOption())
    .addOption(verboseOption())
    .action(rerun);
}
