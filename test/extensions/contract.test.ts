import { PreprocessingServiceDefinition } from "@fornix/contracts";
import { createImageProxy } from "../../services/host/src/image-proxy.js";
import { loadGrpc, parseAddress } from "@fornix/rpc";
import { describingRules, markerRules, stepRules } from "../../services/host/src/contract/rules.js";
import { CALL, embedded, featuresOf } from "../support/embedded.js";
import { smallStudy } from "../support/study.js";

const { folder, pipeline } = smallStudy({ volumes: 8 });
const { markers, preprocessing } = embedded({ frameValues: 100 });
let request;

beforeAll(async () => {
  const wrap = (role, service) =>
    role === "markers" ? { ...service, compute: (sent, call) => service.compute((request = sent), call) } : service;
  const written = pipeline({ preprocess: { kind: "Smoothing", smoothing_params: { fwhm: 3 } } });
  written.markers[0].masks = "inherit";
  await featuresOf(folder, written, { services: embedded({ wrap }) });
});

async function brokenBy(service, rules, subject) {
  const broken = [];
  const rule = (text, attempt) => attempt().catch(({ message }) => void broken.push(`${text}: ${message}`));
  await describingRules(service, rule, CALL);
  await rules(service, subject, rule, CALL);
  return broken.join("\n");
}

/** A streaming method whose parts pass through `change`, which may drop them. */
const changing = (method, change) =>
  async function* (...given) {
    for await (const { part } of method(...given)) if (change(part)) yield { part: change(part) };
  };

test("fornix's own services keep their contracts", async () => {
  expect(await brokenBy(markers, markerRules, request)).toBe("");
  expect(await brokenBy(preprocessing, stepRules, request.source)).toBe("");
});

const valuesIn = (part) => part.result?.part.values;
test.each([
  [{ compute: changing(markers.compute, (part) => !part.trace && part) }, "The trace at the end is missing"],
  [
    { compute: changing(markers.compute, (part) => !part.result && part) },
    "It gave nothing, in place of BOLD_m_aggregation",
  ],
  [{ compute: changing(markers.compute, (part) => !valuesIn(part) && part) }, "broke off"],
  [
    { compute: changing(markers.compute, (part) => (part.trace ? { ...part, trace: { inputs: [] } } : part)) },
    "lists no input",
  ],
  [
    { compute: (sent, call) => markers.compute({ ...sent, markers: sent.markers.slice(0, 1) }, call) },
    "the outputs of both",
  ],
  [
    { compute: (sent, call) => markers.compute({ ...sent, source: request.source }, call) },
    "if a file is missing: It succeeded",
  ],
  [
    { check: async (sent, call) => ({ ...(await markers.check(sent, call)), problems: [] }) },
    "It accepted the parameter",
  ],
])("a markers back end that breaks a rule is told which (%#)", async (methods, message) => {
  expect(await brokenBy({ ...markers, ...methods }, markerRules, request)).toContain(message);
});

test("a preprocessing back end that skips a frame is told so", async () => {
  const readImage = changing(preprocessing.readImage, (part) => part.frame?.firstVolume !== 1 && part);
  expect(await brokenBy({ ...preprocessing, readImage }, stepRules, request.source)).toContain(
    "a frame is out of place",
  );
});

test("the image proxy serves its own element's files, with its ticket, while its call lasts", async () => {
  const address = { host: "127.0.0.1", port: 1 };
  const imageProxy = createImageProxy(preprocessing, [{ role: "markers", name: "near", addresses: [address] }]);
  let lent, client;
  const open = (source) => client.service.openImage({ source, dataType: "BOLD" }, CALL);
  const read = (path, ticket) => client.service.readFile({ path, ticket }, CALL)[Symbol.asyncIterator]().next();
  const denied = { kind: "denied" };
  async function estimate({ source }) {
    lent = source;
    client = (await loadGrpc()).connect(PreprocessingServiceDefinition, [parseAddress(source.loan.address)]);
    const { header } = await open({ ...source, files: [] });
    await expect(open({ ...source, loan: { ...source.loan, ticket: "other" } })).rejects.toMatchObject(denied);
    await expect(read(`${folder}/pipeline.yaml`, source.loan.ticket)).rejects.toMatchObject(denied);
    await expect(read(source.files[0].path, undefined)).rejects.toMatchObject(denied);
    return header.volumes;
  }
  try {
    expect(
      await imageProxy
        .attachTo(new Map([["near", { estimate }]]))
        .get("near")
        .estimate(request, CALL),
    ).toBe(8);
    await expect(open(lent)).rejects.toMatchObject(denied);
  } finally {
    client?.close();
    await imageProxy.close();
  }
});
