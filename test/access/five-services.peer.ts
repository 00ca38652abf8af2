/** Five processes with mutual TLS and tokens, as two labs and their tools see them. */
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import * as contracts from "@fornix/contracts";
import { asFornixError } from "@fornix/errors";
import { loadGrpc, parseAddress, callMethod } from "@fornix/rpc";
import { stringify } from "yaml";
import { DEFINITIONS, ROLES } from "../../services/host/src/topology.js";
import { certificates } from "../support/certificates.js";
import { fornix, serveSeparately } from "../support/command.js";
import { CALL, expectClose, featuresOf, readStore, requestFor } from "../support/embedded.js";
import { scratch, smallStudy, SPACE, write } from "../support/study.js";

const bold = (i, _j, _k, t) => 10 * i + t;
const [ours, theirs] = [smallStudy({ bold }), smallStudy()];
const [OUR_TOKEN, THEIR_TOKEN] = ["the-secret-of-our-lab", "the-secret-of-their-lab"];
const { ca, cert, key, issue } = certificates();
const temporary = scratch();
const pem = (file) => readFileSync(file, "utf8");
const showing = (files) => ({ authority: pem(ca), own: { certificate: pem(files.cert), key: pem(files.key) } });
let servers;

beforeAll(async () => {
  const tokens = [
    { name: "ours", token: OUR_TOKEN, roots: [ours.folder] },
    { name: "theirs", token: THEIR_TOKEN, roots: [theirs.folder] },
  ];
  servers = await serveSeparately([ours.folder, theirs.folder], {
    FORNIX_TLS_CA: ca,
    FORNIX_TLS_CERT: cert,
    FORNIX_TLS_KEY: key,
    FORNIX_TLS_PEER: "fornix",
    FORNIX_TOKENS: write(scratch(), "tokens.yaml", stringify({ tokens })),
    FORNIX_JOBS: "1",
    TMPDIR: temporary,
  });
  await featuresOf(theirs.folder, theirs.pipeline());
  symlinkSync(theirs.folder, join(ours.folder, "link"));
}, 300_000);

/** Gives all responses as JSON-like values, or the error. */
async function ask(role, method, request, { call = CALL, definition = DEFINITIONS[role], ...credentials } = {}) {
  const options = { token: OUR_TOKEN, tls: { authority: pem(ca) }, ...credentials };
  const client = (await loadGrpc()).connect(definition, [parseAddress(servers[role].address)], options);
  const { requestStream, requestType } = definition.methods[method];
  async function* stream() {
    for (const each of [request].flat()) yield requestType.create(each);
  }
  const responses = [];
  try {
    const sent = requestStream ? stream() : requestType.create(request);
    for await (const response of callMethod(client.service, method, sent, call)) responses.push(response);
    return responses;
  } catch (error) {
    return asFornixError(error);
  } finally {
    client.close();
  }
}
const refused = (pattern) => ({ kind: "denied", message: expect.stringMatching(pattern) });

const run = ({ folder }, pipeline, token, flags = ["--tls-ca", ca]) =>
  fornix(["run", write(folder, "served.yaml", stringify(pipeline)), "--gateway", servers.gateway.address, ...flags], {
    env: { FORNIX_TOKEN: token },
  });

const MARKER = {
  name: "m",
  dataType: "BOLD",
  component: { kind: "ParcelAggregation", parameters: { parcellation: "Slabs" } },
};
const atlas = { name: "slabs.nii.gz", content: readFileSync(join(ours.folder, "slabs.nii.gz")) };
const SLABS = { kind: contracts.RegionKind.PARCELLATION, name: "Slabs", space: SPACE, files: [atlas] };
const ITEM = { dataType: "BOLD", space: SPACE };

test("a lab runs its own pipeline from the command line, but not without its token or TLS", async () => {
  expect(await run(ours, ours.pipeline(), OUR_TOKEN)).toMatchObject({ status: 0 });
  const { BOLD_m_aggregation } = await readStore(join(ours.folder, "out/features.hdf5"));
  expect(BOLD_m_aggregation.values["sub-01"].slice(0, 6)).toEqual([5, 25, 45, 6, 26, 46]);
  for (const [token, flags, message] of [
    ["", undefined, /needs a token/],
    [THEIR_TOKEN, undefined, /outside the folders that the token "theirs" may use/],
    [OUR_TOKEN, [], /Cannot reach the gateway.*--tls-ca/],
  ])
    expect(await run(ours, ours.pipeline(), token, flags)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(message),
    });
}, 300_000);

describe.each(ROLES)("%s", (role) => {
  const harmless = role === "gateway" ? "listKinds" : "describe";

  test("refuses every method without a token", async () => {
    for (const method of Object.keys(DEFINITIONS[role].methods))
      expect([method, await ask(role, method, {}, { token: undefined })]).toMatchObject([
        method,
        refused(/needs a token/),
      ]);
    expect(await ask(role, harmless, {}, { token: `${OUR_TOKEN}x` })).toMatchObject(refused(/does not know/));
    expect(await ask(role, harmless, {})).toHaveLength(1);
  });

  test("lets only a service's certificate speak for another", async () => {
    const call = { ...CALL, caller: { name: "theirs", roots: [theirs.folder], maxRuns: 1 } };
    expect(await ask(role, harmless, {}, { call })).toMatchObject(refused(/Only a service/));
    for (const files of [certificates(), issue(`not-${role}`)])
      expect(await ask(role, harmless, {}, { call, token: undefined, tls: showing(files) })).toMatchObject(
        refused(/needs a token/),
      );
    expect(await ask(role, harmless, {}, { call, token: undefined, tls: showing({ cert, key }) })).toHaveLength(1);
  });

  /** Calls that read or write within `folder`. */
  function callsOn(folder) {
    const [path, store] = [join(folder, "study/sub-01/bold.nii.gz"), join(folder, "out/features.hdf5")];
    const file = { item: ITEM, path };
    const labels = [1, 2, 3].map((value) => ({ value, name: String(value) }));
    const source = { files: [file], registry: { regions: [{ ...SLABS, labels }] } };
    const selection = { voxels: new Uint8Array(4) };
    const whole = ours.pipeline();
    const { kind, ...parameters } = { ...whole.datagrabber, datadir: join(folder, "study") };
    const storage = { kind: "HDF5FeatureStorage", parameters: { uri: store, single_output: true } };
    return {
      gateway: {
        validate: requestFor(ours.folder, { ...whole, datagrabber: { kind, ...parameters } }),
        listFeatures: { path: store },
      },
      datagrabber: {
        listElements: { datagrabber: { kind, parameters } },
        readVoxels: { file, selection },
        readFile: { path },
        digestFiles: { paths: [path] },
      },
      preprocessing: { readImage: { source, dataType: "BOLD", selection }, readFile: { path } },
      markers: { compute: { source, markers: [MARKER] }, estimate: { source, markers: [MARKER] } },
      storage: { listFeatures: { path: store }, commit: { storage }, reset: { storage, dryRun: true } },
    }[role];
  }

  test("refuses another lab's folder, also behind a link, and serves it to that lab", async () => {
    for (const [method, request] of Object.entries(callsOn(theirs.folder))) {
      // The pipeline's store is in our folder.
      if (method !== "validate")
        expect(await ask(role, method, request, { token: THEIR_TOKEN })).toEqual(
          expect.arrayContaining([expect.anything()]),
        );
    }
    for (const folder of [theirs.folder, join(ours.folder, "link")]) {
      for (const [method, request] of Object.entries(callsOn(folder))) {
        const answer = await ask(role, method, request);
        expect([method, answer]).toMatchObject([method, refused(/outside the folders that the token "ours"/)]);
      }
    }
  });

  test("gives a service that names no caller no folder, and none beyond its own roots", async () => {
    const service = { token: undefined, tls: showing({ cert, key }) };
    const [method, request] = Object.entries(callsOn(theirs.folder)).at(-1);
    expect(await ask(role, method, request, service)).toMatchObject(refused(/may use \(none\)/));
    const call = { ...CALL, caller: { name: "all", roots: ["/"], maxRuns: 1 } };
    const beyond = callsOn(scratch())[method];
    expect(await ask(role, method, beyond, { ...service, call })).toMatchObject(refused(/that this server may use/));
  });
});

test("an element fails whose sidecar or confounds are links out of the roots", async () => {
  const study = join(ours.folder, "linked");
  for (const subject of ["sidecar", "confounds"])
    cpSync(join(ours.folder, "study/sub-01"), join(study, subject), { recursive: true });
  symlinkSync(write(theirs.folder, "private.json", '{"RepetitionTime": "private"}'), join(study, "sidecar/bold.json"));
  renameSync(join(study, "confounds/confounds.tsv"), join(theirs.folder, "private.tsv"));
  symlinkSync(join(theirs.folder, "private.tsv"), join(study, "confounds/confounds.tsv"));
  const whole = ours.pipeline({ preprocess: [{ kind: "fMRIPrepConfoundRemover" }] });
  const pipeline = { ...whole, datagrabber: { ...whole.datagrabber, datadir: study } };
  const { status, stderr } = await run(
    ours,
    { ...pipeline, storage: { ...whole.storage, uri: "linked.hdf5" } },
    OUR_TOKEN,
  );
  expect(status).toBe(1);
  for (const name of ["bold.json", "confounds.tsv"]) expect(stderr).toContain(`${name} lies outside the folders`);
}, 120_000);

test("a pipeline cannot have a server load a module", async () => {
  const trace = join(ours.folder, "loaded");
  const code = `import { writeFileSync } from "node:fs"; writeFileSync(${JSON.stringify(trace)}, "");`;
  const request = requestFor(ours.folder, { with: [write(ours.folder, "mine.mjs", code)], ...ours.pipeline() });
  expect((await ask("gateway", "run", request)).at(-1).event.event.summary).toMatchObject({ failed: 0 });
  expect(existsSync(trace)).toBe(false);
});

describe("a tool that sends its own image to markers", () => {
  const elsewhere = smallStudy({ bold, volumes: 30 });
  const upload = (parts, options = {}) =>
    ask(
      "markers",
      "computeUpload",
      parts.map((part) => ({ part })),
      { definition: contracts.UploadServiceDefinition, ...options },
    );
  const task = (more = {}) => ({ $case: "task", task: { markers: [MARKER], registry: { regions: [SLABS] }, ...more } });
  function file(name, item = ITEM) {
    const content = readFileSync(join(elsewhere.folder, "study/sub-01", name));
    const halves = [content.subarray(0, 100), content.subarray(100)];
    return [{ $case: "file", file: { item, name } }, ...halves.map((half) => ({ $case: "content", content: half }))];
  }
  function resultOf(responses) {
    const assembler = contracts.assembleResults();
    expect(responses.at?.(-1).part.$case ?? responses.message).toBe("trace");
    return responses
      .slice(0, -1)
      .map(({ part }) => assembler.add(part.result))
      .at(-1);
  }

  test("gets its features", async () => {
    const { feature, axes, values } = resultOf(await upload([task(), ...file("bold.nii.gz")]));
    expect([feature, axes.columns]).toEqual(["BOLD_m_aggregation", ["1", "2", "3"]]);
    expectClose(
      values,
      Array.from({ length: 90 }, (_, n) => 5 + 20 * (n % 3) + Math.floor(n / 3)),
    );
  });

  test("gets, with steps and confounds, what a pipeline gives", async () => {
    const parameters = { strategy: { motion: "basic" }, detrend: false };
    const kind = "fMRIPrepConfoundRemover";
    const steps = [{ component: { kind, parameters }, dataType: "BOLD" }];
    const confounds = file("confounds.tsv", { dataType: "BOLD", name: "confounds" });
    const { values } = resultOf(await upload([task({ steps }), ...file("bold.nii.gz"), ...confounds]));
    const stored = await featuresOf(elsewhere.folder, elsewhere.pipeline({ preprocess: [{ kind, ...parameters }] }));
    expect(Array.from(values)).toEqual(stored.BOLD_m_aggregation.values["sub-01"]);
  });

  test("is told what is wrong with its stream, and leaves no file behind", async () => {
    const [named, start] = file("bold.nii.gz");
    mkdirSync(join(temporary, "beside"));
    for (const [parts, kind, message] of [
      [[named, start], "bad-request", /task first/],
      [[task(), { ...named, file: { item: ITEM, name: "../beside/x.nii" } }, start], "bad-request", /no file name/],
      [[task(), named, start], "bad-input", /bold\.nii\.gz/],
    ])
      expect(await upload(parts)).toMatchObject({ kind, message: expect.stringMatching(message) });
    expect(await upload([task()], { token: undefined })).toMatchObject(refused(/needs a token/));
    expect(readdirSync(temporary, { recursive: true })).toEqual(["beside"]);
  });
});

test("no server has written a token or its key", async () => {
  const ended = await Promise.all(Object.values(servers).map((server) => server.child.kill() && server.ended));
  expect(ended.map(({ status }) => status)).toEqual([0, 0, 0, 0, 0]);
  expect(JSON.stringify(ended)).not.toMatch(/the-secret-of|PRIVATE KEY/);
}, 120_000);

// The absent root keeps these from ever listening.
const WIDE = ["serve", "--listen", "0.0.0.0:0", "--root", join(scratch(), "absent")];
const TLS = ["--tls-cert", cert, "--tls-key", key];

test.each([
  [WIDE, /Refusing to listen.*--insecure/],
  [[...WIDE, "--insecure"], /absent is not a folder/],
  [["serve", "markers", "--listen", "127.0.0.1:0"], /markers needs preprocessing.*--connect preprocessing=HOST:PORT/],
  [[...WIDE, ...TLS], /Refusing to listen.* without --tokens.*--insecure/],
  [[...WIDE, "--tokens", "tokens.yaml"], /Refusing to listen.* without --tls-cert/],
  [[...WIDE, ...TLS, "--tokens", "tokens.yaml"], /absent is not a folder/],
  [["serve", "--listen", "127.0.0.1:0", "--tls-cert", ca, "--tls-key", key], /is not the key of the certificate/],
])("serve refuses to start (%#)", async (args, message) => {
  const { status, stderr } = await fornix(args, { env: { FORNIX_INSECURE: "0" } });
  expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
});
