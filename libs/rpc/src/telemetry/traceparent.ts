/** The W3C header `traceparent`, for the threads and processes that do not load OpenTelemetry. */
import { randomBytes } from "node:crypto";
import type { TraceContext } from "./activity.js";

export interface SpanIds {
  readonly traceId: string;
  readonly spanId: string;
  readonly flags: string;
}

const FORM = /^(?!ff)[\da-f]{2}-(?!0{32})([\da-f]{32})-(?!0{16})([\da-f]{16})-([\da-f]{2})(?:-|$)/;

/** Undefined also for a header that is not well formed, since any caller may send one. */
export function parseTraceparent(context: TraceContext): SpanIds | undefined {
  const [, traceId, spanId, flags] = FORM.exec(context?.traceparent ?? "") ?? [];
  return traceId ? { traceId, spanId, flags } : undefined;
}

export const randomId = (bytes: 8 | 16): string => randomBytes(bytes).toString("hex");

/** That of a new span, in a new trace if there is no parent. */
export function childOf(parent: TraceContext): TraceContext {
  const ids = parseTraceparent(parent);
  const traceparent = `00-${ids?.traceId ?? randomId(16)}-${randomId(8)}-${ids?.flags ?? "01"}`;
  return { ...(ids && parent), traceparent };
}
