/**
 * Worker threads hand what they observe to the main thread. An SDK on each would cost its memory and start-up time
 * again, would lose its last spans when the thread is ended, and would count apart from `/metrics`.
 */
import { BroadcastChannel, getEnvironmentData, receiveMessageOnPort, setEnvironmentData } from "node:worker_threads";
import { type Activity, type Ending, type Period, setObserver, stopwatch, type TraceContext } from "./activity.js";
import { childOf } from "./traceparent.js";

export interface Finished {
  readonly activity: Activity;
  readonly parent: TraceContext;
  readonly own: TraceContext;
  readonly period: Period;
  readonly ending: Ending;
}

interface Settings {
  /** Whether the process exports spans. If not, its ids must not become the parents of other processes' spans. */
  readonly tracing: boolean;
}

const NAME = "fornix.telemetry";

/** Hears the threads that are started from now on. The function that it gives takes in the rest, and stops. */
export function listenToThreads(settings: Settings, hear: (finished: Finished) => void): () => void {
  setEnvironmentData(NAME, settings);
  const channel = new BroadcastChannel(NAME).unref();
  channel.onmessage = (event) => hear((event as { data: Finished }).data);
  return () => {
    setEnvironmentData(NAME, undefined);
    // Node takes a BroadcastChannel here, though its types do not say so.
    for (let left; (left = receiveMessageOnPort(channel as never));) hear(left.message as Finished);
    channel.close();
  };
}

/** On a worker thread. False if the main thread does not listen. */
export function relayFromThread(): boolean {
  const settings = getEnvironmentData(NAME) as Settings | undefined;
  if (!settings) return false;
  const channel = new BroadcastChannel(NAME).unref();
  // It also gets what the other threads send, which would pile up unread.
  channel.onmessage = () => undefined;
  setObserver((activity, parent) => {
    const own = settings.tracing ? childOf(parent) : parent;
    const elapsed = stopwatch();
    return {
      traceContext: own,
      end: (ending) => channel.postMessage({ activity, parent, own, period: elapsed(), ending } satisfies Finished),
    };
  });
  return true;
}
