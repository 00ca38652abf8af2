import { chmodSync, chownSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { RunState } from "@fornix/contracts";
import { tooLarge } from "@fornix/errors";
import { memoryStore } from "../../services/gateway/src/runs/memory-store.js";
import { File, titled, writeBytes } from "../../services/storage/src/hdf5/nodes.js";
import { all, HDF5, result, storageOf } from "../../services/storage/src/testing/client.js";
import { gatewayOn, study } from "../runs/support.js";
import { fornix } from "../support/command.js";
import { CALL } from "../support/embedded.js";
import { statesOf } from "../support/upkeep.js";
import { bytesOfValue, constantStudy, overwrite, testSafety, verified } from "./safety.js";
import { fixtures } from "./whole-fixture.js";

const STORAGE = { kind: HDF5, force_float32: false };

testSafety(STORAGE, { overwrite: false }, (path, subject, name) => {
  const file = new File(path, "w");
  const json = (group, key, value) => titled(writeBytes(group, key, Buffer.from(JSON.stringify(value)), 0), "json");
  json(file, "meta", { abc: { name } });
  const group = titled(file.create_group("abc"), "dict");
  for (const [key, value] of Object.entries({ kind: "vector", element: [{ subject }], column_headers: ["A"] }))
    json(group, `key_${key}`, value);
  titled(group.create_dataset({ name: "key_data", data: Float32Array.of(1), shape: [1, 1] }), "ndarray");
  file.close();
});

test("a store from before checksums is readable but unchecked", async () => {
  const found = await verified(fixtures(".hdf5")[0]);
  expect(found.map(([intact, unchecked, ...damaged]) => [intact, unchecked > 0, damaged])).toEqual(
    Array(5).fill([0, true, []]),
  );
});

test("an overwritten label or element name is damage too", async () => {
  const store = storageOf(HDF5);
  await store.write("first", [result("v", [1, NaN, -0], { columns: ["Amygdala", "B", "C"] })]);
  await store.commit();
  const sound = store.bytes();
  expect(await verified(store.uri)).toEqual([[1, 0]]);
  overwrite(store.uri, "Amygdala");
  expect(await verified(store.uri)).toEqual([[0, 0, "first"]]);
  writeFileSync(store.uri, sound);
  overwrite(store.uri, 'first"}]');
  expect(await verified(store.uri)).toEqual([[0, 0, "firsu", "first"]]);
});

test("validate and the start of a run count the results that are replaced", async () => {
  const { call, written } = constantStudy(STORAGE);
  const markers = (method) => ({
    markers: ["m", "n"].map((name, i) => ({
      kind: "ParcelAggregation",
      name,
      parcellation: "Slabs",
      method: i ? "mean" : method,
    })),
  });
  const count = async (...given) => (await call("validate", ...given)).summary.forecast.replacedResults;
  const [before, after] = [written({}, markers("mean")), written({}, markers("median"))];
  expect(await count(before)).toBe(0);
  expect((await call("run", before, { elements: ["sub-01", "sub-02"] })).warnings).toEqual([]);
  expect([await count(before), await count(after), await count(after, { elements: ["sub-02"] })]).toEqual([0, 2, 1]);
  expect(await count(written({ overwrite: false }, markers("median")))).toBe(0);
  expect((await call("run", after)).warnings).toEqual([
    "This run replaces 2 stored results of 2 elements (BOLD_m_aggregation).",
  ]);
  expect((await call("run", after, { force: true })).warnings).toEqual([
    expect.stringContaining("6 stored results of 3"),
  ]);
});

describe("when the disk is full", () => {
  const full = (role, service) =>
    role === "storage" ? { ...service, write: () => Promise.reject(tooLarge("The disk is full.")) } : service;

  test("a run stops, alone or on a server", async () => {
    const { request } = study(20);
    const gateway = gatewayOn(memoryStore(), { jobs: 1, wrap: full });
    const { run } = await gateway.submitRun(request(), CALL);
    const { part } = (await all(gateway.watchRun({ id: run.id, after: 0 }, CALL))).at(-1);
    expect(part.ended).toMatchObject({
      state: RunState.FAILED,
      error: expect.stringContaining("full. The run was stopped"),
    });
    expect(gateway.computed.length).toBeLessThan(4);

    const { call, written } = constantStudy(STORAGE);
    await expect(call("run", written(), { wrap: full })).rejects.toThrow("The disk is full. The run was stopped");
    expect(Object.values(statesOf(await call("survey", written())))).toEqual(
      Array(3).fill("pending: not computed yet"),
    );
  });

  test("validate warns beforehand", async () => {
    const { call, written } = constantStudy(STORAGE);
    const wrap = (role, service) =>
      role === "storage"
        ? {
            ...service,
            estimateDisk: async (...given) => ({ ...(await service.estimateDisk(...given)), freeBytes: 1024 }),
          }
        : service;
    expect((await call("validate", written(), { wrap })).warnings).toEqual([
      expect.stringContaining("only 1 KiB are free"),
    ]);
  });
});

const otherGroup = process.getuid?.() === 0 ? 4321 : process.getgroups?.().find((id) => id !== process.getgid());

test("a rewrite keeps the store's group and mode", async () => {
  const { call, written, uri } = constantStudy(STORAGE);
  await call("run", written());
  const gid = otherGroup ?? statSync(uri).gid;
  chownSync(uri, -1, gid);
  chmodSync(uri, 0o660);
  const before = statSync(uri);
  await call("run", written(), { force: true });
  const after = statSync(uri);
  expect([after.gid, after.mode, after.ino === before.ino]).toEqual([gid, before.mode, false]);
});

test("status reads a folder that may not be written to", async () => {
  const { call, written, uri } = constantStudy(STORAGE);
  await call("run", written());
  chmodSync(dirname(uri), 0o555);
  const { summary } = await call("survey", written()).finally(() => chmodSync(dirname(uri), 0o755));
  expect(summary.succeeded).toBe(3);
});

test("`verify` exits with 1 for damage, and `export` writes nothing", async () => {
  const { call, written, uri, folder } = constantStudy(STORAGE);
  await call("run", written());
  expect(await fornix(["verify", uri])).toMatchObject({ status: 0, stdout: `${uri}: 3 results intact, 0 damaged.\n` });
  overwrite(uri, bytesOfValue("sub-02"));
  const { status, stdout } = await fornix(["verify", uri, "--json"]);
  expect([status, JSON.parse(stdout)]).toMatchObject([
    1,
    { ok: false, intact: 2, damaged: [{ feature: "BOLD_m_aggregation", element: { subject: "sub-02" } }] },
  ]);
  const exported = await fornix(["export", uri, "--feature", "BOLD_m_aggregation", "-o", "t.tsv"], { cwd: folder });
  expect(exported).toMatchObject({ status: 2, stderr: expect.stringContaining('1 element: "sub-02"') });
  expect(() => readFileSync(`${folder}/t.tsv`)).toThrow("ENOENT");
});
