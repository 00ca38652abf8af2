/** Switches on, for a process, those of traces, metrics and the log that are asked for. */
import { messageOf, withoutSecrets } from "@fornix/errors";
import { begin, type Ending, setObserver, stopwatch, type TraceContext } from "./activity.js";
import { logFinished, type LogLevel, openLog } from "./log.js";
import { type Finished, listenToThreads } from "./threads.js";
import { childOf, parseTraceparent } from "./traceparent.js";

export interface TelemetrySettings {
  /** Of the process, in logs and, unless OTEL_SERVICE_NAME is set, in traces. */
  readonly name: string;
  /** Such as "fornix run", for a process that does one thing. All that it does is then one trace. */
  readonly command?: string;
  readonly logLevel?: LogLevel;
  readonly metrics?: { readonly isGateway: boolean };
  readonly warn: (message: string) => void;
}

export interface Telemetry {
  /** In Prometheus' text format, if they were asked for. */
  readonly readMetrics?: () => Promise<string>;
  /** Sends the last spans. `ending` is the command's. */
  readonly stop: (ending?: Ending) => Promise<void>;
}

/** Unlike the SDK by itself, fornix sends nothing to a default address unless an exporter is named. */
export function tracingWanted(env = process.env): boolean {
  const set = (name: string): string => env[`OTEL_${name}`]?.trim().toLowerCase() ?? "";
  if (set("SDK_DISABLED") === "true" || set("TRACES_EXPORTER") === "none") return false;
  return ["TRACES_EXPORTER", "EXPORTER_OTLP_ENDPOINT", "EXPORTER_OTLP_TRACES_ENDPOINT"].some((name) => set(name));
}

const WARNING_INTERVAL_MS = 60_000;

/** A collector that is down fails every batch. */
function throttleWarnings(warn: TelemetrySettings["warn"]): (error: unknown) => void {
  let last = -Infinity;
  return (error) => {
    if (performance.now() - last < WARNING_INTERVAL_MS) return;
    last = performance.now();
    warn(withoutSecrets(`Traces could not be sent: ${messageOf(error)}. Check OTEL_EXPORTER_OTLP_ENDPOINT.`));
  };
}

export async function startTelemetry(settings: TelemetrySettings): Promise<Telemetry> {
  const { name, command, logLevel } = settings;
  if (logLevel) await openLog(name, logLevel);
  const spans = tracingWanted()
    ? (await import("./spans.js")).startSpans(name, throttleWarnings(settings.warn))
    : undefined;
  const metrics = settings.metrics && (await import("./metrics.js")).startMetrics(settings.metrics.isGateway);
  function record(finished: Finished): void {
    metrics?.add(finished);
    logFinished(finished);
  }

  // eslint-disable-next-line prefer-const -- the observer reads it while it makes it
  let root: TraceContext;
  setObserver((activity, given) => {
    const parent = parseTraceparent(given) ? given : root;
    const elapsed = stopwatch();
    const span = spans?.open(activity, parent, elapsed().from);
    // Without spans, a trace's id still ties the logs of all services together.
    const own = span?.traceContext ?? parent ?? childOf(undefined);
    return {
      traceContext: own,
      end(ending) {
        const period = elapsed();
        span?.end(ending, period.to);
        record({ activity, parent, own, period, ending });
      },
    };
  });
  const stopListening = listenToThreads({ tracing: spans !== undefined }, (finished) => {
    spans?.add(finished);
    record(finished);
  });
  const { TRACEPARENT: traceparent = "", TRACESTATE: tracestate = "" } = process.env;
  const whole = command ? begin({ kind: "command", name: command }, { traceparent, tracestate }) : undefined;
  root = whole?.traceContext;
  return {
    readMetrics: metrics?.read,
    async stop(ending = { status: "ok" }) {
      stopListening();
      whole?.end(ending);
      setObserver(undefined);
      await spans?.close();
    },
  };
}
