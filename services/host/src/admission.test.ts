import { setImmediate } from "node:timers/promises";
import { ComputeRequest, MarkersServiceDefinition } from "@fornix/contracts";
import { badInput, needsMemory } from "@fornix/errors";
import { createAdmission } from "@fornix/rpc";
import { byMemory } from "./admission.js";

const CALL = { signal: new AbortController().signal };

/** Four slots in 400 bytes. An element is named by its marker, needs as many bytes as that says, and ends when told. */
function markers() {
  const queue = createAdmission({ slots: 4, memoryBytes: 400 });
  const working = new Map();
  const attempts = [];
  const own = {
    estimate: async ({ markers: [{ dataType }] }) => ({ memoryBytes: Number(dataType) }),
    async *compute({ source: { memoryBytes }, markers: [{ name, dataType }] }) {
      attempts.push(memoryBytes);
      if (name === "damaged") throw badInput("Damaged.");
      if (Number(dataType) > memoryBytes) throw needsMemory("Raise --memory.");
      await new Promise((end) => working.set(name, { end, memoryBytes }));
      working.delete(name);
      yield {};
    },
  };
  const service = byMemory(MarkersServiceDefinition, own, queue);
  async function compute(name, { needs = 1, memoryBytes = 0, ...call } = {}) {
    const request = ComputeRequest.create({ source: { memoryBytes }, markers: [{ name, dataType: String(needs) }] });
    for await (const response of service.compute(request, { ...CALL, ...call })) expect(response).toEqual({});
  }
  /** Ends some, and gives the memory of those that are then at work. */
  async function after(...names) {
    for (const name of names) working.get(name).end();
    await setImmediate();
    return Object.fromEntries([...working].map(([name, { memoryBytes }]) => [name, memoryBytes]));
  }
  return { compute, after, attempts, queue };
}

test("elements get equal shares or what they ask for, and the rest wait their turn", async () => {
  const { compute, after, queue } = markers();
  const all = [..."abcdef"].map((name) => compute(name, { memoryBytes: name === "b" ? 10 : 0 }));
  expect(await after()).toEqual({ a: 100, b: 10, c: 100, d: 100 });
  expect(queue.load()).toMatchObject({ working: 4, waiting: 2, reservedBytes: 310 });
  expect(await after("c")).toEqual({ a: 100, b: 10, d: 100, e: 100 });
  await after(..."abde");
  await after("f");
  await Promise.all(all);
  expect(queue.load()).toMatchObject({ working: 0, waiting: 0, reservedBytes: 0 });
});

test("one that needs more than a share waits for its estimate, and is not overtaken", async () => {
  const { compute, after } = markers();
  for (const name of "ab") void compute(name);
  void compute("large", { needs: 250 });
  await after();
  for (const name of "cd") void compute(name);
  expect(await after()).toEqual({ a: 100, b: 100 });
  expect(await after("a")).toEqual({ b: 100, large: 250 });
  expect(await after("b")).toEqual({ large: 250, c: 100 });
});

test("one that fits nowhere fails, as does bad input at its first attempt", async () => {
  const { compute, attempts, queue } = markers();
  await expect(compute("huge", { needs: 401 })).rejects.toThrow("--memory");
  await expect(compute("capped", { needs: 60, memoryBytes: 50 })).rejects.toThrow("--memory");
  await expect(compute("damaged")).rejects.toThrow("Damaged");
  expect([attempts, queue.load().working]).toEqual([[100, 400, 50, 100], 0]);
});

test("a call that is cancelled leaves the queue", async () => {
  const { compute, after, queue } = markers();
  for (const name of "abcd") void compute(name);
  const cancellation = new AbortController();
  const waiting = compute("e", { signal: cancellation.signal });
  await after();
  cancellation.abort();
  await expect(waiting).rejects.toMatchObject({ name: "AbortError" });
  expect([queue.load().waiting, Object.keys(await after("a"))]).toEqual([0, [..."bcd"]]);
});

test("a full server still lets in what those at work are waiting for", async () => {
  const { compute, after } = markers();
  for (const id of "abcd") void compute(id, { work: { id, via: [] } });
  void compute("stranger", { work: { id: "e", via: ["MarkersService"] } });
  void compute("second read", { work: { id: "a", via: [] } });
  void compute("from a back end", { work: { id: "f", via: ["MarkersService", "MarkersService"] } });
  expect(Object.keys(await after()).sort()).toEqual([..."abcd", "from a back end", "second read"]);
});
