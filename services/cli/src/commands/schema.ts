import { editorSchema } from "@fornix/pipeline";
import type { Address } from "@fornix/rpc";
import type { Command } from "commander";
import { capacityOf, gatewayOption } from "../options.js";
import { printJson } from "../output.js";
import { connectOption } from "../../../host/src/connections.js";
import { withOption } from "../../../host/src/extensions.js";
import { withGateway } from "../../../host/src/wire.js";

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
