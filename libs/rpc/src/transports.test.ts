import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath, pathToFileURL } from "node:url";
import { ComputeRequest, MarkersServiceDefinition, StorageServiceDefinition } from "@fornix/contracts";
import { asFornixError, ERROR_REASONS } from "@fornix/errors";
import { build } from "esbuild";
import { createServer, ServerError, Status } from "nice-grpc";
import { connect, listen } from "./grpc.js";
import { createThreadPool, isLoopback, parseAddress } from "./index.js";
import { createPuppet } from "./testing/puppet.js";

const CALL = { signal: new AbortController().signal };
const LOOPBACK = { host: "127.0.0.1", port: 0 };
const folder = mkdtempSync(join(tmpdir(), "fornix-test-"));
const script = join(folder, "thread.mjs");
const open = [];

beforeAll(() => {
  const banner = { js: 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);' };
  const entryPoints = [fileURLToPath(new URL("./testing/puppet-thread.ts", import.meta.url))];
  return build({ entryPoints, outfile: script, bundle: true, platform: "node", format: "esm", banner });
});
afterEach(() => Promise.all(open.splice(0).map((each) => each.close())));
afterAll(() => rmSync(folder, { recursive: true }));

function overThreads(size = 1) {
  const pool = createThreadPool(pathToFileURL(script), undefined, size);
  open.push(pool);
  return { service: pool.service(MarkersServiceDefinition), pool };
}

async function overGrpc(address = LOOPBACK) {
  const defects = [];
  const served = [{ definition: MarkersServiceDefinition, service: createPuppet() }];
  const listener = await listen(address, served, { onDefect: (error) => defects.push(error) });
  const remote = connect(MarkersServiceDefinition, [listener.address]);
  open.push(remote, listener);
  return { service: remote.service, listener, defects };
}

const request = (name, { text = "", messages = 0, ...source } = {}) =>
  ComputeRequest.create({ source: { memoryBytes: messages, ...source }, markers: [{ name, dataType: text }] });
const stateOf = async (service) => JSON.parse((await service.describe({ brief: true }, CALL)).version);
const failureOf = (promise) => promise.then(() => undefined, asFornixError);

async function drain(stream, seen = []) {
  for await (const { part } of stream) seen.push(part.result.part.values.at(-1));
  return seen;
}

async function reaches(service, wanted) {
  for (let tries = 0; tries < 500; tries++) {
    const state = await stateOf(service);
    if (Object.entries(wanted).every(([key, value]) => state[key] === value)) break;
    await setTimeout(10);
  }
  expect(await stateOf(service)).toMatchObject(wanted);
}

describe.each([
  ["threads", overThreads],
  ["gRPC", overGrpc],
])("a service over %s", (_, serve) => {
  test("answers a call, also one of 8 MiB", async () => {
    const { service } = await serve();
    const response = await service.estimate(request("", { text: "x".repeat(2 ** 23) }), CALL);
    expect(response.memoryBytes).toBe(2 ** 23);
  });

  test("keeps streams in order and apart", async () => {
    const { service } = await serve();
    const streams = await Promise.all(
      [7, 0, 3].map((messages) => drain(service.compute(request("", { messages }), CALL))),
    );
    expect(streams).toEqual([[0, 1, 2, 3, 4, 5, 6], [], [0, 1, 2]]);
  });

  test("passes on each kind of error with its words, in a call and at the end of a stream", async () => {
    const { service } = await serve();
    const text = "Größe 100% of 脳:\n  second line";
    for (const kind of ["bad-request", "bad-input", "too-large", "denied", "unavailable", "cancelled", "internal"]) {
      const asked = request(`raise ${kind}`, { text, messages: 2 });
      const seen = [];
      expect(await failureOf(service.estimate(asked, CALL))).toMatchObject({ kind, message: text });
      expect(await failureOf(drain(service.compute(asked, CALL), seen))).toMatchObject({ kind, message: text });
      expect(seen).toEqual([0, 1]);
    }
  });

  test("passes on an error's reason, and reads none into its words", async () => {
    const { service } = await serve();
    for (const reason of ERROR_REASONS) {
      const asked = request(`because ${reason}`, { messages: 1 });
      expect((await failureOf(service.estimate(asked, CALL))).reason).toBe(reason);
      expect((await failureOf(drain(service.compute(asked, CALL)))).reason).toBe(reason);
    }
    const failure = await failureOf(service.estimate(request("raise too-large", { text: "a--memory.nii" }), CALL));
    expect(failure.reason).toBeUndefined();
  });

  test("gives its service the same regions for equal registries, also when runs alternate", async () => {
    const { service } = await serve();
    const distinct = [];
    for (const name of "aabab") {
      const registry = { regions: [{ name }] };
      distinct.push((await service.estimate(request("regions", { registry }), CALL)).memoryBytes);
    }
    expect(distinct).toEqual([1, 1, 2, 2, 2]);
  });

  test("keeps both ends of a very long error", async () => {
    const { service } = await serve();
    const text = `The start. ${"🧠".repeat(30_000)} The remedy.`;
    const { kind, message } = await failureOf(service.estimate(request("raise bad-input", { text }), CALL));
    expect([kind, message]).toEqual(["bad-input", expect.stringMatching(/^The start\..* The remedy\.$/)]);
  });

  test("calls a defect internal, and shows no stack", async () => {
    const { service } = await serve();
    const failure = await failureOf(service.estimate(request("defect", { text: "oops" }), CALL));
    expect(failure).toMatchObject({ kind: "internal", message: "Unexpected error: oops" });
  });

  test("waits for a slow reader, and stops for one that leaves", async () => {
    const { service } = await serve();
    const stream = service.compute(request("", { messages: 200 }), CALL)[Symbol.asyncIterator]();
    await stream.next();
    let [before, sent] = [-1, 0];
    while (sent !== before) [before, { sent }] = [sent, await setTimeout(200).then(() => stateOf(service))];
    expect(sent).toBeLessThan(50);
    await stream.return();
    await reaches(service, { ended: 1 });
  });

  test("hears that a call or a stream is cancelled", async () => {
    const { service } = await serve();
    const call = new AbortController();
    const calls = [service.estimate(request("wait"), call), drain(service.compute(request("wait"), call))];
    const failures = Promise.all(calls.map(failureOf));
    await reaches(service, { waiting: 2 });
    call.abort();
    expect((await failures).map(({ kind }) => kind)).toEqual(["cancelled", "cancelled"]);
    await reaches(service, { ended: 2 });
  });

  test("does not start a call that is already cancelled", async () => {
    const { service } = await serve();
    const failure = await failureOf(
      drain(service.compute(request("", { messages: 1 }), { signal: AbortSignal.abort() })),
    );
    expect([failure.kind, (await stateOf(service)).sent]).toEqual(["cancelled", 0]);
  });
});

describe("the thread pool", () => {
  test("replaces a thread that dies", async () => {
    const { service } = overThreads();
    expect((await failureOf(service.estimate(request("exit"), CALL))).message).toMatch(/thread ended unexpectedly/);
    expect((await service.estimate(request("", { text: "ab" }), CALL)).memoryBytes).toBe(2);
  });

  test("replaces a thread that is deaf to a cancellation", async () => {
    const { service } = overThreads();
    const call = new AbortController();
    const stream = service.compute(request("spin", { messages: 1 }), call)[Symbol.asyncIterator]();
    await stream.next();
    await setTimeout(100);
    call.abort();
    expect((await failureOf(stream.next())).kind).toBe("cancelled");
    await setTimeout(700);
    expect((await stateOf(service)).sent).toBe(0);
  });

  test("keeps a session on its thread, unless that is taken and another is free", async () => {
    const { service, pool } = overThreads(2);
    for (let count = 2; count > 0; count--) pool.warm();
    const threadFor = async (session) => (await service.estimate(request("thread", { session }), CALL)).memoryBytes;
    const [a, b] = [await threadFor("a"), await threadFor("b")];
    expect(a).not.toBe(b);
    expect([await threadFor("b"), await threadFor("a"), await threadFor("a")]).toEqual([b, a, a]);
    await threadFor("b");
    const stream = service.compute(request("wait", { messages: 1, session: "c" }), CALL)[Symbol.asyncIterator]();
    await stream.next();
    expect([await threadFor("c"), await threadFor("a")]).toEqual([a, b]);
    await stream.return();
  });

  test("gives a call to a free thread while another is taken", async () => {
    const { service } = overThreads(2);
    const call = new AbortController();
    const stream = service.compute(request("wait", { messages: 1 }), call)[Symbol.asyncIterator]();
    await stream.next();
    expect((await stateOf(service)).sent).toBe(0);
    await stream.return();
  });
});

describe("gRPC", () => {
  test("says which service went away, and finds it again once it is back", async () => {
    const { service, listener } = await overGrpc();
    const failure = failureOf(drain(service.compute(request("wait"), CALL)));
    await reaches(service, { waiting: 1 });
    listener.close();
    const where = `Cannot reach the markers service at 127.0.0.1:${listener.address.port}`;
    expect(await failure).toMatchObject({ kind: "unavailable", message: expect.stringContaining(where) });
    await overGrpc(listener.address);
    for (let tries = 0; tries < 100 && (await failureOf(stateOf(service))); tries++) await setTimeout(100);
    expect((await stateOf(service)).waiting).toBe(0);
  });

  test("says so when an address has another service, or is taken", async () => {
    const { listener } = await overGrpc();
    const storage = connect(StorageServiceDefinition, [listener.address]);
    open.push(storage);
    expect((await failureOf(storage.service.describe({ brief: true }, CALL))).message).toMatch(/no storage service at/);
    expect((await failureOf(overGrpc(listener.address))).message).toMatch(/Cannot listen on .*--listen/s);
  });

  test("understands a back end that asks for memory in words alone", async () => {
    const estimate = ({ markers }) => Promise.reject(new ServerError(Status.OUT_OF_RANGE, markers[0].dataType));
    const server = createServer();
    const { methods } = MarkersServiceDefinition;
    server.add({ ...MarkersServiceDefinition, methods: { estimate: methods.estimate } }, { estimate });
    const remote = connect(MarkersServiceDefinition, [{ ...LOOPBACK, port: await server.listen("127.0.0.1:0") }]);
    open.push(remote, { close: () => server.forceShutdown() });
    const reasonFor = async (text) => (await failureOf(remote.service.estimate(request("", { text }), CALL))).reason;
    expect([await reasonFor("Raise --memory."), await reasonFor("Too many.")]).toEqual(["needs-memory", undefined]);
  });

  test("tells the operator of defects alone, with their cause", async () => {
    const { service, defects } = await overGrpc();
    for (const name of ["raise bad-input", "defect"]) await failureOf(service.estimate(request(name), CALL));
    expect(defects.map(({ cause }) => cause.name)).toEqual(["TypeError"]);
  });
});

test("an address is a host and a port, and only some are loopback", () => {
  const loopback = (text) => isLoopback(parseAddress(text));
  expect(["127.0.0.1:0", "localhost:1", "[::1]:65535"].map(loopback)).toEqual([true, true, true]);
  expect(["0.0.0.0:1", "127.example.org:1", "[::]:1"].map(loopback)).toEqual([false, false, false]);
  for (const text of ["host", ":1", "host:65536", "unix:/socket"])
    expect(() => parseAddress(text)).toThrow(/HOST:PORT/);
});
