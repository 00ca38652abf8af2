/**
 * What is observed, as plain data. Spans, metrics and log lines are all made from it, on the main thread. Until an
 * observer is set nothing is observed, and nothing of OpenTelemetry is loaded.
 */
import type { Call } from "@fornix/contracts";
import { asFornixError, type ErrorKind } from "@fornix/errors";

export type TraceContext = Call["traceContext"];

/** `name`, `service` and `method` become labels of metrics, so they never hold anything that a caller wrote. */
export type Activity =
  | { readonly kind: "server" | "client"; readonly service: string; readonly method: string; readonly caller?: string }
  | { readonly kind: "element"; readonly element: string }
  | { readonly kind: "stage" | "command"; readonly name: string };

export interface Ending {
  /** "failed" is an element's or a command's; the other faults are a call's. */
  readonly status: "ok" | "failed" | ErrorKind;
  readonly message?: string;
  /** Of the arrays and files in a call's messages. */
  readonly bytes?: { readonly received: number; readonly sent: number };
}

/** In milliseconds since 1970. */
export interface Period {
  readonly from: number;
  readonly to: number;
}

export interface Begun {
  /** For whatever is done as a part of it. */
  readonly traceContext: TraceContext;
  readonly end: (ending: Ending) => void;
}

export type Observer = (activity: Activity, parent: TraceContext) => Begun;

let observer: Observer | undefined;

export const setObserver = (next: Observer | undefined): void => void (observer = next);

export const begin: Observer = (activity, parent) =>
  observer?.(activity, parent) ?? { traceContext: parent, end: () => undefined };

export function classifyEnding(thrown: unknown, { signal }: Call): Ending {
  const { kind, message } = asFornixError(thrown);
  return signal.aborted ? { status: "cancelled" } : { status: kind, message };
}

/** Gives the period so far. The start is by the clock, as in other processes; the length cannot jump with it. */
export function stopwatch(): () => Period {
  const [from, started] = [Date.now(), performance.now()];
  return () => ({ from, to: from + performance.now() - started });
}

/** "MarkersService" gives "markers". */
export const roleOf = (service: string): string => service.replace(/Service$/, "").toLowerCase();

/** As in the contracts, where "readImage" is "ReadImage". */
export const rpcOf = (method: string): string => method[0].toUpperCase() + method.slice(1);
