import { type Command, Option } from "commander";
import { badInput } from "@fornix/errors";
import { writeMethods, provenanceToJson, provenanceToProv, provenanceToText } from "@fornix/provenance";
import { print, printJson } from "../output.js";
import { provenanceIn, storeCommand, type StoreFlags } from "../stored-provenance.js";
import { interruptibly } from "../submit.js";

interface ProvenanceFlags extends StoreFlags {
  readonly prov?: boolean;
  readonly methods?: boolean;
}

async function provenance(store: string, flags: ProvenanceFlags): Promise<void> {
  const found = await interruptibly(flags, {}, (gateway, call) => provenanceIn(store, flags, gateway, call));
  if ((flags.methods ? found.features : found.attempts).length === 0) throw badInput(`${store} holds no such result.`);
  if (flags.prov) return printJson(provenanceToProv(found));
  if (flags.methods) {
    const methods = writeMethods(found);
    return flags.json ? printJson(methods) : print([methods.paragraph, "", ...methods.references].join("\n").trimEnd());
  }
  if (flags.json) return printJson(provenanceToJson(found));
  for (const block of provenanceToText(found)) print(`${block}\n`);
}

export function addProvenanceCommand(program: Command): void {
  storeCommand(program, "provenance", "show how the results in a store were made")
    .addOption(new Option("--prov", "print W3C PROV-JSON").conflicts("methods"))
    .option("--methods", "print a methods paragraph with its references")
    .action(provenance);
}
