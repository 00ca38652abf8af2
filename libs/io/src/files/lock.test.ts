import { existsSync, mkdirSync, mkdtempSync, rmdirSync, rmSync, utimesSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { withLock } from "./lock.js";

const folder = mkdtempSync(join(tmpdir(), "fornix-lock-"));
afterAll(() => rmSync(folder, { recursive: true }));

test("holders never overlap, and one that fails releases the lock", async () => {
  const path = join(folder, "queue");
  const events = [];
  async function work() {
    events.push("in");
    await sleep(20);
    events.push("out");
    throw new Error("failed");
  }
  await Promise.allSettled([1, 2, 3].map(() => withLock(path, {}, work)));
  expect(events).toEqual(["in", "out", "in", "out", "in", "out"]);
  expect(existsSync(path)).toBe(false);
});

test.each([false, true])("a bare directory, as version 0.1 makes, is waited for (optional: %s)", async (optional) => {
  const path = join(folder, `held-${optional}`);
  mkdirSync(path);
  const work = async () => "done";
  await expect(withLock(path, { optional, signal: AbortSignal.timeout(250) }, work)).rejects.toThrow("aborted");
  const waiting = withLock(path, { optional }, work);
  rmdirSync(path);
  expect(await waiting).toBe("done");
});

test("a stale lock is taken over", async () => {
  const path = join(folder, "stale");
  mkdirSync(path);
  utimesSync(path, 1, 1);
  expect(await withLock(path, {}, async () => existsSync(path))).toBe(true);
  expect(existsSync(path)).toBe(false);
});

test("a lock that cannot be made is an error, unless it is optional", async () => {
  const path = join(folder, "missing", "lock");
  await expect(withLock(path, {}, async () => "done")).rejects.toThrow(`Cannot write ${path}`);
  expect(await withLock(path, { optional: true }, async () => "done")).toBe("done");
});
