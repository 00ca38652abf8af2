import { readFileSync } from "node:fs";
import { arch, availableParallelism, cpus, machine, release, totalmem, type } from "node:os";
import { JUNIFER_VARIABLES } from "@fornix/components";
import { VERSION } from "@fornix/contracts";
import { formatBytes } from "@fornix/errors";
import { capacityOf, describeSqlite } from "@fornix/host";
import type { Command } from "commander";
import { stringify } from "yaml";
import { print, printJson } from "../output.js";

/** One folder above this file once it is bundled. */
const MANIFEST = new URL("../package.json", import.meta.url);

/** The libraries that read or write users' data. */
const MAIN_PACKAGES = ["@grpc/grpc-js", "h5wasm", "nifti-reader-js", "yaml", "zod"];

/** A report gets pasted in public, so only values that are known to be harmless are shown. */
const SHOWN = new Set([
  ...JUNIFER_VARIABLES,
  ...["CACHE", "CONNECT", "DEBUG", "GATEWAY", "JOBS", "LISTEN", "MEMORY", "OFFLINE", "PROGRAM_TIMEOUT", "ROOT"].map(
    (name) => `FORNIX_${name}`,
  ),
  "FORNIX_SQLITE",
  ...["TEMPLATEFLOW_HOME", "FSLDIR", "ANTSPATH", "FREESURFER_HOME", "PATH", "TMPDIR", "LANG", "LC_ALL", "LC_CTYPE"],
]);
const RELEVANT = /^(FORNIX_|JUNIFER_|NODE_OPTIONS$)|_PROXY$/i;

function environment(long: boolean): Record<string, string> {
  const names = Object.keys(process.env).filter((name) => long || SHOWN.has(name) || RELEVANT.test(name));
  const shown = (name: string, value = ""): string =>
    SHOWN.has(name) && !/:[^/]*@|:\/\/.*[@?]/.test(value) ? value : "(set, not shown)";
  return Object.fromEntries(names.sort().map((name) => [name, shown(name, process.env[name])]));
}

function wtf({ long = false, json }: { long?: boolean; json?: boolean }): void {
  const { node, v8, zlib } = process.versions;
  const manifest = JSON.parse(readFileSync(MANIFEST, "utf8")) as { dependencies: Record<string, string> };
  const report = {
    fornix: { version: VERSION },
    node: { version: node, ...(long ? process.versions : { v8, zlib }), node: undefined },
    dependencies: Object.fromEntries(
      Object.entries(manifest.dependencies).filter(([name]) => long || MAIN_PACKAGES.includes(name)),
    ),
    sqlite: describeSqlite(),
    system: {
      platform: `${type()} ${release()} ${machine()} (Node for ${arch()})`,
      processor: cpus().at(0)?.model,
      cores: availableParallelism(),
      memory: formatBytes(totalmem()),
      default_memory_budget: formatBytes(capacityOf({}).memoryBytes),
    },
    environment: environment(long),
  };
  if (json) printJson(report);
  else print(stringify(report, { lineWidth: 0 }).trimEnd());
}

export function addWtfCommand(program: Command): void {
  program
    .command("wtf")
    .description("print the versions, system and settings that a bug report needs")
    .option("--long", "list every library, and the name of every environment variable")
    .option("--json", "print JSON instead of YAML")
    .action(wtf);
}
