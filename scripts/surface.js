// Records the declarations of all that `import ... from "fornix"` offers. The record is also what the package ships as
// its types, so the build needs no compiler. With --check it writes nothing, and fails if the record is stale.
import { spawnSync } from "node:child_process";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { generateDtsBundle } from "dts-bundle-generator";
import { format, resolveConfig } from "prettier";
import ts from "typescript";

const RECORD = "libs/sdk/fornix.d.ts";
const HEADING = '// The public surface of fornix. "npm run surface" writes this file from libs/sdk/src/index.ts.\n';
const SCRATCH = ".nx/surface";

// The bundler takes minutes over all that the sources import. So it gets only their declarations, without the
// services and the contracts, which must not show anyway, and with an empty zod, which it would only name.
const { compilerOptions } = JSON.parse(readFileSync("tsconfig.base.json", "utf8"));
delete compilerOptions.paths["@fornix/host"];
delete compilerOptions.paths["@fornix/client"];
const emitting = { noEmit: false, noCheck: true, declaration: true, emitDeclarationOnly: true, stripInternal: true };
const { options } = ts.convertCompilerOptionsFromJson({ ...compilerOptions, ...emitting }, process.cwd());
rmSync(SCRATCH, { recursive: true, force: true });
const placed = { pathsBasePath: process.cwd(), rootDir: ".", outDir: SCRATCH };
ts.createProgram(["libs/sdk/src/index.ts"], { ...options, ...placed }).emit();
rmSync(`${SCRATCH}/libs/contracts`, { recursive: true });
rmSync(`${SCRATCH}/libs/sdk/src/wiring.d.ts`);
mkdirSync(`${SCRATCH}/node_modules/zod`, { recursive: true });
writeFileSync(`${SCRATCH}/node_modules/zod/package.json`, '{ "exports": { ".": "./index.js", "./v4": "./index.js" } }');
writeFileSync(`${SCRATCH}/node_modules/zod/index.d.ts`, 'export * as z from "zod";');
writeFileSync(`${SCRATCH}/tsconfig.json`, JSON.stringify({ compilerOptions }).replaceAll('.ts"', '.d.ts"'));
const [declarations] = generateDtsBundle(
  [
    {
      filePath: `${SCRATCH}/libs/sdk/src/index.d.ts`,
      output: { noBanner: true, sortNodes: true, exportReferencedTypes: false },
    },
  ],
  { preferredConfigPath: `${SCRATCH}/tsconfig.json` },
);
const text = await format(HEADING + declarations, { ...(await resolveConfig(RECORD)), filepath: RECORD });

// The result must stand alone, with the real zod and no alias.
const draft = `${SCRATCH}.d.ts`;
writeFileSync(draft, text);
const alone = ts.createProgram([draft], { ...options, paths: undefined, noCheck: false, skipLibCheck: false });
const leaks = alone.getSemanticDiagnostics(alone.getSourceFile(draft));
if (leaks.length > 0) {
  for (const { messageText } of leaks) console.error(ts.flattenDiagnosticMessageText(messageText, "\n"));
  console.error("The public surface refers to what is private. Give it a type of its own.");
  process.exitCode = 1;
} else if (!process.argv.includes("--check")) {
  writeFileSync(RECORD, text);
} else if (text !== readFileSync(RECORD, "utf8")) {
  spawnSync("diff", ["-u", RECORD, "-"], { input: text, stdio: ["pipe", 2, 2] });
  console.error(`The public surface has changed. If that is meant, run "npm run surface" and commit ${RECORD}.`);
  process.exitCode = 1;
}
