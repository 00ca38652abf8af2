// Bundles the command into dist/. Libraries are bundled too, since every worker thread would otherwise load
// hundreds of files; their licences go along.
import { copyFileSync, cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

rmSync("dist", { recursive: true, force: true });
const { metafile } = await build({
  entryPoints: {
    fornix: "services/cli/src/fornix.ts",
    worker: "services/host/src/worker.ts",
    index: "libs/sdk/src/index.ts",
  },
  outdir: "dist",
  bundle: true,
  splitting: true,
  platform: "node",
  target: "node20",
  format: "esm",
  mainFields: ["module", "main"],
  // These find files of their own at run time, and are loaded only when needed.
  external: [
    "h5wasm",
    "sqlite3",
    "@grpc/grpc-js",
    "nice-grpc",
    "jiti",
    "zod/v4",
    "@opentelemetry/*",
    "pino",
    "fastify",
  ],
  banner: {
    js: 'import { createRequire as __createRequire } from "node:module"; const require = __createRequire(import.meta.url);',
  },
  minifyWhitespace: true,
  minifySyntax: true,
  metafile: true,
  logLevel: "warning",
});
copyFileSync("libs/sdk/fornix.d.ts", "dist/index.d.ts");
// Python modules under `with` get this copy of the package, so it need not be installed.
cpSync("libs/python/src/fornix", "dist/python/fornix", {
  recursive: true,
  filter: (path) => !path.endsWith("__pycache__"),
});

// The report's page runs in a browser. It is a file of its own, which only the making of a report reads.
const forBrowsers = { outdir: "dist", bundle: true, target: "es2022", minify: true, logLevel: "warning" };
const page = await build({
  ...forBrowsers,
  entryPoints: { "report-page": "libs/results/page/main.ts" },
  banner: { js: "/*! Includes Observable Plot (Observable, Inc.) and D3 (Mike Bostock), under the ISC licence. */" },
  metafile: true,
});
await build({ ...forBrowsers, entryPoints: { "gateway-page": "services/gateway/page/main.ts" } });

const packages = new Set(
  Object.keys({ ...metafile.inputs, ...page.metafile.inputs }).flatMap(
    (path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [],
  ),
);
const notices = [...packages].sort().map((folder) => {
  const { name, version, license } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
  const texts = readdirSync(folder).filter((file) => /^licen[sc]e/i.test(file));
  return [`${name} ${version} (${license})`, ...texts.map((file) => readFileSync(`${folder}/${file}`, "utf8"))].join(
    "\n\n",
  );
});
writeFileSync("dist/LICENSES.txt", notices.join(`\n\n${"-".repeat(80)}\n\n`));
