import { once } from "node:events";
import type { MessagePort } from "node:worker_threads";
import { asFornixError } from "@fornix/errors";
import { forPosting } from "./frames.js";
import type { AnyService } from "./methods.js";
import { createRegistryCache } from "./registry-cache.js";
import { type Invocation, type Reply, MAX_VALUES_IN_FLIGHT } from "./thread-protocol.js";

/** Each thread has its own copy of the atlases, so it keeps few. */
const MAX_REGISTRIES = 4;
const completeRequest = createRegistryCache(MAX_REGISTRIES);

/** Answers a thread pool's calls, on a worker. `services` is keyed by the names of their definitions. */
export function serveThread(parent: MessagePort, services: Readonly<Record<string, object>>): void {
  parent.on("message", (invocation: Invocation) => {
    // The pool ends a thread that stays busy with a cancelled call, so it must hear when one is over.
    void answer(invocation, services[invocation.service] as AnyService).finally(() => parent.postMessage(null));
  });
}

async function answer({ method, request, call, port }: Invocation, service: AnyService): Promise<void> {
  const cancellation = new AbortController();
  const { signal } = cancellation;
  let unanswered = 0;
  port.on("close", () => cancellation.abort()).on("message", () => unanswered--);
  const send = (reply: Reply, buffers?: ArrayBuffer[]): void => port.postMessage(reply, buffers);
  try {
    const response = service[method](completeRequest(request, call), { ...call, signal }) as
      AsyncIterable<unknown> | Promise<unknown>;
    for await (const value of Symbol.asyncIterator in response ? response : [await response]) {
      signal.throwIfAborted();
      const [posting, buffers] = forPosting(value);
      send({ value: posting }, buffers);
      for (unanswered++; unanswered >= MAX_VALUES_IN_FLIGHT;) await once(port, "message", { signal });
    }
    send({ done: true });
  } catch (thrown) {
    const { kind, message, reason, cause } = asFornixError(thrown);
    send({ error: { kind, message, reason, cause: cause instanceof Error ? cause.stack : undefined } });
  }
}
