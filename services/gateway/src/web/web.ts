/** Puts a gateway's page and API behind their guards. */
import { EventEmitter, once } from "node:events";
import type { IncomingHttpHeaders } from "node:http";
import type { Call } from "@fornix/contracts";
import { FornixError, required } from "@fornix/errors";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { addApi } from "./api.js";
import { authenticate, checkHost, checkOrigin } from "./authentication.js";
import type { WebContext } from "./context.js";
import { maxBodyBytes, toErrorResponse } from "./errors.js";
import { addPage } from "./page.js";

const HEADERS = {
  "cache-control": "no-store",
  "content-security-policy": "default-src 'none'; frame-ancestors 'none'",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "no-referrer",
  "x-content-type-options": "nosniff",
};

const traceContextOf = ({ traceparent, tracestate }: IncomingHttpHeaders): Call["traceContext"] =>
  typeof traceparent === "string" ? { traceparent, ...(typeof tracestate === "string" && { tracestate }) } : undefined;

/** `drain` resolves when no request of the API is in progress. */
export async function addWeb(app: FastifyInstance, server: WebContext): Promise<{ drain: () => Promise<void> }> {
  const calls = new WeakMap<FastifyRequest, Call>();
  const activity = new EventEmitter();
  let inProgress = 0;

  function admit(request: FastifyRequest, reply: FastifyReply): void {
    const { headers } = request;
    checkOrigin(headers);
    const caller = authenticate(headers, server);
    if (server.draining.aborted) throw new FornixError("unavailable", "The gateway is shutting down.");
    const left = new AbortController();
    inProgress++;
    reply.raw.once("close", () => {
      left.abort();
      if (--inProgress === 0) activity.emit("idle");
    });
    calls.set(request, { signal: left.signal, caller, traceContext: traceContextOf(headers) });
  }

  function guarded(api: FastifyInstance, _: unknown, done: () => void): void {
    // Another site's form can send plain text without asking first, but not JSON.
    api.removeContentTypeParser("text/plain");
    api.addHook("onRoute", (route) => void (route.bodyLimit = maxBodyBytes(server)));
    api.addHook("onRequest", (request, reply, next) => (admit(request, reply), next()));
    api.setNotFoundHandler((_request, reply) =>
      reply.code(404).send({ error: { kind: "bad-request", message: "The API has no such call. See docs/web.md." } }),
    );
    addApi(api, server, (request) => required(calls.get(request), "The call"));
    done();
  }

  await app.register(async (web) => {
    web.addHook("onRequest", (request, reply, next) => {
      reply.headers(HEADERS);
      checkHost(request.headers, server);
      next();
    });
    web.setErrorHandler((thrown, _, reply) => {
      const { status, error } = toErrorResponse(thrown, server);
      if (status === 401) reply.header("www-authenticate", "Bearer");
      return reply.code(status).type("application/json").send({ error });
    });
    await addPage(web, server);
    await web.register(guarded, { prefix: "/api/v1" });
  });

  return { drain: async () => void (inProgress > 0 && (await once(activity, "idle"))) };
}
