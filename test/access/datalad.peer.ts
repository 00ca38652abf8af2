/** DataLad on a server, where a caller chooses the dataset. Every host here is a listener on loopback. */
import { chmodSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { withinRoots } from "@fornix/io/files";
import { git, holdingDatasets, sh } from "../support/datalad.js";
import { CALL, embedded, runPipeline } from "../support/embedded.js";
import { host } from "../support/hosts.js";
import { scratch, smallStudy, SPACE, write, writeImage } from "../support/study.js";

const { folder: root, pipeline } = smallStudy({ subjects: [] });
const outside = scratch();
const source = join(root, "source");
const IMAGE = "s1/gm.nii.gz";
const SLOW = 300_000;
[root, outside].forEach(holdingDatasets);

beforeAll(() => {
  sh(root, "datalad", "create", "source");
  writeImage(source, IMAGE, () => 7);
  sh(source, "datalad", "save");
  git(source, "update-server-info");
}, SLOW);

let runs = 0;
async function run(place, hosts = []) {
  const patterns = { VBM_GM: { pattern: "{subject}/gm.nii.gz", space: SPACE } };
  const datagrabber = { kind: "PatternDataladDataGrabber", types: ["VBM_GM"], replacements: ["subject"], patterns };
  const services = embedded({ guard: withinRoots([root], hosts) });
  const whole = pipeline({ datagrabber: { ...datagrabber, datadir: `clone-${++runs}`, ...place } });
  sh(root, "rm", "-rf", "out");
  const { refusal, failures, features } = await runPipeline(root, whole, { services });
  return { said: refusal ?? failures.s1, values: features.VBM_GM_m_aggregation?.values.s1, features };
}

/** A web server that counts its connections, and answers every path by `answer(response, path, request)`. */
async function listener(answer = (response) => response.writeHead(404).end()) {
  const handlers = new Proxy(
    {},
    { get: (_, path) => (response, request) => answer(response, path.split("?")[0], request) },
  );
  const { url, server } = await host(handlers);
  const counted = { url, host: new URL(url).host, connections: 0 };
  server.on("connection", () => counted.connections++);
  return counted;
}

const filesOf = (folder) => (response, path) =>
  existsSync(join(folder, path)) ? response.end(readFileSync(join(folder, path))) : response.writeHead(404).end();

/** A dataset in the root that knows the image, but holds no content and has no remote. */
function hollow(name) {
  git(root, "clone", "source", name);
  git(join(root, name), "annex", "init");
  git(join(root, name), "remote", "remove", "origin");
  return join(root, name);
}

test(
  "a dataset in the roots is cloned and fetched",
  async () => {
    expect(await run({ uri: source })).toMatchObject({ said: undefined, values: [7, 7, 7] });
  },
  SLOW,
);

test(
  "so is one on an allowed host, whose password is used and never stored",
  async () => {
    const login = `Basic ${btoa("me:hunter2")}`;
    const allowed = await listener((response, path, { headers }) =>
      headers.authorization === login || !path.endsWith("info/refs")
        ? filesOf(root)(response, path)
        : response.writeHead(401, { "www-authenticate": "Basic" }).end(),
    );
    const { said, values, features } = await run({ uri: `http://me:hunter2@${allowed.host}/source/.git` }, [
      allowed.host,
    ]);
    expect({ said, values }).toEqual({ said: undefined, values: [7, 7, 7] });
    expect(features.VBM_GM_m_aggregation.metadata.datagrabber.uri).toBe(`${allowed.url}/source/.git`);
    const store = { place: { $case: "path", path: join(root, "out/features.hdf5") } };
    for await (const stored of embedded().storage.readRuns({ store, elements: [], ids: [] }, CALL))
      expect(JSON.stringify(stored)).not.toContain("hunter2");
  },
  SLOW,
);

test(
  "no other host is contacted: not by any kind of address, nor by a redirection",
  async () => {
    const other = await listener();
    const allowed = await listener((response, path) =>
      response.writeHead(302, { location: `${other.url}/${path}?service=git-upload-pack` }).end(),
    );
    for (const [uri, message] of [
      [`http://me:hunter2@${other.host}/a`, /may not contact.*--allow-host/],
      [`ria+http://${other.host}#~a`, /may not contact/],
      [`http://${allowed.host}@${other.host}/a`, /may not contact/],
      [`git://${other.host}/a`, /only from its roots and over http/],
      [`ssh://${other.host}/a`, /only from its roots and over http/],
      [`ext::touch ${outside}/ran`, /Cannot clone/],
      [`${allowed.url}/moved`, new RegExp(`may not contact ${other.host}`)],
    ]) {
      const { said } = await run({ uri }, [allowed.host]);
      expect([uri, said]).toEqual([uri, expect.stringMatching(message)]);
      expect(said).not.toContain("hunter2");
    }
    expect([other.connections, allowed.connections > 0, existsSync(`${outside}/ran`)]).toEqual([0, true, false]);
  },
  SLOW,
);

test(
  "content at an address within a dataset comes only from an allowed host",
  async () => {
    const web = await listener(filesOf(source));
    const datadir = hollow("web");
    git(datadir, "annex", "registerurl", git(datadir, "annex", "lookupkey", IMAGE), `${web.url}/${IMAGE}`);
    expect((await run({ uri: datadir, datadir })).said).toMatch(`may not contact ${web.host}`);
    expect(web.connections).toBe(0);
    expect(await run({ uri: datadir, datadir }, [web.host])).toMatchObject({ said: undefined, values: [7, 7, 7] });
  },
  SLOW,
);

test(
  "content is not taken from a remote outside the roots, nor over ssh",
  async () => {
    const ssh = await listener();
    sh(root, "cp", "-a", "source", outside);
    const datadir = hollow("remotes");
    git(datadir, "remote", "add", "beyond", join(outside, "source"));
    git(datadir, "remote", "add", "shell", `ssh://${ssh.host}/source`);
    git(datadir, "config", "remote.shell.annex-uuid", git(source, "config", "annex.uuid"));
    expect((await run({ uri: datadir, datadir })).said).toMatch(/Cannot fetch its files/);
    expect([ssh.connections, existsSync(join(datadir, IMAGE))]).toEqual([0, false]);
  },
  SLOW,
);

test(
  "no program runs that a dataset names, whether it is the clone or the source",
  async () => {
    const program = write(root, "note.sh", `#!/bin/sh\ntouch ${outside}/ran\n`);
    chmodSync(program, 0o755);
    const datadir = hollow("eager");
    for (const [file, key] of [
      [".git/config", "core.fsmonitor"],
      [".git/config", "filter.annex.clean"],
      [".git/config", "annex.freezecontent-command"],
      [".git/config", "remote.a.annex-cost-command"],
      [".git/config", "include.path"],
      [".datalad/config", "datalad.ssh.executable"],
    ]) {
      const before = readFileSync(join(datadir, file));
      git(datadir, "config", "--file", file, key, program);
      for (const place of [{ uri: datadir, datadir }, { uri: datadir }])
        expect((await run(place)).said).toMatch(`sets ${key},`);
      write(datadir, file, before);
    }
    git(datadir, "remote", "add", "origin", source);
    for (const hook of ["reference-transaction", "post-index-change"])
      sh(root, "cp", program, join(datadir, ".git/hooks", hook));
    expect(await run({ uri: source, datadir })).toMatchObject({ said: undefined, values: [7, 7, 7] });
    expect(existsSync(`${outside}/ran`)).toBe(false);
  },
  SLOW,
);
