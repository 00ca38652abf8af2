import { setTimeout } from "node:timers/promises";
import { ComputeRequest, MarkersServiceDefinition } from "@fornix/contracts";
import { sha256 } from "@fornix/io/files";
import { createServer, ServerError, Status } from "nice-grpc";
import { connect, listen } from "./grpc.js";
import { createRegistryCache, sendByDigest } from "./registry-cache.js";

const CALL = { signal: new AbortController().signal };
const LOOPBACK = { host: "127.0.0.1", port: 0 };
const DEFINITION = { ...MarkersServiceDefinition, methods: { estimate: MarkersServiceDefinition.methods.estimate } };
const open = [];
afterEach(() => open.splice(0).forEach((each) => each.close()));

const request = (registry, session) => ComputeRequest.create({ source: { registry, session } });
const atlas = (...bytes) => ({ regions: [{ name: "atlas", files: [{ content: Uint8Array.from(bytes) }] }] });

/** Sends to a cache, and tells whether the content had to go. */
async function sendsContent(complete, registry, caller) {
  let sends = 0;
  async function* send(sent) {
    sends++;
    yield complete(sent, { caller });
  }
  for await (const { source } of sendByDigest(request(registry), send))
    expect([...source.registry.regions[0].files[0].content]).toEqual([...registry.regions[0].files[0].content]);
  return sends > 1;
}

test("content goes once, and again if it differs, was evicted or is another caller's", async () => {
  const complete = createRegistryCache(2);
  const sent = [];
  for (const [byte, name] of [[1], [1], [2], [1], [3], [2], [2, "other"], [2, "other"]])
    sent.push(await sendsContent(complete, atlas(byte), name && { name }));
  expect(sent).toEqual([true, false, true, false, true, true, true, false]);
});

test("an older client may leave out a large transform, and is told in the promised words to send it", () => {
  const complete = createRegistryCache(2);
  const whole = new Uint8Array(5 * 2 ** 20).fill(7);
  function receive(content) {
    const file = { name: "field.nii", sha256: sha256(whole), content };
    const { source } = complete(request({ ...atlas(1), transforms: [{ how: { $case: "file", file } }] }), CALL);
    return sha256(source.registry.transforms[0].how.file.content);
  }
  expect(() => receive(new Uint8Array())).toThrow(/^Send the transform field.nii/);
  expect([receive(whole), receive(new Uint8Array())]).toEqual([sha256(whole), sha256(whole)]);
});

async function serve(address, estimate) {
  const listener = await listen(address, [{ definition: DEFINITION, service: { estimate } }]);
  open.push(listener);
  return listener;
}

const countRegions = async ({ source }) => ({ memoryBytes: source.registry.regions.length });

test.each([
  ["answers", countRegions],
  [
    "fails",
    (asked) =>
      asked.source.registry.digest
        ? Promise.reject(new ServerError(Status.NOT_FOUND, "No atlas."))
        : countRegions(asked),
  ],
])("a server may restart, or give way to an older one that %s without the regions", async (_, older) => {
  const first = await serve(LOOPBACK, countRegions);
  const remote = connect(DEFINITION, [first.address], { reconnectDelaysMs: Array(100).fill(100) });
  open.push(remote);
  const count = async () => (await remote.service.estimate(request(atlas(1)), CALL)).memoryBytes;
  expect([await count(), await count()]).toEqual([1, 1]);
  first.close();
  await setTimeout(50);
  const second = await serve(first.address, countRegions);
  expect(await count()).toBe(1);
  second.close();
  await setTimeout(50);

  const byDigest = [];
  const server = createServer();
  server.add(DEFINITION, { estimate: (asked) => (byDigest.push(!!asked.source.registry.digest), older(asked)) });
  await server.listen(`127.0.0.1:${first.address.port}`);
  open.push({ close: () => server.forceShutdown() });
  expect([await count(), await count()]).toEqual([1, 1]);
  expect(byDigest).toEqual([true, false, false]);
});

test("replicas each get the registry, and keep their sessions", async () => {
  const replica = (number) =>
    serve(LOOPBACK, async ({ source }) => ({ memoryBytes: number * source.registry.regions.length }));
  const remote = connect(DEFINITION, [(await replica(1)).address, (await replica(2)).address]);
  open.push(remote);
  const ask = async (session) => (await remote.service.estimate(request(atlas(1), session), CALL)).memoryBytes;
  for (const seen = new Set(); seen.size < 2;) seen.add(await ask());
  const [a, b] = [await ask("a"), await ask("b")];
  expect([a + b, await ask("b"), await ask("b"), await ask("a"), await ask("a")]).toEqual([3, b, b, a, a]);
});
