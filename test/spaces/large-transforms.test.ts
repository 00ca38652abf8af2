import { readFileSync } from "node:fs";
import { join } from "node:path";
import { MarkersServiceDefinition, PreprocessingServiceDefinition, Registry } from "@fornix/contracts";
import { loadGrpc } from "@fornix/rpc";
import { itkNiftiField } from "../../libs/images/src/transforms/testing/files.js";
import { createRegistryCache } from "../../libs/rpc/src/registry-cache.js";
import { CALL, embedded, expectClose, featuresOf } from "../support/embedded.js";
import { CUBE_MEANS, HEAD_GRID, headStudy } from "../support/spaces.js";
import { write } from "../support/study.js";

const contentOf = (request) => request.source?.registry.transforms[0]?.how.file.content;

/** A service that tells `hear` of each request. */
const overheard = (service, hear) =>
  Object.fromEntries(
    Object.entries(service).map(([name, method]) => [name, (request, call) => (hear(request), method(request, call))]),
  );

/** A contract that tells `hear` of each request as it comes off the wire. */
function tapped(definition, hear) {
  const methods = Object.entries(definition.methods).map(([name, { requestType, ...method }]) => {
    const decode = (bytes) => (hear(requestType.decode(bytes)), requestType.decode(bytes));
    return [name, { ...method, requestType: { ...requestType, decode } }];
  });
  return { ...definition, methods: Object.fromEntries(methods) };
}

/** Three subjects, warped through a field whose file is padded to 5 MiB. */
function largeStudy(padding) {
  const study = headStudy(["sub-01", "sub-02", "sub-03"]);
  study.template("Alpha");
  write(
    study.folder,
    "field.nii",
    Buffer.concat([itkNiftiField(HEAD_GRID, () => [0, -2, 2]), Buffer.alloc(5 * 2 ** 20, padding)]),
  );
  const register = {
    parcellations: [study.atlas("Alpha")],
    transforms: [{ src: "Beta", dst: "Alpha", path: "field.nii" }],
  };
  const preprocess = [{ kind: "SpaceWarper", reference: "Alpha" }];
  return { folder: study.folder, pipeline: study.pipeline({ BOLD: study.bold("Beta") }, { register, preprocess }) };
}

test("a large transform reaches worker threads in shared memory", async () => {
  const { folder, pipeline } = largeStudy(1);
  const buffers = new Set();
  const wrap = (role, service) =>
    role === "markers"
      ? overheard(service, (request) => request.source && buffers.add(contentOf(request).buffer))
      : service;
  await featuresOf(folder, pipeline, { services: embedded({ wrap }) });
  expect([...buffers].map(String)).toEqual(["[object SharedArrayBuffer]"]);
});

test.each([
  ["markers", MarkersServiceDefinition, 2],
  ["preprocessing", PreprocessingServiceDefinition, 3],
])("a large transform crosses the connection to %s once", async (remote, definition, padding) => {
  const { folder, pipeline } = largeStudy(padding);
  const grpc = await loadGrpc();
  const sent = [];
  let served, client;
  const front = Object.fromEntries(
    Object.keys(definition.methods).map((name) => [name, (...given) => served[name](...given)]),
  );
  const hear = (request) => request.source && sent.push(contentOf(request)?.length);
  const listener = await grpc.listen({ host: "127.0.0.1", port: 0 }, [
    { definition: tapped(definition, hear), service: front },
  ]);
  try {
    client = grpc.connect(definition, [listener.address]);
    const wrap = (role, own) => (role === remote ? ((served = own), client.service) : own);
    const services = embedded({ wrap });
    await featuresOf(folder, pipeline, { services, elements: ["sub-01"] });
    const { values } = (await featuresOf(folder, pipeline, { services })).BOLD_m_aggregation;
    expectClose(values["sub-03"], CUBE_MEANS, 1e-3);
    expect(sent.filter(Boolean)).toEqual([readFileSync(join(folder, "field.nii")).length]);
    expect(sent.length).toBeGreaterThan(3);
  } finally {
    client?.close();
    listener.close();
  }
});

test("a server does not keep content under a digest that is not its own", () => {
  const file = { name: "field.nii", sha256: "0".repeat(64), content: new Uint8Array(5 * 2 ** 20) };
  const source = { registry: Registry.create({ transforms: [{ how: { $case: "file", file } }] }) };
  expect(() => createRegistryCache(1)({ source }, CALL)).toThrow(/does not have its digest/);
});
