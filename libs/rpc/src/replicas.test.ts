import { once } from "node:events";
import { setTimeout } from "node:timers/promises";
import {
  CapacityServiceDefinition,
  ComputeRequest,
  MarkersServiceDefinition,
  StorageServiceDefinition,
  WriteRequest,
} from "@fornix/contracts";
import { asFornixError, FornixError } from "@fornix/errors";
import { createChannel, createClient } from "nice-grpc";
import { HealthDefinition } from "nice-grpc-server-health";
import { ServerReflectionService } from "nice-grpc-server-reflection";
import { connect, listen } from "./grpc.js";
import { formatAddress } from "./index.js";

const CALL = { signal: new AbortController().signal };
const REQUEST = ComputeRequest.create();
const LOOPBACK = { host: "127.0.0.1", port: 0 };
const open = [];
const kept = (closable) => (open.push(closable), closable);
afterEach(() => open.splice(0).forEach((each) => each.close()));
const failureOf = (promise) => promise.then(() => undefined, asFornixError);
async function until(holds) {
  for (let tries = 0; !(await holds()); tries++) {
    if (tries > 1000) throw new Error(`It never came true: ${holds}`);
    await setTimeout(10);
  }
}

/** `estimate` stays in progress until `finish()`, and `describe` answers at once. Both note their call. */
async function replica({ address = LOOPBACK, slots = 1, others = 0, ...options } = {}) {
  const [calls, finishing, instance] = [[], new AbortController(), String(open.length)];
  const written = [];
  const service = {
    describe: async (_, call) => (calls.push(call), { kinds: [], version: instance }),
    async estimate(_, call) {
      calls.push(call);
      if (!finishing.signal.aborted) await Promise.race([once(finishing.signal, "abort"), once(call.signal, "abort")]);
      return { memoryBytes: 1 };
    },
    async write(requests, call) {
      calls.push(call);
      const all = [];
      for await (const request of requests) all.push(request);
      return written.push(all.length) && {};
    },
    getCapacity: async () => ({ instance, slots, working: others + calls.length }),
  };
  const served = [MarkersServiceDefinition, StorageServiceDefinition, CapacityServiceDefinition].map((definition) => ({
    definition,
    service,
  }));
  const listener = kept(await listen(address, served, options));
  return { ...listener, calls, written, finish: () => finishing.abort() };
}

const clientOf = (replicas, options = {}, definition = MarkersServiceDefinition) =>
  kept(
    connect(
      definition,
      replicas.map(({ address }) => address),
      options,
    ),
  );
const counts = (replicas) => replicas.map(({ calls }) => calls.length);

async function startCalls(service, replicas, calls) {
  const total = () => counts(replicas).reduce((a, b) => a + b);
  for (const call of calls) {
    const before = total();
    void failureOf(service.estimate(REQUEST, call));
    await until(() => total() > before);
  }
}

describe("replicas", () => {
  test("get calls in proportion to their slots", async () => {
    const replicas = [await replica({ slots: 1 }), await replica({ slots: 3 })];
    const client = clientOf(replicas);
    await until(async () => (await client.slots()) === 4);
    await startCalls(client.service, replicas, Array(8).fill(CALL));
    expect(counts(replicas)).toEqual([2, 6]);
  });

  test("are spared while other callers keep them busy", async () => {
    const replicas = [await replica({ others: 5 }), await replica()];
    const client = clientOf(replicas);
    await until(async () => (await client.slots()) === 2);
    await startCalls(client.service, replicas, Array(3).fill(CALL));
    expect(counts(replicas)).toEqual([0, 3]);
  });

  test("keep the calls of one element together", async () => {
    const replicas = [await replica(), await replica()];
    const client = clientOf(replicas);
    await until(async () => (await client.slots()) === 2);
    await startCalls(client.service, replicas, Array(3).fill({ ...CALL, work: { id: "x", via: [] } }));
    expect(counts(replicas).sort()).toEqual([0, 3]);
  });

  test("are found behind one name, also those that come later, and none counts twice", async () => {
    const first = await replica({ slots: 2 });
    const { port } = first.address;
    let ips = ["127.0.0.1"];
    const named = { address: { host: "markers.invalid", port } };
    const client = clientOf([named, first], { resolve: async () => ips });
    await until(async () => (await client.slots()) === 2);
    const second = await replica({ address: { host: "127.0.0.2", port }, slots: 5 });
    ips = ["127.0.0.1", "127.0.0.2"];
    await until(async () => (await client.slots()) === 7);
    await startCalls(client.service, [first, second], [CALL]);
    expect(counts([first, second])).toEqual([0, 1]);
  });

  test("take over a call whose server dies before it answers", async () => {
    const replicas = [await replica(), await replica()];
    const answer = clientOf(replicas, { reconnectDelaysMs: [1, 1, 1] }).service.estimate(REQUEST, CALL);
    await until(() => counts(replicas).includes(1));
    const dying = replicas.find(({ calls }) => calls.length > 0);
    dying.close();
    replicas.find((each) => each !== dying).finish();
    expect([(await answer).memoryBytes, counts(replicas)]).toEqual([1, [1, 1]]);
  });

  test("are waited for a while if none is up, and then named", async () => {
    const gone = await replica();
    gone.close();
    const failure = await failureOf(clientOf([gone], { reconnectDelaysMs: [1, 1] }).service.describe({}, CALL));
    expect(failure).toMatchObject({
      kind: "unavailable",
      message: expect.stringContaining(formatAddress(gone.address)),
    });
    const answer = clientOf([gone], { reconnectDelaysMs: Array(100).fill(50) }).service.describe({}, CALL);
    await setTimeout(100);
    const back = await replica({ address: gone.address });
    await answer;
    expect(back.calls).toHaveLength(1);
  });
});

describe("a server", () => {
  const caller = { name: "größe", roots: ["/data"], maxRuns: 1 };
  function authenticator({ token }) {
    if (!token) throw new FornixError("denied", "No token.");
    return token === "service" ? token : { ...caller, name: token };
  }

  test("gets what travels with a call, and stops at its deadline", async () => {
    const server = await replica();
    const { service } = clientOf([server]);
    await service.describe({}, CALL);
    const carried = { caller, work: { id: "x", via: ["A"] }, traceContext: { traceparent: "00-1-2-01" } };
    const deadline = Date.now() + 1000;
    const failure = await failureOf(service.estimate(REQUEST, { ...CALL, ...carried, deadline }));
    expect(failure).toMatchObject({ kind: "too-large", message: expect.stringMatching(/deadline passed/) });
    expect(server.calls[1]).toMatchObject({ ...carried, deadline: expect.closeTo(deadline, -3.3) });
    await until(() => server.calls[1].signal.aborted);
  });

  test("takes only a service's word for whom it calls", async () => {
    const server = await replica({ authenticator });
    const ask = (token, more) => failureOf(clientOf([server], { token }).service.describe({}, { ...CALL, ...more }));
    expect(await ask(undefined, { caller })).toMatchObject({
      kind: "denied",
      message: expect.stringMatching(/No token/),
    });
    expect((await ask("lab", { caller })).message).toMatch(/Only a service/);
    expect(server.calls).toEqual([]);
    await ask("lab", { work: { id: "x", via: [] } });
    await ask("service", { caller });
    expect(server.calls.map((call) => [call.caller.name, call.work])).toEqual([
      ["lab", undefined],
      ["größe", undefined],
    ]);
  });

  test("limits a message, and all that a caller sends in one call", async () => {
    const server = await replica({ authenticator, maxMessageBytes: 2000, maxUploadBytes: 5000 });
    async function* files(count, bytes) {
      for (let i = 0; i < count; i++) yield WriteRequest.create({ files: [{ content: new Uint8Array(bytes) }] });
    }
    const write = (token, ...sizes) =>
      failureOf(clientOf([server], { token }, StorageServiceDefinition).service.write(files(...sizes), CALL));
    expect(await write("lab", 1, 3000)).toMatchObject({
      kind: "too-large",
      message: expect.stringMatching(/--max-message/),
    });
    expect(await write("lab", 6, 1000)).toMatchObject({
      kind: "too-large",
      message: expect.stringMatching(/--max-upload/),
    });
    expect([await write("lab", 4, 1000), await write("service", 7, 1000)]).toEqual([undefined, undefined]);
    expect(server.written).toEqual([4, 7]);
  });

  test("drains: it finishes its calls, takes no more, and says so to a probe without a token", async () => {
    const server = await replica({ authenticator, health: LOOPBACK });
    const { service } = clientOf([server], { token: "lab" });
    const probe = createClient(HealthDefinition, kept(createChannel(formatAddress(server.health))));
    const names = ["", "fornix.v1.MarkersService", "liveness"];
    const health = () => Promise.all(names.map(async (name) => (await probe.check({ service: name })).status));
    const [SERVING, NOT_SERVING] = [1, 2];
    expect(await health()).toEqual([SERVING, SERVING, SERVING]);
    const answer = service.estimate(REQUEST, CALL);
    await until(() => server.calls.length === 1);
    let drained = false;
    const draining = server.drain().then(() => (drained = true));
    expect(await health()).toEqual([NOT_SERVING, NOT_SERVING, SERVING]);
    expect((await failureOf(clientOf([server], { token: "lab" }).service.describe({}, CALL))).kind).toBe("unavailable");
    expect(drained).toBe(false);
    server.finish();
    expect((await answer).memoryBytes).toBe(1);
    await draining;
  });

  test("tells its contracts by reflection", async () => {
    const channel = kept(createChannel(formatAddress((await replica()).address)));
    const { requestType } = ServerReflectionService.serverReflectionInfo;
    async function* questions() {
      yield new requestType().setListServices("");
      yield new requestType().setFileContainingSymbol("fornix.v1.MarkersService");
    }
    const answers = [];
    for await (const answer of createClient(ServerReflectionService, channel).serverReflectionInfo(questions()))
      answers.push(answer);
    expect(answers[0].toObject().listServicesResponse.serviceList).toContainEqual({ name: "fornix.v1.MarkersService" });
    const [file] = answers[1].getFileDescriptorResponse().getFileDescriptorProtoList_asU8();
    expect(Buffer.from(file).toString()).toContain("DigestTemplateRequest");
  });
});
