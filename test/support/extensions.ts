/** Extensions for pipelines that run on the test's own thread. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { loadExtension, readExtension } from "@fornix/extensions";
import * as fornix from "../../libs/sdk/src/extensions.js";
import { ROOT } from "./command.js";
import { embedded, runPipeline } from "./embedded.js";
import { write } from "./study.js";

export const IMPORTS = `import { ${Object.keys(fornix).join(", ")} } from "fornix";`;

/** An example of the manual, without its import from fornix. */
export function example(name) {
  const page = readFileSync(join(ROOT, "docs/extensions.md"), "utf8");
  return page
    .split(`title="${name}"\n`)[1]
    .split("```")[0]
    .replace(/^import .* "fornix";$/m, "");
}

export const load = async (folder, name = "lab.ts") => loadExtension(await readExtension(name, folder), fornix);

/** Saves `code` as lab.ts, from its second line on, and runs a pipeline with it. A failure to load is a `refusal`. */
export async function runWith(code, folder, pipeline, { method = "run", ...options } = {}) {
  write(folder, "lab.ts", `${IMPORTS}\n${code}`);
  let services;
  try {
    services = embedded({ ...options, extensions: [await load(folder)] });
  } catch (error) {
    return { refusal: error.message, failures: {} };
  }
  return runPipeline(folder, pipeline, { services, method });
}

/** The features of a run in which nothing may go wrong. */
export async function featuresWith(...given) {
  const { refusal, failures, features } = await runWith(...given);
  expect({ refusal, failures }).toEqual({ refusal: undefined, failures: {} });
  return features;
}
