/**
 * Calls a module's definitions, in one process that is started at the first call and again after it has died.
 *
 * Calls take turns, and one that waits for fornix's answer gives up its turn. So markers that wait for the shared read
 * cannot block each other, and a crash or a hang is always the doing of the call whose turn it is. The calls that were
 * waiting in that process start over.
 */
import { FornixError, messageOf } from "@fornix/errors";
import { fault, type Origin } from "../error-origin.js";
import type { ExtensionSource } from "../source.js";
import type { CallContext } from "./calls.js";
import {
  callTimeoutMs,
  type Failure,
  importTimeoutMs,
  type PythonProcess,
  type Reply,
  startPython,
} from "./process.js";

export interface PythonCall extends CallContext {
  /** Its position in `source.python`. */
  readonly definition: number;
  readonly origin: Origin;
  readonly method: string;
  readonly arguments: object;
}

/** How often a call starts over because of others. */
const MAX_RESTARTS = 100;

export function createRunner(source: ExtensionSource): (call: PythonCall) => Promise<unknown> {
  let current: PythonProcess | undefined;
  let lastTurn: Promise<unknown> = Promise.resolve();
  let lastId = 0;

  function takeTurn<T>(work: () => Promise<T>): Promise<T> {
    const done = lastTurn.then(work);
    lastTurn = done.then(
      () => undefined,
      () => undefined,
    );
    return done;
  }

  async function load(signal?: AbortSignal): Promise<PythonProcess | Failure> {
    const python = await startPython((file) => file in source.files);
    if (!("exchange" in python)) return python;
    const files = Object.fromEntries(Object.entries(source.files).map(([path, { code }]) => [path, code]));
    const { result, error } = await python.exchange(
      { do: "load", entry: source.entry, importName: source.importName, files },
      importTimeoutMs(),
      signal,
    );
    const expected = source.python?.map(({ role, fields }) => [role, fields.kind ?? null]);
    if (JSON.stringify(result) === JSON.stringify(expected)) return (current = python);
    python.close();
    return error ?? { message: "The module gave other definitions when it was imported again. It must give the same." };
  }

  /** Gives undefined if the process died while the call was waiting. */
  async function attempt(call: PythonCall): Promise<{ result: unknown } | undefined> {
    const { definition, origin, method, callbacks = {}, signal, warn } = call;
    const id = ++lastId;
    let python: PythonProcess | undefined;
    let remainingMs = callTimeoutMs();

    async function send(message: object): Promise<Reply | undefined> {
      signal?.throwIfAborted();
      const found = python ?? (current?.isAlive() ? current : await load(signal));
      if (!("exchange" in found)) return { error: found };
      signal?.throwIfAborted();
      python = found;
      if (!python.isAlive()) return undefined;
      const start = performance.now();
      const reply = await python.exchange({ ...message, id }, remainingMs, signal);
      remainingMs -= performance.now() - start;
      isWaiting = reply.ask !== undefined;
      return reply;
    }

    // A callback need never return, as when `validate` stops a marker at its first read.
    let isWaiting = false;
    function abandon(): void {
      void takeTurn(async () => {
        if (!isWaiting || !python?.isAlive()) return;
        isWaiting = false;
        await python.exchange({ do: "abandon", id }, remainingMs);
      });
    }

    signal?.addEventListener("abort", abandon);
    try {
      let message: object = { do: "call", definition, method, arguments: call.arguments };
      let refusal: unknown;
      for (;;) {
        const reply = await takeTurn(() => send(message));
        signal?.throwIfAborted();
        if (!reply) return undefined;
        const { result, ask, error, warnings = [] } = reply;
        for (const warning of warnings) warn?.(warning);
        if (error?.refused && refusal instanceof FornixError) throw refusal;
        if (error) throw fault(origin, error.message, error.place ?? undefined);
        if (!ask) return { result };
        try {
          if (!Object.hasOwn(callbacks, ask.what)) throw new Error(`It cannot have \`${ask.what}\` here.`);
          message = { do: "answer", value: await callbacks[ask.what](ask.arguments) };
        } catch (thrown) {
          [refusal, message] = [thrown, { do: "refuse", message: messageOf(thrown) }];
        }
      }
    } finally {
      signal?.removeEventListener("abort", abandon);
      abandon();
    }
  }

  return async (call) => {
    for (let restarts = 0; restarts < MAX_RESTARTS; restarts++) {
      const done = await attempt(call);
      if (done) return done.result;
    }
    throw fault(call.origin, `Python ended ${MAX_RESTARTS} times while it was waiting for data.`);
  };
}
