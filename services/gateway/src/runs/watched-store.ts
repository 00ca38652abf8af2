/** A store whose changes can be waited for. */
import { EventEmitter } from "node:events";
import type { RunStore, Transaction } from "./store.js";
import { advance } from "./transitions.js";

/** This gateway's own changes are heard of at once, and those of others by asking. */
const POLL_INTERVAL_MS = 400;

/** The topic of there being work. A run's id is the topic of its changes. */
export const WORK_TOPIC = "jobs";
/** The topic of a run being stopped. */
export const STOP_TOPIC = "stops";

export interface WatchedStore {
  readonly store: RunStore;
  /** Changes a run, and gives it its next jobs. */
  readonly update: RunStore["change"];
  readonly announce: (topic: string) => void;
  /** Looks at once, and again whenever there may be news, until something is found or a signal is aborted. */
  readonly waitFor: <T>(
    topic: string,
    signals: readonly AbortSignal[],
    look: () => Promise<T | undefined>,
  ) => Promise<T | undefined>;
}

export function createWatchedStore(store: RunStore): WatchedStore {
  const news = new EventEmitter().setMaxListeners(0);
  return {
    store,
    async update<T>(id: string, edit: (transaction: Transaction) => Promise<T>) {
      const result = await store.change(id, async (transaction) => {
        const edited = await edit(transaction);
        await advance(transaction);
        return edited;
      });
      for (const topic of [id, WORK_TOPIC]) news.emit(topic);
      return result;
    },
    announce: (topic) => void news.emit(topic),
    async waitFor(topic, signals, look) {
      let hear = (): void => undefined;
      const listener = (): void => hear();
      const timer = store.shared ? setInterval(listener, POLL_INTERVAL_MS) : undefined;
      news.on(topic, listener);
      for (const signal of signals) signal.addEventListener("abort", listener);
      try {
        while (!signals.some(({ aborted }) => aborted)) {
          const heard = new Promise<void>((resolve) => (hear = resolve));
          const found = await look();
          if (found !== undefined) return found;
          await heard;
        }
        return undefined;
      } finally {
        clearInterval(timer);
        news.off(topic, listener);
        for (const signal of signals) signal.removeEventListener("abort", listener);
      }
    },
  };
}
