import { on, once } from "node:events";
import { MessageChannel, Worker } from "node:worker_threads";
import type { Call, Registry, Service, ServiceDefinition } from "@fornix/contracts";
import { codeOf, FornixError, messageOf, tooLarge } from "@fornix/errors";
import { posted } from "./frames.js";
import type { AnyMethod } from "./methods.js";
import { type Invocation, registryIn, type Reply, withRegistry } from "./thread-protocol.js";

export interface ThreadPool {
  /** A service whose calls each go to the least busy thread. Requests cannot be streams. */
  service<D extends ServiceDefinition>(definition: D): Service<D>;
  /** Starts a thread now, so that it loads while the caller does something else. */
  warm(): void;
  close(): Promise<void>;
}

interface Thread {
  readonly worker: Worker;
  /** Aborted, with the reason, when the thread ends. */
  readonly life: AbortController;
  /** Calls that the thread is working on. */
  busy: number;
  /** Calls that somebody is waiting for. */
  awaited: number;
  /** The last that it was sent. */
  registry?: Registry;
}

/** How long a thread may go on with calls that nobody waits for. A long numerical loop cannot hear a signal. */
const CANCEL_TIMEOUT_MS = 500;

/** Threads inherit Node's flags, but would not start with this one, which a script given to `node -e` has. */
const EXEC_ARGV = process.execArgv.some((flag) => flag.startsWith("--input-type")) ? [] : undefined;

/** Up to `size` threads, started on demand, each running `script`, which calls `serveThread`. */
export function createThreadPool(script: URL, workerData: unknown, size: number): ThreadPool {
  const threads = new Set<Thread>();

  function start(): Thread {
    const thread: Thread = {
      worker: new Worker(script, { workerData, execArgv: EXEC_ARGV }),
      life: new AbortController(),
      busy: 0,
      awaited: 0,
    };
    const end = (cause: unknown): void => {
      threads.delete(thread);
      thread.life.abort(
        codeOf(cause) === "ERR_WORKER_OUT_OF_MEMORY"
          ? tooLarge("A worker thread ran out of memory.")
          : new FornixError("internal", `A worker thread ended unexpectedly: ${messageOf(cause)}`, { cause }),
      );
    };
    thread.worker
      .on("message", () => thread.busy--)
      .on("error", end)
      .on("exit", end);
    threads.add(thread);
    return thread;
  }

  function leastBusy(): Thread {
    const best = [...threads].sort((a, b) => a.awaited - b.awaited || a.busy - b.busy).at(0);
    return best && (best.awaited === 0 || threads.size >= size) ? best : start();
  }

  function endIfAbandoned(thread: Thread): void {
    if (thread.awaited > 0 || thread.busy === 0) return;
    threads.delete(thread);
    void thread.worker.terminate();
  }

  /** Calls that were just cancelled get the time to stop their programs and remove their files. */
  async function retire(thread: Thread): Promise<void> {
    const signal = AbortSignal.timeout(CANCEL_TIMEOUT_MS);
    while (thread.busy > 0 && threads.has(thread) && !signal.aborted) {
      await once(thread.worker, "message", { signal }).catch(() => undefined);
    }
    await thread.worker.terminate();
  }

  async function* invoke(service: string, method: string, request: unknown, call: Call): AsyncGenerator {
    call.signal.throwIfAborted();
    const thread = leastBusy();
    const { port1: port, port2 } = new MessageChannel();
    const stop = new AbortController();
    const causes = [call.signal, thread.life.signal];
    const abort = (): void => stop.abort();
    for (const cause of causes) cause.addEventListener("abort", abort);
    const { caller, deadline, traceContext, work } = call;
    const carried = { caller, deadline, traceContext, work };
    const registry = registryIn(request);
    const sameRegistry = registry !== undefined && registry === thread.registry;
    const sent = sameRegistry ? withRegistry(request, undefined) : request;
    const invocation: Invocation = { service, method, request: sent, sameRegistry, call: carried, port: port2 };
    thread.worker.postMessage(invocation, [port2]);
    thread.registry = registry ?? thread.registry;
    thread.busy++;
    thread.awaited++;
    let answered = false;
    try {
      for await (const [reply] of on(port, "message", { signal: stop.signal }) as AsyncIterable<[Reply]>) {
        answered = !("value" in reply);
        if ("error" in reply) throw new FornixError(reply.error.kind, reply.error.message, reply.error);
        if ("done" in reply) return;
        yield posted(reply.value);
        port.postMessage(null);
      }
    } catch (error) {
      throw thread.life.signal.aborted ? thread.life.signal.reason : error;
    } finally {
      for (const cause of causes) cause.removeEventListener("abort", abort);
      port.close();
      thread.awaited--;
      if (!answered) setTimeout(endIfAbandoned, CANCEL_TIMEOUT_MS, thread).unref();
    }
  }

  return {
    service<D extends ServiceDefinition>(definition: D) {
      const methods = Object.entries(definition.methods).map(([name, { responseStream }]): [string, AnyMethod] => {
        const streaming = (request: unknown, call: Call): AsyncGenerator =>
          invoke(definition.name, name, request, call);
        const unary = async (request: unknown, call: Call): Promise<unknown> => {
          let response: unknown;
          for await (response of streaming(request, call));
          return response;
        };
        return [name, responseStream ? streaming : unary];
      });
      return Object.fromEntries(methods) as Service<D>;
    },
    warm: () => void (threads.size < size && start()),
    async close() {
      await Promise.all([...threads].map(retire));
    },
  };
}
