import { resolve } from "node:path";
import { readSelectors } from "@fornix/client";
import { type Call, elementId, type Gateway } from "@fornix/contracts";
import { select } from "@fornix/gateway";
import { type Provenance, readHistory, readProvenance } from "@fornix/provenance";
import type { Command } from "commander";
import { gatewayOption, repeated, withOption } from "./options.js";
import { elementOption, type PipelineFlags } from "./submit.js";

export interface StoreFlags extends PipelineFlags {
  readonly feature?: readonly string[];
}

export const storeCommand = (program: Command, name: string, description: string): Command =>
  program
    .command(name)
    .description(description)
    .argument("<store>", "a file of results")
    .option("--feature <name>", "only this feature, by name or id; repeatable", repeated)
    .addOption(elementOption())
    .addOption(gatewayOption())
    .addOption(withOption())
    .option("--json", "print JSON");

/** Of the results that the flags select. */
export async function provenanceIn(
  store: string,
  { element, feature, withFiles }: StoreFlags & { withFiles?: boolean },
  gateway: Gateway,
  call: Call,
): Promise<Provenance> {
  const query = { path: resolve(store), features: feature, withFiles };
  if (!element) return readProvenance(gateway, query, call);
  const { attempts } = await readHistory(gateway, { store: { place: { $case: "path", path: query.path } } }, call);
  const stored = [...new Map(attempts.map((attempt) => [elementId(attempt.element), attempt.element])).values()];
  const keys = stored.at(0)?.entities.map(({ key }) => key) ?? [];
  const { elements } = select({ elements: stored, leftOut: [] }, readSelectors(element), keys);
  return readProvenance(gateway, { ...query, elements }, call);
}
