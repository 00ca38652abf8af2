import { resolve } from "node:path";
import type { Call, Gateway } from "@fornix/contracts";
import { warn } from "./output.js";

/** Warns of newer results that are not in the store yet, and gives those warnings. */
export async function warnIfOutdated(gateway: Gateway, store: string, call: Call): Promise<string[]> {
  const { warnings } = await gateway.checkCurrent({ path: resolve(store) }, call);
  for (const warning of warnings) warn(`${warning}`);
  return warnings;
}
