import { capacityOf, withGateway } from "@fornix/host";
import { editorSchema } from "@fornix/pipeline";
import type { Address } from "@fornix/rpc";
import type { Command } from "commander";
import { connectOption, gatewayOption, withOption } from "../options.js";
import { printJson } from "../output.js";

async function schema(flags: { gateway?: Address; connect?: string[]; with?: string[] }): Promise<void> {
  const kinds = await withGateway({ ...flags, capacity: capacityOf({}) }, (gateway) =>
    gateway.listKinds({}, new AbortController()),
  );
  printJson(editorSchema(kinds));
}

export function addSchemaCommand(program: Command): void {
  program
    .command("schema")
    .description("print the JSON Schema of pipelines, which gives an editor completion and checks")
    .addOption(gatewayOption())
    .addOption(withOption())
    .addOption(connectOption())
    .option("--json", "print JSON, as without this flag")
    .action(schema);
}
