import { resolve } from "node:path";
import { pipeline } from "node:stream/promises";
import { badRequest, counted } from "@fornix/errors";
import { followLinks, isWithin } from "@fornix/io/files";
import { imageFolder } from "@fornix/provenance";
import type { Store, TableRequest } from "@fornix/results/exports";
import type { Address } from "@fornix/rpc";
import { type Command, Option } from "commander";
import { gatewayOption, repeated, withOption } from "../options.js";
import { warnIfOutdated } from "../outdated-store.js";
import { printJson, say, warn, warnOfUnmatched } from "../output.js";
import { interruptibly } from "../submit.js";
import { asStack } from "./export-stack.js";

interface ExportFlags extends Omit<TableRequest, "feature" | "exclude" | "participants" | "networks" | "fitOn"> {
  readonly feature?: string[];
  readonly output?: string;
  readonly exclude?: string;
  readonly participants?: string;
  readonly networks?: string;
  readonly fitOn?: string;
  readonly bids?: boolean;
  readonly gateway?: Address;
  readonly with?: readonly string[];
  readonly json?: boolean;
}

export function checkOutput(
  store: string,
  { output, exclude, participants, networks, fitOn, json }: ExportFlags,
): void {
  if (output === undefined) {
    if (json) throw badRequest("--json prints a summary, so the export needs a place of its own: add -o.");
    return;
  }
  const inputs = {
    "the store itself": store,
    "the list to exclude": exclude,
    "the participants' table": participants,
    "the table of networks": networks,
    "the list to fit on": fitOn,
  };
  for (const [what, path] of Object.entries(inputs)) {
    if (path !== undefined && followLinks(resolve(path)) === followLinks(resolve(output)))
      throw badRequest(`${output} is ${what}. Choose another name.`);
  }
  if (isWithin(followLinks(imageFolder(resolve(store))), followLinks(resolve(output))))
    throw badRequest(`${output} lies among the store's own images. Choose another folder.`);
}

async function asTable(store: Store, flags: ExportFlags, outdated: readonly string[] = []): Promise<void> {
  const {
    chooseFormat,
    formatLines,
    openTable,
    readExclusions,
    readNetworks,
    readParticipants,
    readSelectors,
    writeTable,
  } = await import("@fornix/results/exports");
  const { output, networks, fitOn } = flags;
  if (output !== undefined) chooseFormat(output);
  const opened = await openTable(store, {
    ...flags,
    networks: networks === undefined ? undefined : readNetworks(networks),
    fitOn: fitOn === undefined ? undefined : { file: fitOn, selectors: readSelectors(fitOn) },
    exclude: flags.exclude === undefined ? undefined : readExclusions(flags.exclude),
    participants: flags.participants === undefined ? undefined : readParticipants(flags.participants),
  });
  const { table } = opened;
  if (output === undefined) await pipeline(formatLines(table, "\t"), process.stdout, { end: false });
  const rows = output === undefined ? 0 : await writeTable(table, resolve(output), store.call.signal);

  const { warnings, unmatched } = opened.summary();
  for (const warning of warnings) warn(`${warning}`);
  warnOfUnmatched(flags.participants, unmatched);
  const columns = table.labels.length + table.columns.length;
  if (flags.json)
    printJson({ output, feature: table.feature.name, rows, columns, unmatched, warnings: [...outdated, ...warnings] });
  else if (output) say(`Wrote ${output}: ${counted(rows, "row")} of ${counted(columns, "column")}.`);
}

/** A stack if the output is named as an image, else a table. */
export async function asFile(store: Store, flags: ExportFlags, outdated: readonly string[] = []): Promise<void> {
  const { isImageName, nameStack } = await import("@fornix/results/exports");
  const { output } = flags;
  if (output === undefined || !isImageName(output)) return asTable(store, flags, outdated);
  const option = TABLE_ONLY.find((name) => name !== "participants" && name in flags);
  if (option) {
    const spelled = option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
    throw badRequest(`--${spelled} is for tables, but ${output} names an image. Leave it out.`);
  }
  checkOutput(store.path, { ...flags, output: nameStack(output).table });
  return asStack(store, { ...flags, output }, outdated);
}

async function asBids(store: Store, flags: ExportFlags, outdated: readonly string[]): Promise<void> {
  const { feature: features, output, exclude, json } = flags;
  if (output === undefined) throw badRequest("--bids writes a folder. Name it with -o.");
  const { exportBids, readExclusions } = await import("@fornix/results/exports");
  const summary = await exportBids(store, {
    folder: resolve(output),
    features,
    exclude: exclude === undefined ? undefined : readExclusions(exclude),
  });
  for (const warning of summary.warnings) warn(`${warning}`);
  if (json) printJson({ output, ...summary, warnings: [...outdated, ...summary.warnings] });
  else say(`Wrote ${output}: ${counted(summary.results, "result")} of ${counted(summary.features.length, "feature")}.`);
}

async function exportFeatures(path: string, flags: ExportFlags): Promise<void> {
  checkOutput(path, flags);
  await interruptibly({ gateway: flags.gateway, with: flags.with }, {}, async (gateway, call) =>
    (flags.bids ? asBids : asFile)(
      { gateway, path: resolve(path), call },
      flags,
      await warnIfOutdated(gateway, path, call),
    ),
  );
}

const TABLE_ONLY = [
  "participants",
  "transform",
  "nanPolicy",
  "zeroDiagonal",
  "negative",
  "density",
  "binary",
  "networks",
  "fitOn",
  "normalize",
  "sizes",
  "reweight",
];

export function addExportCommand(program: Command): void {
  program
    .command("export")
    .description("write stored features as a table or a stack of maps, or a store as BIDS derivatives")
    .argument("<store>", "a file written by fornix or junifer")
    .option(
      "--feature <name>",
      "a name or id, as `fornix features` lists it; several stand side by side (default: all)",
      repeated,
    )
    .option(
      "-o, --output <path>",
      "a .tsv, .csv or .parquet file, or .nii.gz, .dscalar.nii or .func.gii for maps (default: TSV on standard output)",
    )
    .option("--exclude <file>", "leave out the elements that this file lists, one on each line")
    .option("--participants <file>", "add the columns of a participants.tsv")
    .addOption(
      new Option("--bids", "write a BIDS derivatives folder, of all features or of each --feature").conflicts(
        TABLE_ONLY,
      ),
    )
    .option(
      "--transform <name>",
      "of a matrix: tangent, networks, degree, strength, clustering, eigenvector_centrality, efficiency, betweenness or participation",
    )
    .option("--fit-on <file>", "for tangent: the elements whose mean is the reference (default: all)")
    .option("--networks <file>", "for networks and participation: a table with the columns region and network")
    .option("--negative <rule>", "for negative weights: keep (the default), zero or abs")
    .option("--density <share>", "keep only this share of the edges, the strongest, such as 0.1")
    .option("--binary", "give every edge that is left the weight 1")
    .option("--nan-policy <policy>", "bypass (the default), drop_element, drop_rows, drop_columns or drop_symmetric")
    .option("--zero-diagonal", "do not count a region's link to itself")
    .option("--normalize <by>", "of BrainPrint's eigenvalues: surface or volume")
    .option("--sizes <feature>", "the areas or volumes to normalise by (default: the same marker's)")
    .option("--reweight", "of BrainPrint's eigenvalues: divide the k-th by k, from 1")
    .addOption(gatewayOption())
    .addOption(withOption())
    .option("--json", "print a summary as JSON")
    .action(exportFeatures);
}
