// Compiles each assembly/NAME.ts (or only those named as arguments), with what it imports, to src/generated/NAME.ts.
// The module travels as base64 in source, so that jest and the bundle load it the same way.
import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import asc from "assemblyscript/asc";

process.chdir(fileURLToPath(new URL(".", import.meta.url)));
const all = readdirSync("assembly")
  .filter((file) => file.endsWith(".ts"))
  .map((file) => file.slice(0, -3));
const flags = "-O3 --noAssert --enable simd --runtime stub --importMemory --outFile out.wasm".split(" ");

mkdirSync("src/generated", { recursive: true });
for (const name of process.argv.length > 2 ? process.argv.slice(2) : all) {
  const { error } = await asc.main([`assembly/${name}.ts`, ...flags], {
    stderr: process.stderr,
    writeFile: (_, bytes) =>
      writeFileSync(`src/generated/${name}.ts`, `export default "${Buffer.from(bytes).toString("base64")}";\n`),
  });
  if (error) process.exit(1);
}
