/** A Call as gRPC metadata. */
import type { Call } from "@fornix/contracts";
import { Metadata } from "nice-grpc";

/** JSON of what only a service may say of a call. */
export const PASSED_ON = "fornix-call-bin";
export type PassedOn = Pick<Call, "caller" | "work">;

/** A response header: this server takes a registry by its digest. */
export const REGISTRY_CACHE = "fornix-registry-cache";

const TRACE_HEADERS = ["traceparent", "tracestate"];
/** The header has room for eight digits. */
const MAX_TIMEOUT_MS = 99_999_999;

export const encoded = (value: Partial<Call>): Buffer => Buffer.from(JSON.stringify(value));
export const decoded = (bytes: Uint8Array | undefined): Omit<Call, "signal"> =>
  bytes ? (JSON.parse(Buffer.from(bytes).toString()) as PassedOn) : {};

export function headersOf({ caller, work, deadline = Infinity, traceContext }: Call, token?: string): Metadata {
  const headers = Metadata();
  if (token) headers.set("authorization", `Bearer ${token}`);
  if (caller || work) headers.set(PASSED_ON, encoded({ caller, work }));
  const left = Math.max(Math.ceil(deadline - Date.now()), 1);
  if (left <= MAX_TIMEOUT_MS) headers.set("grpc-timeout", `${left}m`);
  for (const name of TRACE_HEADERS) if (traceContext?.[name]) headers.set(name, traceContext[name]);
  return headers;
}

/** The call in headers that the authentication interceptor has accepted. */
export function callOf(headers: Metadata, signal: AbortSignal): Call {
  const traced = TRACE_HEADERS.flatMap((name) => (headers.has(name) ? [[name, headers.get(name)]] : []));
  const traceContext = traced.length > 0 ? (Object.fromEntries(traced) as Record<string, string>) : undefined;
  return { ...decoded(headers.get(PASSED_ON)), traceContext, signal };
}
