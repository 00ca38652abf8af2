/** What every store format must do. */
import { spawnSync } from "node:child_process";
import {
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { basename, join } from "node:path";
import { encodeNumbers, elementName } from "@fornix/contracts";
import { sha256, withinRoots } from "@fornix/io/files";
import { createStorage } from "../service.js";
import { locked, workspaceOf } from "../workspace.js";
import {
  CALL,
  element,
  everyKind,
  featuresIn,
  idOf,
  recordsIn,
  result,
  runsIn,
  scratch,
  storageOf,
  tableIn,
  valuesIn,
} from "./client.js";
import { imageContract } from "./image-contract.js";

const one = (value, name = "v") => [result(name, [value])];
const numbers = (length) => Array.from({ length }, (_, i) => i);
const gapsOf = ({ gaps }) => gaps.map((gap) => [elementName(gap.element), gap.features, gap.reason]);
const ATLAS = { name: "atlas.nii.gz", content: Buffer.from("an atlas, told from all else by these words") };

/**
 * `exact` are the parameters that keep double precision and `keeping` those that never replace a result.
 * `makeNewer(path)` raises a file's format version, and `addTo(path)` adds something called "notes" to it.
 */
export function storageContract({ kind, exact, keeping, makeNewer, addTo }) {
  const single = (parameters = {}) => storageOf(kind, { ...exact, ...parameters });
  const separate = (parameters = {}) => single({ single_output: false, ...parameters });
  imageContract({ kind, keeping });

  describe.each([
    ["one file", single],
    ["a file per element", separate],
  ])("with %s", (_, create) => {
    test("gives back every kind with its labels, ordered by element, whatever the order of writing", async () => {
      const store = create();
      const written = { "02,rest": everyKind(200, 4), "01,wm": everyKind(150, 1), "01,rest": everyKind(100) };
      for (const [name, results] of Object.entries(written)) await store.write(name, results);
      expect(await store.collect(Object.keys(written))).toEqual({
        location: store.uri,
        complete: 3,
        gaps: [],
        warnings: [],
      });
      const [listed, values] = [await featuresIn(store.uri), await store.values()];
      expect(listed).toHaveLength(7);
      for (const [i, { feature: name, id, axes }] of written["01,rest"].entries()) {
        const metadata = { name, _element_keys: ["subject", "task"] };
        expect(listed).toContainEqual({ feature: { id, name, metadata }, axes, elements: 3 });
        expect(Object.entries(values[name])).toEqual(
          ["01,rest", "01,wm", "02,rest"].map((each) => [each, Array.from(written[each][i].values)]),
        );
      }
    });

    test("keeps every digit, and NaN, the infinities and negative zero", async () => {
      const store = create();
      const values = [0.1, 1 / 3, 2 ** 53 + 2, 5e-324, NaN, Infinity, -Infinity, -0];
      await store.write("s", [result("v", values)]);
      await store.collect(["s"]);
      expect(await store.values()).toEqual({ v: { s: values } });
    });

    test("replaces an element's result, and keeps its other features and the other elements", async () => {
      const store = create();
      await store.write("a", [...one(1), ...one(2, "w")]);
      await store.write("b", one(3));
      await store.collect(["a", "b"]);
      await store.write("a", one(9));
      expect(await store.held()).toEqual(["a: w", "a: v", "b: v"]);
      await store.collect(["a", "b"]);
      expect(await store.values()).toEqual({ v: { a: [9], b: [3] }, w: { a: [2] } });
      expect((await recordsIn(store.uri)).map(({ features }) => features.length)).toEqual([1, 1, 1]);
    });

    test("when told not to replace, still stores what is new", async () => {
      const store = create(keeping);
      await store.write("a", one(1), { basis: { input: "old" } });
      await store.collect(["a"]);
      await store.write("a", one(9), { basis: { input: "new" } });
      await store.write("b", one(2));
      await store.fail("a", "broken", { withdrawn: [idOf("v")] });
      expect(await store.held()).toEqual(["a: v", "a: broken", "b: v"]);
      await store.collect(["a", "b"]);
      expect(await store.values()).toEqual({ v: { a: [1], b: [2] } });
      expect((await recordsIn(store.uri))[0].basis).toEqual({ input: "old" });
    });

    test("keeps two definitions of one name apart until all elements have the new one", async () => {
      const store = create();
      const redefined = [result("v", [7, 8], { id: "b2" })];
      for (const name of ["a", "b"]) await store.write(name, one(1));
      await store.write("a", redefined);
      expect((await store.collect(["a", "b"])).warnings.join()).toMatch(/v under several definitions/);
      await expect(tableIn(store.uri, "v")).rejects.toThrow(/2 features named v\. Give one of their ids/);
      expect((await tableIn(store.uri, "b2")).rows).toEqual([["a", 7, 8]]);
      await store.write("b", redefined);
      await store.collect(["a", "b"]);
      expect((await featuresIn(store.uri)).map(({ feature }) => feature.id)).toEqual(["b2"]);
    });

    test("does not split a cohort whose elements were made by different versions or in different folders", async () => {
      const store = create();
      for (const name of ["a", "b"])
        await store.write(name, [result("v", [1], { metadata: { dependencies: { fornix: name }, datadir: name } })]);
      await store.collect(["a", "b"]);
      expect(await featuresIn(store.uri)).toMatchObject([{ elements: 2 }]);
    });

    test("holds a failure until the element succeeds, and reports it as a gap", async () => {
      const store = create();
      await store.write("a", one(1));
      await store.fail("b", "no confounds");
      expect(await store.held()).toEqual(["a: v", "b: no confounds"]);
      expect(await store.held(["b"])).toEqual(["b: no confounds"]);
      const collected = await store.collect(["a", "b", "c"], { features: ["v", "w"] });
      expect(gapsOf(collected)).toEqual([
        ["a", ["w"], "It lacks w."],
        ["b", ["v", "w"], "no confounds"],
        ["c", ["v", "w"], expect.stringMatching(/It has no/)],
      ]);
      expect(collected.complete).toBe(0);
      await store.write("b", one(2));
      expect(await store.held()).toEqual(["a: v", "b: v"]);
      await store.collect(["a", "b"]);
      expect((await recordsIn(store.uri)).map(({ outcome }) => outcome.reason)).toEqual(["", ""]);
    });

    test("keeps an exclusion in place of a result, collects it as no gap, and drops it for a later result", async () => {
      const store = create();
      const exclude = (name) =>
        store.write(name, [], {
          outcome: {
            state: "ELEMENT_STATE_SKIPPED",
            reason: "short",
            excluded: { features: [{ id: "1", name: "v" }] },
          },
        });
      const collected = async () => {
        expect(await store.collect(["a", "b"], { features: ["v"] })).toMatchObject({ gaps: [], warnings: [] });
        return (await recordsIn(store.uri)).map(({ outcome }) => outcome.reason);
      };
      for (const name of ["a", "b"]) await exclude(name);
      expect([await collected(), await store.values()]).toEqual([["short", "short"], {}]);
      await store.write("a", [result("v", [1])]);
      expect([await collected(), await store.values()]).toEqual([["", "short"], { v: { a: [1] } }]);
      await exclude("a");
      expect(await store.held()).toEqual(["a: short", "b: short"]);
      expect([await collected(), await store.values()]).toEqual([["short", "short"], {}]);
    });

    test("drops a withdrawn result for good, even if the element fails again first", async () => {
      const store = create();
      await store.write("a", [...one(1), ...one(2, "w")]);
      await store.write("b", one(3));
      await store.collect(["a", "b"]);
      for (const name of ["a", "b"]) await store.fail(name, "first", { withdrawn: [idOf("v")] });
      await store.fail("b", "second");
      expect(await store.held()).toEqual(["a: w", "a: first", "b: second"]);
      await store.collect(["a", "b"]);
      expect(await store.values()).toEqual({ w: { a: [2] } });
      await store.write("b", one(4));
      await store.collect(["a", "b"]);
      expect(await store.values()).toEqual({ v: { b: [4] }, w: { a: [2] } });
    });

    test("gives a record in brief, in full and with its arrays, before and after it is in the store", async () => {
      const store = create();
      const design = { name: "design", shape: [2], values: encodeNumbers(Float64Array.of(0.25, NaN)) };
      const steps = [
        { kind: "Clean", facts: { kept: [0, 2], worst: NaN }, arrays: [design, { ...design, name: "again" }] },
      ];
      const coverage = [{ regions: "Atlas", shares: [0.5] }];
      const record = { trace: { steps }, basis: { inputs: ["ab"] }, finished: "2026-01-02T03:04:05Z" };
      await store.write("a", [result("v", [1], { coverage })], record);
      for (const where of [store.place, store.uri]) {
        const read = async (detail) => (await recordsIn(where, { detail: `RECORD_DETAIL_${detail}` }))[0];
        expect(await read("UNSPECIFIED")).toMatchObject({ ...record, trace: undefined, coverage: [] });
        const full = await read("FULL");
        expect(full).toMatchObject({ basis: record.basis, coverage: [{ feature: "v", coverage }] });
        expect(full.trace.steps[0].arrays.map(({ shape, values }) => [shape, values.length])).toEqual([
          [[2], 0],
          [[2], 0],
        ]);
        expect(await read("ARRAYS")).toMatchObject(record);
        await store.collect(["a"]);
      }
    });

    test("keeps the pipeline, and the user's files once for all elements and runs", async () => {
      const store = create();
      const copies = (path) => readFileSync(path, "latin1").split(ATLAS.content.toString()).length - 1;
      const files = [ATLAS, { name: "empty.txt", content: Buffer.alloc(0) }];
      for (const name of ["a", "b", "c"])
        await store.write(name, one(1), { files, run: { pipeline: name === "c" ? "two" : "one", plan: { n: 1 } } });
      const contents = (runs) =>
        runs.map(({ run, files }) => [run, files.map(({ name, content }) => [name, Buffer.from(content)])]);
      const expected = ["one", "two"].map((pipeline) => [{ pipeline, plan: { n: 1 } }, files.map(Object.values)]);
      expect(contents(await runsIn(store.place, { withFiles: true }))).toEqual(expected);
      await store.collect(["a", "b", "c"]);
      const moved = join(scratch(), "moved");
      copyFileSync(store.uri, moved);
      expect(copies(moved)).toBe(1);
      expect(contents(await runsIn(moved, { withFiles: true }))).toEqual(expected);
      const { runId } = (await recordsIn(moved))[2];
      const [second, ...more] = await runsIn(moved, { ids: [runId] });
      expect([second.id, second.run.pipeline, second.files[0].content.length, more]).toEqual([runId, "two", 0, []]);
    });

    test("needs the content of the user's files only once", async () => {
      const store = create();
      await store.write("a", one(1), { files: [ATLAS] });
      await store.collect(["a"]);
      await store.write("b", one(2), { knownFiles: [{ path: ATLAS.name, sha256: sha256(ATLAS.content) }] });
      await store.collect(["a", "b"]);
      const runs = await runsIn(store.uri, { withFiles: true });
      expect(runs.map(({ files }) => sha256(files[0].content))).toEqual([sha256(ATLAS.content)]);
    });

    test("saves nothing of a stream that breaks off", async () => {
      const store = create();
      const messages = store.requests("a", [...one(1), ...one(2, "w")]);
      await expect(store.send(messages.slice(0, -1))).rejects.toThrow(/broke off/);
      await expect(store.send(messages.slice(0, -2))).rejects.toThrow(/result w is missing/);
      expect(store.listing()).toEqual([]);
    });

    test("loses nothing to writers that work at once", async () => {
      const store = create();
      const names = numbers(6).map((n) => `s${n}`);
      await Promise.all(
        names.flatMap((name, n) =>
          ["v", "w"].map(async (feature) => {
            await store.write(name, one(n, feature), { files: [ATLAS] });
            await store.commit();
          }),
        ),
      );
      await Promise.all([store.collect(names), store.collect(names)]);
      const expected = Object.fromEntries(names.map((name, n) => [name, [n]]));
      expect(await store.values()).toEqual({ v: expected, w: expected });
      expect(await runsIn(store.uri, { withFiles: true })).toHaveLength(1);
    });

    test("leaves the store as it is when there is nothing new, and keeps its permissions when there is", async () => {
      const store = create();
      await store.write("a", one(1));
      await store.fail("b", "broken");
      await store.collect(["a", "b"]);
      chmodSync(store.uri, 0o640);
      const { ino, mtimeMs } = statSync(store.uri);
      await store.commit();
      await store.collect(["a", "b"]);
      expect(statSync(store.uri)).toMatchObject({ ino, mtimeMs });
      await store.write("b", one(2));
      await store.collect(["a", "b"]);
      expect(await store.values()).toEqual({ v: { a: [1], b: [2] } });
      expect(statSync(store.uri).mode & 0o777).toBe(0o640);
    });

    test.each([
      ["a newer version", makeNewer, /format version 3, and this fornix reads up to 2\. Upgrade/],
      ["a text file", (path) => writeFileSync(path, "subject,age\n"), /is not a feature store/],
      ["a cut-off store", (path) => writeFileSync(path, readFileSync(path).subarray(0, 700)), /is damaged/],
    ])("refuses %s, and leaves it untouched", async (_, spoil, message) => {
      const store = create();
      await store.write("a", one(1));
      await store.collect(["a"]);
      await spoil(store.uri);
      const before = store.bytes();
      expect(await store.problems()).toEqual([expect.stringMatching(message)]);
      await expect(featuresIn(store.uri)).rejects.toThrow(message);
      await store.write("b", one(2));
      await expect(store.collect(["a", "b"])).rejects.toThrow(message);
      expect((await store.reset()).warnings).toEqual([expect.stringMatching(message)]);
      expect(store.bytes().equals(before)).toBe(true);
    });

    test("reads, but neither rewrites nor removes, a store that the user added to", async () => {
      const store = create();
      await store.write("a", one(1));
      await store.collect(["a"]);
      await addTo(store.uri);
      const before = store.bytes();
      expect(await store.problems()).toEqual([expect.stringMatching(/would lose .*notes/)]);
      await store.write("b", one(2));
      await expect(store.collect(["a", "b"])).rejects.toThrow(/would lose .*notes/);
      await store.reset();
      expect(store.bytes().equals(before)).toBe(true);
      expect(await store.values()).toEqual({ v: { a: [1] } });
    });

    test("reset removes all that was written for the store, and nothing that only looks like it", async () => {
      const store = create();
      const neighbour = separate({ uri: join(store.folder, "old_f.store") });
      await neighbour.write("a", one(5));
      await neighbour.commit();
      for (const name of ["element_notes_f.store", "f.store.bak"]) writeFileSync(join(store.folder, name), "mine");
      const before = store.listing();
      await store.write("a", one(1), { files: [ATLAS] });
      await store.collect(["a"]);
      await store.write("b", one(2));
      await store.fail("c", "broken");
      const planned = await store.reset(true);
      expect(await store.held()).toHaveLength(3);
      expect(await store.reset()).toEqual(planned);
      expect(planned.removed).toContain(store.uri);
      expect(planned.warnings).toEqual([
        expect.stringMatching(/a_old_f.store: it belongs to another/),
        expect.stringMatching(/notes/),
      ]);
      expect(store.listing()).toEqual(before);
      expect(await store.held()).toEqual([]);
    });
  });

  describe("tables", () => {
    test("are shaped as junifer's, with the element keys in their declared order", async () => {
      const store = single();
      const keyed = { entities: [...element("01").entities, { key: "session", value: "2" }] };
      const results = everyKind(0, 1).map((each) => ({ ...each, metadata: { _element_keys: ["subject", "session"] } }));
      await store.write("01", results, { outcome: { element: keyed } });
      await store.commit();
      for (const [name, axis, columns, ...rows] of [
        ["vector", [], "A B Cé", [0, NaN, 0.5]],
        ["full", [], "x~A x~B x~Cé y~A y~B y~Cé", [0, 1, 2, 3, 4, 5]],
        ["lower", [], "A~A B~A B~B Cé~A Cé~B Cé~Cé", [0, 3, 4, 6, 7, 8]],
        ["upper", [], "A~B A~Cé B~Cé", [1, 2, 5]],
        ["series", ["timepoint"], "A B Cé", ["0", 0, 1, 2]],
        ["series_2d", ["timepoint"], "x~A x~B x~Cé y~A y~B y~Cé", ["0", 0, 1, 2, 3, 4, 5]],
        ["table", ["eigenvalue"], "A B Cé", ["x", 0, 1, 2], ["y", 3, 4, 5]],
      ]) {
        expect(await tableIn(store.uri, name)).toMatchObject({
          index: ["subject", "session", ...axis],
          columns: columns.split(" "),
          rows: rows.map((row) => ["01", "2", ...row]),
        });
      }
      await expect(tableIn(store.uri, "vektor")).rejects.toThrow(/Did you mean "vector"/);
    });

    test.each([1999, 2000, 2001])("hold every kind at a width of %i", async (width) => {
      const store = single();
      const columns = numbers(width).map((c) => `r${c}`);
      const values = (rows) => numbers(rows * width).map((n) => (n === 1 ? NaN : n));
      const results = [
        result("vector", values(1), { columns }),
        result("matrix", values(1), { kind: "MATRIX", columns, rows: ["x"] }),
        result("series", values(2), { kind: "TIMESERIES", columns }),
        result("series_2d", values(2), { kind: "TIMESERIES_2D", columns, rows: ["x"] }),
        result("table", values(2), { kind: "SCALAR_TABLE", columns, rows: ["x", "y"] }),
      ];
      await store.write("a", results);
      await store.commit();
      for (const { feature, values } of results) {
        const { rows } = await tableIn(store.uri, feature);
        expect(rows.flatMap((row) => row.slice(-width)).join()).toBe(values.join());
      }
    });

    test("keep labels that repeat, differ only in case, or look like keys or SQL", async () => {
      const store = single();
      const sets = [
        ["a", "a"],
        ["a", "A"],
        ["subject", "rowid"],
        ["", "__proto__"],
        ['x"); DROP TABLE meta; --', "?1 ' ~"],
      ];
      await store.write(
        "it's",
        sets.map((columns, i) => result(`v${i}`, [1, 2], { columns })),
      );
      await store.commit();
      for (const [i, columns] of sets.entries())
        expect(await tableIn(store.uri, `v${i}`)).toMatchObject({ columns, rows: [["it's", 1, 2]] });
    });

    test("tell the time axis from an element key of that name", async () => {
      const store = single();
      const outcome = { element: { entities: [{ key: "timepoint", value: "pre" }] } };
      await store.write("a", [result("t", [5], { kind: "TIMESERIES" })], { outcome });
      await store.commit();
      expect(await tableIn(store.uri, "t")).toMatchObject({
        index: ["timepoint", "timepoint_2"],
        rows: [["pre", "0", 5]],
      });
    });

    test("come in several messages when one element is large", async () => {
      const store = single();
      const columns = numbers(500).map(String);
      await store.write("a", [result("t", numbers(300 * 500), { kind: "TIMESERIES", columns })]);
      await store.commit();
      const { rows, messages } = await tableIn(store.uri, "t");
      expect(messages).toBe(2);
      expect(rows.map((row) => row.slice(1, 3))).toEqual(numbers(300).map((t) => [String(t), 500 * t]));
    });
  });

  test("lists features whose definitions have different keys, in either order", async () => {
    for (const name of ["a", "z"]) {
      const store = single();
      await store.write("s", [result(name, [1], { metadata: { preprocess: { class: "Smoothing" } } }), ...one(2, "m")]);
      await store.commit();
      const listed = (await featuresIn(store.uri)).map(({ feature }) => [feature.name, feature.metadata.preprocess]);
      expect(Object.fromEntries(listed)).toEqual({ [name]: { class: "Smoothing" }, m: undefined });
    }
  });

  describe("commit", () => {
    test("writes the store once for many elements, and leaves nothing else", async () => {
      const store = single();
      for (const name of ["a", "b"]) await store.write(name, one(1), { files: [ATLAS] });
      expect(existsSync(store.uri)).toBe(false);
      await store.commit();
      expect(store.listing()).toEqual(["f.store"]);
    });

    test("holds back an element with other labels, stores the rest, and takes it once it is right", async () => {
      const store = single();
      await store.write("a", [result("v", [1], { columns: ["other"] })]);
      for (const name of ["b", "c"]) await store.write(name, one(2));
      await expect(store.commit()).rejects.toThrow(/labels of v for a differ .* column 1 is "other" against "c0"/);
      expect(await store.values()).toEqual({ v: { b: [2], c: [2] } });
      await store.write("a", one(3));
      await store.commit();
      expect(await store.values()).toEqual({ v: { a: [3], b: [2], c: [2] } });
      expect(store.listing()).toEqual(["f.store"]);
    });

    test("waits for a living writer, and clears away a dead one's work at once", async () => {
      const store = single();
      const workspace = workspaceOf(store.uri);
      await store.write("a", one(1));
      const claim = await locked(workspace, store.uri, CALL.signal, async () => {
        await expect(store.commit({ signal: AbortSignal.timeout(100) })).rejects.toThrow(/abort/i);
        return readdirSync(workspace.claims)[0];
      });
      expect(existsSync(store.uri)).toBe(false);
      const dead = join(
        workspace.claims,
        claim.replace(`-${process.pid}-`, `-${spawnSync(process.execPath, ["-v"]).pid}-`),
      );
      mkdirSync(dead, { recursive: true });
      writeFileSync(join(dead, "new"), "half a store");
      await store.commit({ signal: AbortSignal.timeout(30_000) });
      expect(store.listing()).toEqual(["f.store"]);
    });

    test("takes over from a writer that has long been silent, which then cannot undo it", async () => {
      const store = single();
      const workspace = workspaceOf(store.uri);
      await store.write("a", one(1));
      const slow = locked(workspace, store.uri, CALL.signal, (replace) =>
        replace(async (temporary) => {
          writeFileSync(temporary, "outdated");
          utimesSync(join(temporary, ".."), 0, 0);
          await store.commit();
        }),
      );
      await expect(slow).rejects.toThrow(/took over/);
      expect(await store.values()).toEqual({ v: { a: [1] } });
    });
  });

  describe("collect", () => {
    test.each([
      [["c0", "other"], /column 2 is "other" against "c1"/],
      [["c1", "c0"], /column 1 is "c1" against "c0"/],
      [["c0"], /1 column against 2/],
    ])("refuses the labels %j, and changes nothing", async (columns, message) => {
      const store = separate();
      await store.write("a", [result("v", [1, 2])]);
      await store.collect(["a"]);
      const before = store.bytes();
      await store.write("b", [result("v", numbers(columns.length), { columns })]);
      await expect(store.collect(["a", "b"])).rejects.toThrow(message);
      expect(store.bytes().equals(before)).toBe(true);
    });

    test("can be repeated as elements come and go, and says what it has kept", async () => {
      const store = separate();
      for (const [n, name] of ["a", "b", "c"].entries()) await store.write(name, one(n));
      await store.collect(["a", "b"]);
      rmSync(join(store.folder, "element_b_f.store"));
      const again = await store.collect(["b", "c"], { features: ["v"] });
      expect(gapsOf(again)).toEqual([["b", ["v"], "It has no file. The store keeps what was collected before."]]);
      expect(again.warnings).toEqual(["The store also holds 1 element from before: a."]);
      expect((await tableIn(store.uri, "v")).rows).toEqual([
        ["a", 0],
        ["b", 1],
        ["c", 2],
      ]);
      expect(await store.held()).toEqual(["a: v", "c: v"]);
    });

    test("takes no stream that was cut short for the whole cohort", async () => {
      const store = separate();
      for (const name of ["a", "b"]) await store.write(name, one(1));
      await expect(store.collect(["a"], { elementCount: 2 })).rejects.toThrow(/announced 2 elements, but named 1/);
      expect(existsSync(store.uri)).toBe(false);
      expect(await store.collect(["a", "b"], { elementCount: 2 })).toMatchObject({ complete: 2 });
    });

    test("leaves out what it is told is stale", async () => {
      const store = separate();
      for (const name of ["a", "b"]) await store.write(name, [...one(1), ...one(2, "w")]);
      await store.collect(["a", "b"]);
      const stale = [{ element: element("a"), features: ["v"], reason: "Its input changed." }];
      expect((await store.collect(["a", "b"], { stale })).gaps).toEqual(stale);
      expect(await store.values()).toEqual({ v: { b: [1] }, w: { a: [2], b: [2] } });
    });

    test("takes no neighbour's file, and no damaged one", async () => {
      const store = separate();
      await separate({ uri: join(store.folder, "old_f.store") }).write("x", one(5));
      await store.write("x", one(1));
      writeFileSync(join(store.folder, "element_y_f.store"), "half a file");
      expect(gapsOf(await store.collect(["x", "x_old", "y"]))).toEqual([
        ["x_old", [], expect.stringMatching(/holds x instead/)],
        ["y", [], expect.stringMatching(/not a feature store/)],
      ]);
      expect(await store.values()).toEqual({ v: { x: [1] } });
      expect(await store.held(["x", "y"])).toEqual(["x: v", expect.stringMatching(/^y: .*not a feature store/)]);
      await expect(store.write("x_old", one(2))).rejects.toThrow(/but holds x\./);
    });

    test("gives each element a file of its own in the store's folder, whatever its name", async () => {
      const store = separate();
      const names = ["../up,x", "a,b_c", "a_b,c", "sub-01,rest"];
      for (const [n, name] of names.entries()) await store.write(name, one(n));
      await store.commit();
      expect(store.listing()).toEqual(
        ["..%2Fup_x", "a%5Fb_c", "a_b%5Fc", "sub-01_rest"].map((middle) => `element_${middle}_f.store`),
      );
      await store.collect(names);
      expect(await store.values()).toEqual({ v: Object.fromEntries(names.map((name, n) => [name, [n]])) });
    });

    test("makes no store out of nothing", async () => {
      const store = separate();
      expect((await store.collect(["a"])).gaps).toHaveLength(1);
      expect(store.listing()).toEqual([]);
    });

    test("an element's own file is a store, and finds the user's files beside it", async () => {
      const store = separate();
      await store.write("a_b", one(1), { files: [ATLAS] });
      const own = join(store.folder, "element_a_b_f.store");
      expect(await valuesIn(own)).toEqual({ v: { a_b: [1] } });
      expect(readFileSync(own).includes(ATLAS.content)).toBe(false);
      expect(sha256((await runsIn(own, { withFiles: true }))[0].files[0].content)).toBe(sha256(ATLAS.content));
      writeFileSync(join(workspaceOf(store.uri).files, sha256(ATLAS.content)), "spoilt");
      await expect(runsIn(own, { withFiles: true })).rejects.toThrow(/no intact copy of atlas.nii.gz/);
      expect((await store.collect(["a_b"])).warnings).toEqual([expect.stringMatching(/atlas.nii.gz is gone/)]);
    });
  });

  test("a server stays within its roots, links included", async () => {
    const [inside, outside] = [scratch(), single()];
    await outside.write("a", one(1));
    await outside.commit();
    const confined = createStorage(withinRoots([inside]));
    const denied = { kind: "denied" };
    const beyond = storageOf(kind, { uri: outside.uri }, confined);
    for (const call of [() => beyond.write("b", one(2)), beyond.commit, () => beyond.collect(["a"]), beyond.reset])
      await expect(call()).rejects.toMatchObject(denied);
    await expect(confined.readTable({ path: outside.uri, feature: "v" }, CALL).next()).rejects.toMatchObject(denied);
    symlinkSync(outside.uri, join(inside, `element_a_${basename(outside.uri)}`));
    const linked = storageOf(kind, { uri: join(inside, "f.store"), single_output: false }, confined);
    await expect(linked.collect(["a"])).rejects.toMatchObject(denied);
    await expect(linked.write("a", one(2))).rejects.toMatchObject(denied);
    expect(await outside.values()).toEqual({ v: { a: [1] } });
  });
}
