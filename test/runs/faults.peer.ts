/** One run on two replicas of each service, while every kind of process is killed. */
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { elementName, GatewayServiceDefinition } from "@fornix/contracts";
import { loadGrpc, parseAddress } from "@fornix/rpc";
import { stringify } from "yaml";
import { fornix, start } from "../support/command.js";
import { CALL, embedded, featuresOf } from "../support/embedded.js";
import { freePort, PASSWORD, sql, startPostgres } from "../support/postgres.js";
import { scratch, smallStudy, write } from "../support/study.js";
import { all, eventually, results, watched } from "./support.js";

const ROLES = ["markers", "preprocessing", "datagrabber", "storage", "gateway"];
const TOKENS = { lab: "the-token-of-the-lab", other: "the-token-of-another", services: "the-token-of-the-services" };
const MINUTE = 60_000;

const subjects = Array.from({ length: 200 }, (_, i) => `sub-${String(i).padStart(3, "0")}`);
const PARTS = {
  preprocess: [{ kind: "fMRIPrepConfoundRemover", strategy: { global_signal: "basic" } }],
  markers: [{ kind: "FunctionalConnectivityParcels", name: "fc", parcellation: "Slabs" }],
};

/** `restart(role)` kills the first replica outright, and resolves when another listens in its place. */
async function deploy(folder, database) {
  const addresses = {};
  for (const role of ROLES) addresses[role] = [`127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`];
  const tokens = Object.entries(TOKENS).map(([name, token]) => ({
    name,
    token,
    ...(name === "services" ? { service: true } : { roots: [folder] }),
  }));
  const env = {
    FORNIX_CONNECT: ROLES.flatMap((role) => addresses[role].map((address) => `${role}=${address}`)).join(" "),
    FORNIX_DATABASE: database,
    FORNIX_JOBS: "1",
    FORNIX_ROOT: folder,
    FORNIX_TOKEN: TOKENS.services,
    FORNIX_TOKENS: write(scratch(), "tokens.yaml", stringify({ tokens })),
  };
  const [servers, first] = [[], {}];
  async function serve(role, replica) {
    const server = start(["serve", role, "--listen", addresses[role][replica]], { env });
    servers.push(server);
    if (replica === 0) first[role] = server;
    await server.printed(/listening on/);
  }
  await Promise.all(ROLES.flatMap((role) => [serve(role, 0), serve(role, 1)]));
  async function restart(role) {
    first[role].child.kill("SIGKILL");
    await first[role].ended;
    await serve(role, 0);
  }
  return { gateways: addresses.gateway, servers, restart };
}

test(
  "every element is stored exactly once, with the values of an embedded run",
  async () => {
    const { folder, pipeline } = smallStudy({ subjects, volumes: 12 });
    const postgres = await startPostgres();
    const { gateways, servers, restart } = await deploy(folder, postgres.url);
    const served = pipeline({ ...PARTS, storage: { ...pipeline().storage, uri: "served/features.hdf5" } });
    const as = (name, gateway) => ({ env: { FORNIX_GATEWAY: gateways[gateway], FORNIX_TOKEN: TOKENS[name] } });
    const command = start(["run", write(folder, "served.yaml", stringify(served))], as("lab", 0));

    let run;
    const restarted = [];
    for (const [i, victim] of [...ROLES, "postgres"].entries()) {
      await eventually(async () => {
        run = (await sql(postgres.url, "SELECT record FROM fornix.runs")).at(0)?.record.run;
        return run?.ended || run?.summary.succeeded >= 20 + 25 * i;
      }, 3 * MINUTE);
      expect([victim, run.error, run.summary.pending > 0]).toEqual([victim, "", true]);
      restarted.push(victim === "postgres" ? postgres.crash().then(postgres.start) : restart(victim));
    }
    await Promise.all(restarted);
    expect(await command.ended).toMatchObject({
      status: 0,
      stdout: expect.stringContaining("Stored 200 of 200"),
      stderr: expect.stringContaining("Lost touch"),
    });

    const remote = (await loadGrpc()).connect(GatewayServiceDefinition, [parseAddress(gateways[1])], {
      token: TOKENS.lab,
    });
    const { of } = await watched(remote.service, run.id);
    const stored = await results(remote.service, run.id).finally(() => remote.close());
    expect(
      of("outcome")
        .map(({ element }) => elementName(element))
        .sort(),
    ).toEqual(subjects);
    // The killed gateway's active steps were requeued.
    expect(of("started").length).toBeGreaterThan(subjects.length);
    expect(stored).toEqual(Object.values(await featuresOf(folder, pipeline(PARTS)))[0].values);

    const store = { place: { $case: "path", path: join(folder, served.storage.uri) } };
    const records = (await all(embedded().storage.readRecords({ store, elements: [] }, CALL))).flatMap(
      (each) => each.records,
    );
    expect(records.map(({ outcome }) => elementName(outcome.element))).toEqual(subjects);
    expect(readdirSync(join(folder, "served"))).toEqual(["features.hdf5"]);

    const refused = await fornix(["runs", "show", run.id], as("other", 1));
    expect(refused).toMatchObject({ status: 2, stderr: expect.stringContaining("You have no run") });

    const living = servers.filter(({ child }) => !child.killed);
    for (const { child } of living) child.kill("SIGTERM");
    expect((await Promise.all(living.map(({ ended }) => ended))).map(({ status }) => status)).toEqual(
      living.map(() => 0),
    );
    const kept = await sql(
      postgres.url,
      "SELECT record::text FROM fornix.runs UNION SELECT encode(event, 'escape') FROM fornix.events",
    );
    const written = JSON.stringify([kept, await Promise.all(servers.map(({ ended }) => ended))]);
    expect([PASSWORD, ...Object.values(TOKENS)].filter((secret) => written.includes(secret))).toEqual([]);
  },
  10 * MINUTE,
);
