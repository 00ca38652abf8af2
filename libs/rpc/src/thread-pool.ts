import { on, once } from "node:events";
import { MessageChannel, Worker } from "node:worker_threads";
import type { Service, ServiceDefinition } from "@fornix/contracts";
import { codeOf, FornixError, messageOf, tooLarge } from "@fornix/errors";
import { LRUCache } from "lru-cache";
import { posted } from "./frames.js";
import { createService, type Intercepted } from "./intercept.js";
import { sendByDigest, sourceIn } from "./registry-cache.js";
import type { Invocation, Reply } from "./thread-protocol.js";

export interface ThreadPool {
  /** A service whose calls each go to their session's thread, or else the least busy. Requests cannot be streams. */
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
  readonly awaited: Set<{ readonly session?: string }>;
  /** When it last had a call with a session. */
  lastSession: number;
}

/** How long a thread may go on with calls that nobody waits for. A long numerical loop cannot hear a signal. */
const CANCEL_TIMEOUT_MS = 500;

const MAX_SESSIONS = 1000;

/** Threads inherit Node's flags, but would not start with this one, which a script given to `node -e` has. */
const EXEC_ARGV = process.execArgv.some((flag) => flag.startsWith("--input-type")) ? [] : undefined;

/** Up to `size` threads, started on demand, each running `script`, which calls `serveThread`. */
export function createThreadPool(script: URL, workerData: unknown, size: number): ThreadPool {
  const threads = new Set<Thread>();
  const sessions = new LRUCache<string, Thread>({ max: MAX_SESSIONS });

  function start(): Thread {
    const thread: Thread = {
      worker: new Worker(script, { workerData, execArgv: EXEC_ARGV }),
      life: new AbortController(),
      busy: 0,
      awaited: new Set(),
      lastSession: 0,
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

  /**
   * A session stays on its thread, which holds its opened steps, unless it would wait there for other work while
   * another thread is free. A new one avoids the threads whose sessions may be between two calls.
   */
  function chooseThread(session: string | undefined): Thread {
    const best = [...threads]
      .sort(
        (a, b) => a.awaited.size - b.awaited.size || a.busy - b.busy || (session ? a.lastSession - b.lastSession : 0),
      )
      .at(0);
    const allTaken = threads.size >= size && best?.awaited.size !== 0;
    const own = session ? sessions.get(session) : undefined;
    const stays = own && threads.has(own) && (allTaken || [...own.awaited].every((each) => each.session === session));
    const thread = stays ? own : best && (best.awaited.size === 0 || allTaken) ? best : start();
    if (session) {
      sessions.set(session, thread);
      thread.lastSession = performance.now();
    }
    return thread;
  }

  function endIfAbandoned(thread: Thread): void {
    if (thread.awaited.size > 0 || thread.busy === 0) return;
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

  async function* invoke(thread: Thread, { service, method, request, call }: Intercepted): AsyncGenerator {
    call.signal.throwIfAborted();
    thread.life.signal.throwIfAborted();
    const { port1: port, port2 } = new MessageChannel();
    const stop = new AbortController();
    const causes = [call.signal, thread.life.signal];
    const abort = (): void => stop.abort();
    for (const cause of causes) cause.addEventListener("abort", abort);
    const { caller, deadline, traceContext, work } = call;
    const carried = { caller, deadline, traceContext, work };
    const invocation: Invocation = { service, method, request, call: carried, port: port2 };
    thread.worker.postMessage(invocation, [port2]);
    const awaited = { session: sourceIn(request)?.session };
    thread.busy++;
    thread.awaited.add(awaited);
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
      thread.awaited.delete(awaited);
      if (!answered) setTimeout(endIfAbandoned, CANCEL_TIMEOUT_MS, thread).unref();
    }
  }

  return {
    service: (definition) =>
      createService(definition, async function* (intercepted) {
        intercepted.call.signal.throwIfAborted();
        const thread = chooseThread(sourceIn(intercepted.request)?.session);
        yield* sendByDigest(intercepted.request, (request) => invoke(thread, { ...intercepted, request }));
      }),
    warm: () => void (threads.size < size && start()),
    async close() {
      await Promise.all([...threads].map(retire));
    },
  };
}
