import { setImmediate as tick } from "node:timers/promises";
import { inParallel, createSemaphore } from "./parallel.js";

function counting() {
  const seen = { now: 0, most: 0 };
  const work = async (item) => {
    seen.most = Math.max(seen.most, ++seen.now);
    await tick();
    seen.now--;
    return item;
  };
  return { seen, work };
}

test("every item ends once, with no more in progress than were asked for", async () => {
  const { seen, work } = counting();
  const ended = [];
  for await (const step of inParallel([1, 2, 3, 4, 5], 2, new AbortController(), work))
    if ("ended" in step) ended.push(step.ended);
  expect([ended.sort(), seen.most]).toEqual([[1, 2, 3, 4, 5], 2]);
});

test("a reader that leaves cancels what is in progress, and waits for it", async () => {
  const stopped = [];
  const work = (item, { signal }) =>
    new Promise((resolve) => signal.addEventListener("abort", resolve)).then(tick).then(() => stopped.push(item));
  for await (const { started } of inParallel([1, 2, 3], 2, new AbortController(), work)) if (started === 2) break;
  expect(stopped).toEqual([1, 2]);
});

test("a task that fails passes its turn on", async () => {
  const { seen, work } = counting();
  const semaphore = createSemaphore(1);
  const settled = await Promise.allSettled([
    semaphore(() => Promise.reject(new Error("no"))),
    semaphore(work),
    semaphore(work),
  ]);
  expect([settled.map(({ status }) => status), seen.most]).toEqual([["rejected", "fulfilled", "fulfilled"], 1]);
});

test("a task that takes every place runs alone, and nobody overtakes it", async () => {
  const semaphore = createSemaphore(2);
  const log = [];
  const task = (name) => () =>
    Promise.resolve(log.push(`+${name}`))
      .then(tick)
      .then(() => log.push(`-${name}`));
  await Promise.all([semaphore(task("a")), semaphore(task("b"), 2), semaphore(task("c")), semaphore(task("d"))]);
  expect(log.join("")).toBe("+a-a+b-b+c+d-c-d");
});
