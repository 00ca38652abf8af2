import { existsSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { featuresIn, HDF5, idOf, result, scratch, storageOf, tableIn, valuesIn } from "../testing/client.js";
import { storageContract } from "../testing/contract.js";
import { workspaceOf } from "../workspace.js";
import { File, titled, writeBytes } from "./nodes.js";

function withFile(path, mode, use) {
  const file = new File(path, mode);
  try {
    return use(file);
  } finally {
    file.close();
  }
}

storageContract({
  kind: HDF5,
  exact: { force_float32: false },
  keeping: { overwrite: false },
  makeNewer: (path) =>
    withFile(path, "a", (file) => {
      file.get("fornix").delete_attribute("format");
      file.get("fornix").create_attribute("format", 3, null, "<i");
    }),
  addTo: (path) => withFile(path, "a", (file) => file.create_group("notes")),
});

test("`overwrite: true` replaces a result and loses no other", async () => {
  const store = storageOf(HDF5, { overwrite: true });
  for (const [name, feature, value] of [
    ["a", "v", 1],
    ["b", "w", 2],
    ["a", "v", 3],
  ]) {
    await store.write(name, [result(feature, [value])]);
    await store.commit();
  }
  expect(await store.values()).toEqual({ v: { a: [3] }, w: { b: [2] } });
});

test("values are single precision by default, and a later change of mind rounds nothing", async () => {
  const store = storageOf(HDF5);
  await store.write("a", [result("v", [0.1])]);
  await store.commit();
  expect(await tableIn(store.uri, "v")).toMatchObject({ singlePrecision: true, rows: [["a", Math.fround(0.1)]] });
  await storageOf(HDF5, { uri: store.uri, force_float32: false }).write("b", [result("v", [0.1])]);
  await store.commit();
  expect(await tableIn(store.uri, "v")).toMatchObject({
    singlePrecision: false,
    rows: [
      ["a", Math.fround(0.1)],
      ["b", 0.1],
    ],
  });
});

test.each([1, 2, 100])("`chunk_size: %i` sets the chunks, and changes no value", async (chunk_size) => {
  const store = storageOf(HDF5, { chunk_size });
  const matrices = Object.fromEntries([0, 1, 2, 3, 4].map((n) => [`s${n}`, [n, 10 + n, 20 + n, 30 + n]]));
  for (const [name, values] of Object.entries(matrices))
    await store.write(name, [result("m", values, { kind: "MATRIX", rows: ["x", "y"], columns: ["A", "B"] })]);
  await store.commit();
  expect(await store.values()).toEqual({ m: matrices });
  withFile(store.uri, "r", (file) => {
    const data = file.get(`${idOf("m")}/key_data`);
    expect(data.metadata.chunks).toEqual([2, 2, Math.min(chunk_size, 5)]);
    expect(data.to_array()[1][0]).toEqual([20, 21, 22, 23, 24]);
  });
});

test("labels take little room, and less with `compression`", async () => {
  const sizes = [];
  for (const compression of [0, 7]) {
    const store = storageOf(HDF5, { compression });
    const columns = Array.from({ length: 1000 }, (_, i) => `7Networks_LH_Default_${i}`);
    await store.write("a", [result("v", Array(1000).fill(1), { columns })]);
    await store.commit();
    sizes.push(statSync(store.uri).size);
  }
  expect(sizes[0]).toBeLessThan(60_000);
  expect(sizes[1]).toBeLessThan(sizes[0] - 15_000);
});

test("remembered indexes of many elements' files give way to a file that has changed", async () => {
  const store = storageOf(HDF5, { single_output: false });
  const names = Array.from({ length: 200 }, (_, n) => `s${n}`);
  for (const name of names) await store.write(name, [result("v", [1])]);
  expect(await store.held(names)).toHaveLength(200);
  expect(existsSync(workspaceOf(store.uri).cache)).toBe(true);
  await store.write("s0", [result("w", [2])]);
  expect((await store.held(names)).slice(0, 3)).toEqual(["s0: v", "s0: w", "s1: v"]);
  writeFileSync(workspaceOf(store.uri).cache, "{");
  expect(await store.held()).toHaveLength(201);
});

describe("a file that another program wrote", () => {
  /** The least that junifer reads: one vector of two elements. `nodes` replaces some, as [title, text]. */
  function minimal(nodes = {}) {
    const path = join(scratch(), "f.store");
    withFile(path, "x", (file) => {
      titled(writeBytes(file, "meta", Buffer.from('{"x": {"name": "theirs", "limit": NaN}}'), 0), "json");
      const group = titled(file.create_group("x"), "dict");
      const given = {
        key_kind: ["unicode", "vector"],
        key_element: ["json", '[{"subject": "b"}, {"subject": "a"}]'],
        key_column_headers: ["json", '["A", "B"]'],
        ...nodes,
      };
      for (const [name, [title, text]] of Object.entries(given))
        titled(writeBytes(group, name, Buffer.from(text), 0), title);
      titled(group.create_dataset({ name: "key_data", data: Int32Array.of(1, 2, 3, 4), shape: [2, 2] }), "ndarray");
    });
    return path;
  }

  test("is added to, and its results are neither lost nor taken for fornix's", async () => {
    const store = storageOf(HDF5, { uri: minimal() });
    expect(await store.held()).toEqual(["a: theirs", "b: theirs"]);
    await store.write("a", [result("v", [5])]);
    await store.commit();
    expect(await store.held()).toEqual(["a: theirs", "a: v", "b: theirs"]);
    expect((await store.reset()).warnings).toEqual([
      expect.stringMatching(/results that fornix did not make/),
      `Kept what junifer wrote: ${store.uri}.junifer-backup.`,
    ]);
    expect(await store.values()).toEqual({ theirs: { b: [1, 3], a: [2, 4] }, v: { a: [5] } });
  });

  test.each([
    ["a node that junifer would run as code", { key_column_headers: ["timezone", "print(1)"] }, /type "timezone"/],
    [
      "fewer elements than values",
      { key_element: ["json", '[{"subject": "a"}]'] },
      /lists 1 elements, but has values for 2/,
    ],
    ["fewer labels than values", { key_column_headers: ["json", '["A"]'] }, /do not fit names/],
  ])("is refused for %s", async (_, nodes, message) => {
    await expect(valuesIn(minimal(nodes))).rejects.toThrow(message);
  });

  test("is not merged if it has an element twice", async () => {
    const store = storageOf(HDF5, { uri: minimal({ key_element: ["json", '[{"subject": "a"}, {"subject": "a"}]'] }) });
    await store.write("b", [result("v", [5])]);
    await expect(store.commit()).rejects.toThrow(/has a twice/);
  });

  test("is no store without a list of features", async () => {
    const path = join(scratch(), "scan.h5");
    withFile(path, "x", (file) => file.create_group("images"));
    await expect(featuresIn(path)).rejects.toThrow(/has no \/meta/);
  });
});
