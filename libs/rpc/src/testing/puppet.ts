/** A markers service that does what a request's first marker is named for, and tells what it has done. */
import { once } from "node:events";
import { setImmediate } from "node:timers/promises";
import { threadId } from "node:worker_threads";
import { FornixError } from "@fornix/errors";

export function createPuppet() {
  const state = { sent: 0, waiting: 0, ended: 0 };
  const regions = new Set();

  async function act({ name, dataType: text }, signal) {
    if (name === "defect") throw new TypeError(text);
    if (name === "exit") process.exit(1);
    if (name === "spin") for (const end = Date.now() + 30_000; Date.now() < end;);
    if (name.startsWith("raise ")) throw new FornixError(name.slice(6), text);
    if (name.startsWith("because ")) throw new FornixError("too-large", text, { reason: name.slice(8) });
    if (name !== "wait") return;
    state.waiting++;
    await once(signal, "abort");
    state.ended++;
    signal.throwIfAborted();
  }

  return {
    describe: async () => ({ kinds: [], version: JSON.stringify(state) }),
    async estimate({ source, markers: [marker] }, { signal }) {
      if (marker.name === "thread") return { memoryBytes: threadId };
      if (marker.name === "regions") return { memoryBytes: regions.add(source.registry.regions[0].labels).size };
      await act(marker, signal);
      return { memoryBytes: marker.dataType.length };
    },
    /** Sends `source.memoryBytes` numbered messages of 1 MiB, then acts. */
    async *compute({ source, markers: [marker] }, { signal }) {
      try {
        for (let n = 0; n < source.memoryBytes; n++) {
          state.sent++;
          const values = new Uint8Array(2 ** 20).fill(n);
          yield { part: { $case: "result", result: { part: { $case: "values", values } } } };
          await setImmediate();
        }
      } finally {
        if (marker.name !== "wait") state.ended++;
      }
      await act(marker, signal);
    },
  };
}
