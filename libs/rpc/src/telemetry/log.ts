/** A server's log: one JSON object a line, on standard error. */
import { withoutSecretsIn } from "@fornix/errors";
import type { Logger } from "pino";
import { type Activity, rpcOf, roleOf, type TraceContext } from "./activity.js";
import type { Finished } from "./threads.js";
import { parseTraceparent } from "./traceparent.js";

const PINO_LEVELS = { error: "error", warning: "warn", info: "info", debug: "debug" } as const;

export type LogLevel = keyof typeof PINO_LEVELS;
export const LOG_LEVELS = Object.keys(PINO_LEVELS) as LogLevel[];

export interface LogFields {
  /** A call's, which ties the line to its trace. */
  readonly traceContext?: TraceContext;
  readonly [name: string]: unknown;
}

let logger: Logger | undefined;

export async function openLog(name: string, level: LogLevel): Promise<void> {
  const { pino } = await import("pino");
  const formatters = { level: (label: string) => ({ level: label === "warn" ? "warning" : label }) };
  logger = pino(
    { name, level: PINO_LEVELS[level], timestamp: pino.stdTimeFunctions.isoTime, formatters },
    process.stderr,
  );
}

/** Outside a server it writes nothing. */
export function log(level: LogLevel, message: string, { traceContext, ...fields }: LogFields = {}): void {
  if (!logger?.isLevelEnabled(PINO_LEVELS[level])) return;
  const ids = parseTraceparent(traceContext);
  logger[PINO_LEVELS[level]](
    withoutSecretsIn({ trace_id: ids?.traceId, span_id: ids?.spanId, ...fields, msg: message }),
  );
}

/** Each service's main work on an element. The many small calls around it are only of use in debugging. */
const MAIN_WORK = ["readVoxels", "readImage", "compute", "write"];

function levelOf(activity: Activity, { status }: Finished["ending"]): LogLevel {
  if (status === "internal") return "error";
  if (status !== "ok" && status !== "cancelled") return "warning";
  if (activity.kind !== "server") return "info";
  return activity.service === "GatewayService" || MAIN_WORK.includes(activity.method) ? "info" : "debug";
}

export function logFinished({ activity, own, period, ending }: Finished): void {
  if (activity.kind !== "server" && activity.kind !== "element") return;
  const subject =
    activity.kind === "element"
      ? { service: "gateway", element: activity.element }
      : { service: roleOf(activity.service), method: rpcOf(activity.method), caller: activity.caller };
  log(levelOf(activity, ending), activity.kind === "server" ? "call ended" : "element ended", {
    traceContext: own,
    ...subject,
    status: ending.status,
    seconds: Math.round(period.to - period.from) / 1000,
    reason: ending.message,
  });
}
