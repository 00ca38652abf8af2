/** The quality report as one HTML document. */
import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { basename } from "node:path";
import type { Store } from "@fornix/results/exports";
import { buildBlocks } from "./content.js";

export interface ReportOptions {
  /** The folder with the page's bundled script and style. Default: the one that this code was bundled into. */
  readonly assets?: URL;
}

const hashOf = (text: string): string => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;

function loadAssets({ assets }: ReportOptions): Promise<[script: string, style: string]> {
  const asset = (name: string): Promise<string> => readFile(new URL(name, assets ?? import.meta.url), "utf8");
  return Promise.all([asset("report-page.js"), asset("report-page.css")]);
}

/** A report that a page opens from memory inherits that page's Content-Security-Policy, which must then allow these. */
export async function reportHashes(): Promise<{ script: string; style: string }> {
  const [script, style] = (await loadAssets({})).map(hashOf);
  return { script, style };
}

/**
 * The document in pieces, so that it is never in memory whole. A store that cannot be opened fails before the first.
 * It carries its own Content-Security-Policy, which lets it run only its own script and fetch nothing.
 */
export async function* renderReport(store: Store, options: ReportOptions = {}): AsyncGenerator<string> {
  const [script, style] = await loadAssets(options);
  const policy = `default-src 'none'; script-src ${hashOf(script)}; style-src ${hashOf(style)}; img-src data:; base-uri 'none'; form-action 'none'`;
  let head = `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>Quality report</title>
<style>${style}</style>
</head>
<body>
<noscript>This report draws its figures with JavaScript. It fetches nothing.</noscript>
`;
  for await (const block of buildBlocks(store, basename(store.path))) {
    yield head + block;
    head = "";
  }
  yield `<script>${script}</script>\n</body>\n</html>\n`;
}
