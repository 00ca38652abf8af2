/** Activities as spans, sent wherever the standard OTEL_ variables say. */
import { VERSION } from "@fornix/contracts";
import { withoutSecrets } from "@fornix/errors";
import { api, core, NodeSDK, resources } from "@opentelemetry/sdk-node";
import { type Activity, type Ending, rpcOf, type TraceContext } from "./activity.js";
import type { Finished } from "./threads.js";
import { parseTraceparent, randomId, type SpanIds } from "./traceparent.js";

export interface OpenSpan {
  readonly traceContext: TraceContext;
  readonly end: (ending: Ending, time: number) => void;
}

export interface Spans {
  readonly open: (activity: Activity, parent: TraceContext, time: number) => OpenSpan;
  /** One that a worker thread made, under the ids that its children already name. */
  readonly add: (finished: Finished) => void;
  /** Sends what is left. */
  readonly close: () => Promise<void>;
}

function describe(activity: Activity): api.SpanOptions & { name: string } {
  if (activity.kind === "element") return { name: "element", attributes: { "fornix.element": activity.element } };
  if ("name" in activity) return { name: activity.name };
  const [service, method] = [`fornix.v1.${activity.service}`, rpcOf(activity.method)];
  return {
    name: `${service}/${method}`,
    kind: activity.kind === "server" ? api.SpanKind.SERVER : api.SpanKind.CLIENT,
    attributes: {
      "rpc.system": "grpc",
      "rpc.service": service,
      "rpc.method": method,
      "fornix.caller": activity.caller,
    },
  };
}

function finish(span: api.Span, { status, message, bytes }: Ending, time: number): void {
  span.setAttributes({
    "fornix.status": status,
    "fornix.request.bytes": bytes?.received,
    "fornix.response.bytes": bytes?.sent,
  });
  if (status !== "ok" && status !== "cancelled") {
    span.setStatus({ code: api.SpanStatusCode.ERROR, message: withoutSecrets(message ?? "") });
  }
  span.end(time);
}

export function startSpans(name: string, onFault: (error: unknown) => void): Spans {
  let given: SpanIds | undefined;
  const sdk = new NodeSDK({
    resource: resources
      .defaultResource()
      .merge(resources.resourceFromAttributes({ "service.name": name, "service.version": VERSION })),
    // The usual detector of the process would send its command line, which may hold a database's password.
    resourceDetectors: [resources.hostDetector, resources.envDetector],
    idGenerator: {
      generateTraceId: () => given?.traceId ?? randomId(16),
      generateSpanId: () => given?.spanId ?? randomId(8),
    },
    // A call carries its own context. The usual manager would slow every promise down.
    contextManager: null as never,
    textMapPropagator: null,
    metricReaders: [],
    logRecordProcessors: [],
  });
  core.setGlobalErrorHandler(onFault);
  sdk.start();
  const tracer = api.trace.getTracer("fornix", VERSION);
  const headers = new core.W3CTraceContextPropagator();

  const open: Spans["open"] = (activity, parent, startTime) => {
    const { name, ...options } = describe(activity);
    const context = headers.extract(api.ROOT_CONTEXT, parent ?? {}, api.defaultTextMapGetter);
    const span = tracer.startSpan(name, { ...options, startTime }, context);
    const traceContext = {};
    headers.inject(api.trace.setSpan(context, span), traceContext, api.defaultTextMapSetter);
    return { traceContext, end: (ending, time) => finish(span, ending, time) };
  };
  return {
    open,
    add({ activity, parent, own, period, ending }) {
      given = parseTraceparent(own);
      open(activity, parent, period.from).end(ending, period.to);
      given = undefined;
    },
    close: () => sdk.shutdown().catch(onFault),
  };
}
