import type { MessagePort } from "node:worker_threads";
import type { Call } from "@fornix/contracts";
import type { FornixError } from "@fornix/errors";

/** Starts a call on a worker. The call has a channel of its own; closing it cancels the call. */
export interface Invocation {
  readonly service: string;
  readonly method: string;
  readonly request: unknown;
  readonly call: Omit<Call, "signal">;
  readonly port: MessagePort;
}

/** From the worker. The caller answers each value with an empty message once it has taken it. */
export type Reply =
  | { readonly value: unknown }
  | { readonly done: true }
  | { readonly error: Pick<FornixError, "kind" | "message" | "reason" | "cause"> };

/** How many values a worker may send ahead of its caller. */
export const MAX_VALUES_IN_FLIGHT = 4;
