/** The listener of `--http`: any server's metrics, and a gateway's page and API. */
import type { AddressInfo } from "node:net";
import { badRequest, messageOf, required } from "@fornix/errors";
import type { WebContext } from "@fornix/gateway/web";
import { formatAddress } from "@fornix/rpc";
import { ROLES } from "../topology.js";
import type { Part, Server } from "./part.js";

const PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8";
const REQUEST_TIMEOUT_MS = 60_000;

function webContext({
  flags,
  topology,
  wired: { services, backEnds },
  tokens,
  draining,
  onDefect,
}: Server): WebContext {
  return {
    services,
    dependencies: [
      ...ROLES.flatMap((role) =>
        role === "gateway" ? [] : { role, addresses: topology.remote[role] ?? [], service: services[role] },
      ),
      ...topology.backEnds.map(({ role, name, addresses }) => ({
        role,
        backEnd: name,
        addresses,
        service: required(backEnds[role].get(name), "The back end"),
      })),
    ],
    hostName: flags.http?.host,
    roots: topology.roots ?? [],
    scratchFolder: topology.resources.scratchFolder,
    maxSubmissionBytes: Math.min(flags.maxMessage, flags.maxUpload),
    tokens,
    draining,
    onDefect,
  };
}

export const HTTP: Part = {
  async start(server) {
    const { flags, topology, telemetry, announce } = server;
    const [address, readMetrics] = [flags.http, telemetry.readMetrics];
    if (!address || !readMetrics) return undefined;
    const own = topology.credentials?.tls?.own;
    const { fastify } = await import("fastify");
    const app = fastify({
      https: own ? { cert: own.certificate, key: own.key } : null,
      requestTimeout: REQUEST_TIMEOUT_MS,
      forceCloseConnections: true,
    });
    // It names nobody and nothing, and so needs no token.
    app.get("/metrics", async (_, reply) => reply.type(PROMETHEUS_TEXT).send(await readMetrics()));
    const web = topology.local.includes("gateway")
      ? await (await import("@fornix/gateway/web")).addWeb(app, webContext(server))
      : undefined;
    try {
      await app.listen({ host: address.host.replace(/[[\]]/g, ""), port: address.port });
    } catch (error) {
      throw badRequest(`Cannot listen on ${formatAddress(address)}: ${messageOf(error)}. Choose another with --http.`);
    }
    const { port } = app.server.address() as AddressInfo;
    const origin = `${own ? "https" : "http"}://${formatAddress({ ...address, port })}`;
    announce(`metrics on ${origin}/metrics`);
    if (web) announce(`web page on ${origin}/`);
    return { drain: web?.drain, close: () => app.close() };
  },
};
