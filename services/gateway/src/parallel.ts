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

/** Runs a task once it holds a permit, or several. */
export type Semaphore = <T>(task: () => Promise<T>, permits?: number) => Promise<T>;

/** At most `count` permits are held at once, in the order in which the tasks came. */
export function createSemaphore(count: Count): Semaphore {
  const waiting: { start: () => void; permits: number }[] = [];
  let taken = 0;
  function startSome(): void {
    while (waiting.length > 0 && (taken === 0 || taken + waiting[0].permits <= now(count))) {
      taken += waiting[0].permits;
      waiting.shift()?.start();
    }
  }
  return async (task, permits = 1) => {
    await new Promise<void>((start) => {
      waiting.push({ start, permits });
      startSome();
    });
    try {
      return await task();
    } finally {
      taken -= permits;
      startSome();
    }
  };
}
