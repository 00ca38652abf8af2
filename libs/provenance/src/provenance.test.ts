import { Axes } from "@fornix/contracts";
import { parse } from "yaml";
import { parseRecordedInputs, buildReplay, sameContent, valueDifferences } from "./index.js";

const result = (values, columns = values.map(String).map((_, i) => `c${i}`)) => ({
  feature: "f",
  axes: Axes.create({ columns }),
  shape: [values.length],
  coverage: [],
  values: Float64Array.from(values),
});
const differences = (a, b) => valueDifferences(a, b, 0).map(({ message }) => message);

test("NaN and infinity equal themselves, and nothing else", () => {
  expect(differences(result([NaN, Infinity, 0]), result([NaN, Infinity, -0]))).toEqual([]);
  expect(differences(result([NaN, Infinity, 1]), result([0, 1, 1]))).toEqual([
    "1 of 3 values differ, by up to Infinity",
    "1 of 3 values are NaN in only one of the two",
  ]);
});

test("equal numbers under other labels or in another shape differ", () => {
  expect(differences(result([1, 2], ["a", "b"]), result([1, 2], ["b", "a"]))).toEqual(["the labels changed"]);
  expect(differences(result([1]), result([1, 2]))).toEqual(["the shape changed from 1 to 2"]);
});

test("files are the same only if a digest or an annex key shows it", () => {
  const same = (a, b) => sameContent({ path: "a", size: 1, ...a }, { path: "a", size: 1, ...b });
  expect(same({ sha256: "1", annex_key: "k" }, { annex_key: "k" })).toBe(true);
  expect(same({ sha256: "1", annex_key: "k" }, { sha256: "2", annex_key: "k" })).toBe(false);
  expect([same({ sha256: "1" }, { annex_key: "k" }), same({}, {})]).toEqual([false, false]);
});

test("provenance from a later release is refused, and what is damaged counts as none", () => {
  expect(() => parseRecordedInputs({ version: 2 })).toThrow(/Upgrade fornix/);
  expect(parseRecordedInputs({ version: 1, inputs: 3 })).toBeUndefined();
});

describe("a stored pipeline", () => {
  const run = {
    pipeline:
      "datagrabber: {kind: M, datagrabbers: [&a {kind: A, datadir: ../x}, *a]}\nstorage: {uri: out/f.h5}\nelements: [s]",
    plan: { folder: "/old/code", storage: { parameters: { uri: "/old/code/out/f.h5" } } },
    files: [],
  };
  const replay = (...datadirs) => buildReplay(run, { store: "/new/code/out/f.h5", output: "/again.h5", datadirs });
  const datadirsOf = ({ text }) => parse(text).datagrabber.datagrabbers.map(({ datadir }) => datadir);

  test("writes to the new store, and seeks the data from where the old one now is", () => {
    expect(replay()).toMatchObject({ folder: "/new/code", workingFolder: "/old/code" });
    expect(parse(replay().text)).toEqual({
      datagrabber: expect.anything(),
      storage: { uri: "/again.h5", single_output: true },
    });
  });

  test("takes one folder for all data grabbers, or one for each", () => {
    expect([replay(), replay("/a"), replay("/a", "/b")].map(datadirsOf)).toEqual([
      ["../x", "../x"],
      ["/a", "/a"],
      ["/a", "/b"],
    ]);
    expect(() => replay("/a", "/b", "/c")).toThrow(/once for each data grabber \(2\)/);
  });

  test.each([
    ["..", "/a"],
    ["../prep/sourcedata", "/a/b/sourcedata"],
    ["/raw", "/raw"],
  ])("moves the rawdir %s to %s with the derivatives", (rawdir, moved) => {
    const pipeline = `datagrabber: {kind: B, datadir: ../prep, rawdir: ${rawdir}}\nstorage: {uri: out/f.h5}`;
    const { text } = buildReplay({ ...run, pipeline }, { store: "/s/f.h5", output: "/o.h5", datadirs: ["/a/b"] });
    expect(parse(text).datagrabber.rawdir).toBe(moved);
  });
});
