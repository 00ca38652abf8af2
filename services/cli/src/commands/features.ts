import { existsSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { UNCANCELLED } from "@fornix/client";
import type { Gateway } from "@fornix/contracts";
import { capacityOf, withGateway } from "@fornix/host";
import type { Address } from "@fornix/rpc";
import type { Command } from "commander";
import { untilInterrupted } from "../interruption.js";
import { gatewayOption, withOption } from "../options.js";
import { warnIfOutdated } from "../outdated-store.js";
import { printJson, printTable, warn } from "../output.js";

interface Listed {
  /** Where several stores are listed: its path within the dataset. */
  readonly store?: string;
  readonly name: string;
  readonly id: string;
  readonly kind: string;
  readonly elements: number;
  readonly rows: readonly string[];
  readonly columns: readonly string[];
  /** Of an image whose maps have no names: "time" for a series. */
  readonly row_axis?: string;
  readonly metadata: unknown;
}

async function listFeatures(gateway: Gateway, path: string): Promise<Listed[]> {
  const found = [];
  for await (const { feature, axes, elements } of gateway.listFeatures({ path }, UNCANCELLED)) {
    if (!feature || !axes) continue;
    const { name, id, metadata } = feature;
    const kind = axes.kind.replace("RESULT_KIND_", "").toLowerCase();
    const { rows, columns, rowAxis } = axes;
    found.push({ name, id, kind, elements, rows, columns, ...(kind === "image" && { row_axis: rowAxis }), metadata });
  }
  return found;
}

async function listInDataset(gateway: Gateway, dataset: string): ReturnType<typeof listFeatures> {
  const { readEachStore } = await import("@fornix/datalad/pipelines");
  return untilInterrupted("", (signal) =>
    readEachStore(dataset, { signal, warn }, (path) => listFeatures(gateway, path)),
  );
}

export async function features(
  store: string,
  flags: { gateway?: Address; with?: string[]; json?: boolean },
): Promise<void> {
  const many = !flags.gateway && existsSync(store) && statSync(store).isDirectory();
  const listed: Listed[] = await withGateway({ ...flags, capacity: capacityOf({}) }, async (gateway) =>
    many
      ? listInDataset(gateway, store)
      : warnIfOutdated(gateway, store, UNCANCELLED).then(() => listFeatures(gateway, resolve(store))),
  );
  if (flags.json) return printJson(listed);
  const rows = listed.map(({ store = "", name, id, kind, elements, rows, columns, row_axis }) => {
    const sides =
      kind === "image"
        ? [columns.length || (row_axis === "time" ? "time" : "maps"), "voxels"]
        : [kind.startsWith("timeseries") && "time", rows.length, columns.length];
    return [store, name, kind, sides.filter(Boolean).join(" x "), String(elements), id];
  });
  printTable([["STORE", "NAME", "KIND", "SHAPE", "ELEMENTS", "ID"], ...rows].map((row) => row.slice(many ? 0 : 1)));
}

export function addFeaturesCommand(program: Command): void {
  program
    .command("features")
    .description("list the features in a store, or in all the stores of a dataset")
    .argument("<store>", "a file written by fornix or junifer, or a DataLad dataset of results")
    .addOption(gatewayOption())
    .addOption(withOption())
    .option("--json", "print JSON, with each feature's labels and definition")
    .action(features);
}
