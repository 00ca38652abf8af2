/** The page itself. It holds nothing of any caller's, so it needs no token. */
import { readFile } from "node:fs/promises";
import type { FastifyInstance } from "fastify";
import type { WebContext } from "./context.js";

/** Its addresses are relative, so that a proxy may put it under any path. */
const documentFor = (tokens: boolean): string => `<!doctype html>
<html lang="en" data-tokens="${tokens}">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>fornix</title>
<link rel="stylesheet" href="gateway-page.css">
<script src="gateway-page.js" defer></script>
</head>
<body><noscript>This page needs JavaScript.</noscript></body>
</html>
`;

export async function addPage(app: FastifyInstance, { tokens }: WebContext): Promise<void> {
  const { reportHashes } = await import("@fornix/results/report");
  const { script, style } = await reportHashes();
  const policy = [
    "default-src 'none'",
    `script-src 'self' ${script}`,
    `style-src 'self' ${style}`,
    "img-src data:",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ].join("; ");
  const html = documentFor(tokens !== undefined);
  app.get("/", (_, reply) =>
    reply.type("text/html; charset=utf-8").header("content-security-policy", policy).send(html),
  );
  for (const [name, type] of [
    ["gateway-page.js", "text/javascript"],
    ["gateway-page.css", "text/css"],
  ]) {
    // Beside this file once both are bundled.
    const content = await readFile(new URL(name, import.meta.url));
    app.get(`/${name}`, (_, reply) => reply.type(`${type}; charset=utf-8`).send(content));
  }
}
