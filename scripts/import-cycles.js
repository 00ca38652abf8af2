// Fails if source files import each other in a cycle. Imports of types and `import()` count too.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import ts from "typescript";

const TOPS = ["libs", "services"];
const sources = TOPS.flatMap((top) => readdirSync(top, { recursive: true }).map((path) => join(top, path))).filter(
  (path) => /(?<!\.test|\.peer)\.ts$/.test(path) && !/\bgenerated\b/.test(path),
);

/** The source file that an import names, if it is one of ours. */
function resolveImport(importer, specifier) {
  if (specifier.startsWith(".")) return join(dirname(importer), specifier.replace(/\.js$/, ".ts"));
  const [scope, project, ...folders] = specifier.split("/");
  if (scope !== "@fornix") return undefined;
  return TOPS.map((top) => join(top, project, "src", ...folders, "index.ts")).find(existsSync);
}

function readImports(file) {
  const { importedFiles } = ts.preProcessFile(readFileSync(file, "utf8"));
  return new Set(importedFiles.map(({ fileName }) => resolveImport(file, fileName)));
}

const unvisited = new Set(sources);

/** A depth-first search. `trail` holds the files that led to this one. */
function visit(file, trail) {
  if (trail.includes(file)) {
    console.error(`Import cycle:\n  ${[...trail.slice(trail.indexOf(file)), file].join("\n  imports ")}`);
    process.exitCode = 1;
  }
  if (!unvisited.delete(file)) return;
  for (const imported of readImports(file)) visit(imported, [...trail, file]);
}

for (const file of sources) visit(file, []);
if (process.exitCode) console.error("Move what the files of a cycle share into a file of its own.");
