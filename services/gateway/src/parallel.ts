import type { Call } from "@fornix/contracts";

export type Progress<T, R> = { readonly started: T } | { readonly ended: R };

/** At least 1. A function is asked again whenever something starts or ends. */
type Count = number | (() => number);

const now = (count: Count): number => (typeof count === "number" ? count : count());

/** Keeps `width` items in progress, and tells as each starts and ends. However it ends, none is in progress afterwards. */
export async function* inParallel<T, R>(
  items: readonly T[],
  width: Count,
  call: Call,
  work: (item: T, call: Call) => Promise<R>,
): AsyncGenerator<Progress<T, R>> {
  const { signal } = call;
  const running = new Map<number, { result: Promise<[number, R]>; stop: AbortController }>();
  const stopAll = (): void => running.forEach(({ stop }) => stop.abort());
  signal.addEventListener("abort", stopAll);
  try {
    for (let next = 0; next < items.length || running.size > 0;) {
      signal.throwIfAborted();
      if (next < items.length && running.size < now(width)) {
        const [index, stop] = [next++, new AbortController()];
        const result = work(items[index], { ...call, signal: stop.signal }).then((ended): [number, R] => [
          index,
          ended,
        ]);
        // It is awaited below, but may be cancelled before then.
        result.catch(() => undefined);
        running.set(index, { result, stop });
        yield { started: items[index] };
        continue;
      }
      const [index, ended] = await Promise.race([...running.values()].map(({ result }) => result));
      running.delete(index);
      yield { ended };
    }
  } finally {
    signal.removeEventListener("abort", stopAll);
    stopAll();
    await Promise.allSettled([...running.values()].map(({ result }) => result));
  }
}

export { createSemaphore, type Semaphore } from "@fornix/rpc";
