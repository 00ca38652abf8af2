/** The JSON API. It only translates: whose run it is, and what may be read, is decided by the services, as over gRPC. */
import { Readable } from "node:stream";
import { type Call, type Feature, type Run, VERSION } from "@fornix/contracts";
import { badRequest, counted, FornixError, required } from "@fornix/errors";
import { formatProblem } from "@fornix/pipeline";
import * as z from "zod";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import type { WebContext } from "./context.js";
import { createDownloads, type Download, TYPES } from "./downloads.js";
import { toErrorResponse } from "./errors.js";
import { eventsOfCheck, eventsOfWatch, problemToJson } from "./events.js";
import { checkServices } from "./health.js";
import { runToJson } from "./json/run.js";
import type { CallerJson, EventJson, RunsJson } from "./shapes.js";
import { parsed, parseSubmission, rootsOf, type Submission } from "./submission.js";

const COUNT = z
  .string()
  .regex(/^\d{1,9}$/, "Write a whole number.")
  .transform(Number)
  .default(0);
const PAGE = z.strictObject({ page_size: COUNT, page_token: z.string().default("") });
const WATCH = z.strictObject({ after: COUNT });
const FEATURE = z.strictObject({ feature: z.string().default("") });
const TABLE = FEATURE.extend({
  format: z.enum(["tsv", "csv", "parquet"]).default("tsv"),
});

const idOf = ({ params }: FastifyRequest): string => (params as { id: string }).id;
const queryOf = <T>(schema: z.ZodType<T>, { query }: FastifyRequest): T => parsed(schema, query, "The query");

/** Undefined if it is unknown or ambiguous, which the gateway then explains. */
const findFeature = ({ features }: Run, asked: string): Feature | undefined =>
  features.find(({ id, name }) => asked === id || asked === name || (asked === "" && features.length === 1));

/** A feature's name comes from the user's file. */
const toFileName = (name: string): string => name.replace(/[^\w.-]/g, "_").slice(0, 200);

function attach(reply: FastifyReply, name: string, { format, bytes, content }: Download): FastifyReply {
  const disposition = `attachment; filename="${toFileName(name)}.${format}"`;
  return reply
    .type(TYPES[format])
    .headers({ "content-length": bytes, "content-disposition": disposition })
    .send(content);
}

export function addApi(api: FastifyInstance, server: WebContext, callOf: (request: FastifyRequest) => Call): void {
  const { gateway } = server.services;
  const downloads = createDownloads(server);

  type Handler = (request: FastifyRequest, call: Call, reply: FastifyReply) => unknown;
  const route = (method: "GET" | "POST", url: string, handle: Handler): void =>
    void api.route({ method, url, handler: async (request, reply) => await handle(request, callOf(request), reply) });

  const fetchRun = async (request: FastifyRequest, call: Call): Promise<Run> =>
    required((await gateway.getRun({ id: idOf(request) }, call)).run, "The run");

  /** The status has been sent by the time of an error, which is then the last line. */
  function stream(reply: FastifyReply, events: AsyncIterable<EventJson>, call: Call): FastifyReply {
    async function* lines(): AsyncGenerator<string> {
      try {
        for await (const event of events) yield `${JSON.stringify(event)}\n`;
      } catch (thrown) {
        if (!call.signal.aborted)
          yield `${JSON.stringify({ type: "error", error: toErrorResponse(thrown, server).error })}\n`;
      }
    }
    // The header asks a proxy to hold nothing back.
    return reply.type("application/x-ndjson").header("x-accel-buffering", "no").send(Readable.from(lines()));
  }

  async function* check({ request, refusals }: Submission, call: Call): AsyncGenerator<EventJson> {
    yield* refusals.map(problemToJson);
    if (refusals.length > 0)
      throw new FornixError("denied", `${request.pipeline.name} has ${counted(refusals.length, "error")}.`);
    yield* eventsOfCheck(gateway.validate({ pipeline: request.pipeline, options: request.options }, call));
  }

  route("GET", "/caller", (_, call): CallerJson => {
    return { name: call.caller?.name ?? null, roots: rootsOf(server, call), version: VERSION };
  });

  route("GET", "/services", async (_, call) => ({ services: await checkServices(server, call) }));

  route("POST", "/checks", async ({ body }, call, reply) =>
    stream(reply, check(await parseSubmission(body, server, call), call), call),
  );

  route("POST", "/runs", async ({ body }, call, reply) => {
    const { request, refusals } = await parseSubmission(body, server, call);
    if (refusals.length > 0) throw new FornixError("denied", formatProblem(request.pipeline.name, refusals[0]));
    const { run } = await gateway.submitRun(request, call);
    return reply.code(201).send(runToJson(required(run, "The run")));
  });

  route("GET", "/runs", async (request, call): Promise<RunsJson> => {
    const { page_size: pageSize, page_token: pageToken } = queryOf(PAGE, request);
    const { runs, nextPageToken } = await gateway.listRuns({ pageSize, pageToken }, call);
    return { runs: runs.map(runToJson), next_page_token: nextPageToken || null };
  });

  route("GET", "/runs/:id", async (request, call) => runToJson(await fetchRun(request, call)));

  route("GET", "/runs/:id/events", async (request, call, reply) => {
    const [{ after }, { id }] = [queryOf(WATCH, request), await fetchRun(request, call)];
    return stream(reply, eventsOfWatch(gateway.watchRun({ id, after }, call)), call);
  });

  route("POST", "/runs/:id/cancel", async (request, call) =>
    runToJson(required((await gateway.cancelRun({ id: idOf(request) }, call)).run, "The run")),
  );

  route("GET", "/runs/:id/table", async (request, call, reply) => {
    const [{ feature, format }, run] = [queryOf(TABLE, request), await fetchRun(request, call)];
    const { name = "table", image } = findFeature(run, feature) ?? {};
    if (image) throw badRequest(`${name} is an image, and has no table. Ask for runs/${run.id}/stack.`);
    return attach(reply, name, await downloads.table(run.id, feature, format, call));
  });

  route("GET", "/runs/:id/stack", async (request, call, reply) => {
    const [{ feature }, run] = [queryOf(FEATURE, request), await fetchRun(request, call)];
    const found = findFeature(run, feature);
    if (found && !found.image)
      throw badRequest(`${found.name} is a table, not an image. Ask for runs/${run.id}/table.`);
    const name = toFileName(found?.name ?? "stack");
    return attach(reply, name, await downloads.stack(run.id, feature, name, call));
  });

  route("GET", "/runs/:id/report", async (request, call, reply) =>
    attach(reply, "report", await downloads.report(await fetchRun(request, call), call)),
  );
}
