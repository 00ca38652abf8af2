/**
 * Fills each `<!-- parameters: KIND KIND -->` block of the manual from the services' own schemas: `npm run docs`.
 * With `--check` it writes nothing, and fails on a stale page, a kind with no table or a dead link.
 * Pages named as arguments are the only ones written.
 */
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, normalize } from "node:path";
import { parseArgs } from "node:util";
import { format, resolveConfig } from "prettier";
import { withGateway } from "../services/host/src/index.js";
import { deadLinks } from "./generator/links.js";
import { fillTables } from "./generator/tables.js";

const { values, positionals } = parseArgs({ options: { check: { type: "boolean" } }, allowPositionals: true });
const offered = await withGateway({ capacity: { jobs: 1, memoryBytes: 2 ** 30 } }, (gateway) =>
  gateway.listKinds({}, { signal: new AbortController().signal }),
);
const kinds = [...offered.datagrabbers, ...offered.preprocessors, ...offered.markers, ...offered.storages];
const pages = readdirSync("docs", { recursive: true, encoding: "utf8" })
  .filter((name) => name.endsWith(".md"))
  .map((name) => join("docs", name));

const faults: string[] = [];
const covered = new Set<string>();
for (const page of [...pages, "README.md"].filter((path) => existsSync(path))) {
  const before = readFileSync(page, "utf8");
  const filled = fillTables(before, kinds);
  for (const name of filled.covered) covered.add(name);
  faults.push(...[...filled.faults, ...deadLinks(page, before)].map((fault) => `${page}: ${fault}`));
  if (filled.covered.length === 0) continue;
  const after = await format(filled.text, { ...(await resolveConfig(page)), filepath: page });
  if (after === before) continue;
  if (values.check) faults.push(`${page}: its tables are stale. Run "npm run docs".`);
  else if (positionals.length === 0 || positionals.map(normalize).includes(page)) writeFileSync(page, after);
}
const missing = kinds.map(({ name }) => name).filter((name) => !covered.has(name));
if (missing.length > 0) faults.push(`No page has a table for ${missing.join(", ")}.`);

for (const fault of faults) console.error(fault);
if (values.check && faults.length > 0) process.exitCode = 1;
