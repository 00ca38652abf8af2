/**
 * Modules that are written for junifer. CI has no junifer, so they import the stand-in beside this file, unless
 * FORNIX_TEST_JUNIFER names a Python that has the real one. Every expected value is in closed form.
 */
import { appendFileSync, existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { ListElementsRequest, Triangle } from "@fornix/contracts";
import { lacksContent } from "@fornix/datalad";
import { ROOT } from "../support/command.js";
import { datalad, holdingDatasets } from "../support/datalad.js";
import { CALL, embedded, expectClose, runPipeline } from "../support/embedded.js";
import { load } from "../support/extensions.js";
import { smallStudy, SPACE, write, writeImage, writeTable } from "../support/study.js";

const { FORNIX_TEST_JUNIFER: real } = process.env;
process.env.FORNIX_PYTHON = real || "/usr/bin/python3";
if (!real) process.env.PYTHONPATH = join(ROOT, "test/python/junifer-stand-in");

const LAB = readFileSync(join(ROOT, "test/python/junifer_lab.py"), "utf8");
const lineOf = (text) => LAB.split("\n").findIndex((line) => line.includes(text)) + 1;
const TIMES = [0, 1, 2, 3, 4, 5, 6, 7];
const bold = (i, j, k, t) => i + 10 * j + 100 * k + 1000 * t + 1;
const subjects = ["sub-01", "sub-02"];
const { folder, pipeline } = smallStudy({ subjects, volumes: 8, tr: 1.5, bold, confounds: { clock: TIMES } });
let services;

beforeAll(async () => {
  writeImage(folder, "rows.nii.gz", (_i, j) => (j < 2 ? 4 : 9));
  writeImage(folder, "halves.nii.gz", (i, _j, _k, map) => Number(Math.floor(i / 3) === map), { volumes: 2 });
  writeImage(folder, "floor.nii.gz", (_i, _j, k) => Number(k === 0));
  for (const subject of subjects) {
    writeImage(folder, `study/${subject}/grey.nii.gz`, () => 0.5);
    writeTable(folder, `study/${subject}/adhoc.tsv`, { clock: TIMES });
  }
  write(folder, "lab.py", LAB);
  services = embedded({ extensions: [await load(folder, "lab.py")] });
}, 120_000);

function run(parts, options = {}) {
  rmSync(join(folder, "out"), { recursive: true, force: true });
  return runPipeline(folder, pipeline(parts), { services, elements: ["sub-01"], ...options });
}

async function succeed(parts, options = {}) {
  const said = await run(parts, options);
  expect([said.refusal, said.failures]).toEqual([undefined, {}]);
  return said;
}

async function see(preprocess, parts = {}) {
  const { features, warnings } = await succeed({ preprocess, markers: [{ kind: "Facts" }], ...parts });
  const { columns, values } = features.BOLD_facts_seen;
  return { ...Object.fromEntries(columns.map((name, i) => [name, values["sub-01"][i]])), warnings, features };
}

describe("a hosted marker", () => {
  test("stores every kind of output under junifer's names, with the pipeline's atlas and the module's mask", async () => {
    const { features } = await succeed({
      markers: [{ kind: "Means", parcellation: "Slabs", masks: "Floor", scale: 2 }],
    });
    const means = (t) => [0.5, 2.5, 4.5].map((i) => 2 * bold(i, 2, 0, t));
    const differences = [0, -4, -8, 4, 0, -4, 8, 4, 0];
    const stored = (kind) => features[`BOLD_Means_${kind}`];
    expect(stored("vector")).toMatchObject({ columns: ["A", "B", "C"], values: { "sub-01": means(0) } });
    expect(stored("timeseries").values["sub-01"]).toEqual(TIMES.flatMap(means));
    expect(stored("matrix")).toMatchObject({
      triangle: Triangle.LOWER,
      omitDiagonal: true,
      values: { "sub-01": differences },
    });
    expect(stored("scalar_table")).toMatchObject({
      rows: ["a", "z"],
      rowAxis: "end",
      values: { "sub-01": [0, 7].flatMap(means) },
    });
    expect(stored("timeseries_2d").values["sub-01"]).toEqual(TIMES.flatMap(() => differences));
    expect(
      stored("vector")
        .metadata.regions.map(({ name }) => name)
        .sort(),
    ).toEqual(["Floor", "Slabs"]);
  });

  test("gets all of the element, and runs only on the types that its class chooses", async () => {
    const { datagrabber } = pipeline();
    const patterns = { ...datagrabber.patterns, VBM_GM: { pattern: "{subject}/grey.nii.gz", space: SPACE } };
    const seen = await see([], { datagrabber: { ...datagrabber, types: ["BOLD", "VBM_GM"], patterns } });
    expect(seen).toMatchObject({ tr: 1.5, volumes: 8, first: 1, "is original": 1, rows: 8, mask: 90, grey: 0.5 });
    expect(seen).toMatchObject({ subject: 1, z: 6, map: 60, atlas: 9 });
    expect(Object.keys(seen.features)).toEqual(["BOLD_facts_seen"]);
    expect(seen.warnings.join()).toContain("mind this");
    expect(seen.warnings.join()).not.toContain("chatter");
  });

  test("finds the steps' result in `path` as in `data`, and the confounds of the kept volumes", async () => {
    const seen = await see([{ kind: "TemporalSlicer", start: 3, stop: 9 }]);
    expect(seen).toMatchObject({ volumes: 4, first: 2001, "first in path": 2001, "is original": 0 });
    expect(seen).toMatchObject({ rows: 4, clock: 2, "clock in path": 2 });
  });

  test("replaces a built-in kind with a warning, and fails an element with the user's line", async () => {
    const { warnings, failures, features } = await run({ markers: [{ kind: "ReHoParcels" }] }, { elements: [] });
    expect(warnings.join()).toMatch(/lab\.py:\d+, in place of the built-in kind/);
    expect(features.BOLD_ReHoParcels_one.values).toEqual({ "sub-01": [1] });
    expect(failures["sub-02"]).toContain(`lab.py:${lineOf('{"one": 1 /')}`);
    expect(failures["sub-02"]).toContain("ZeroDivisionError");
  });

  test.each([
    [{ parcellation: "Slabs", scale: -1 }, new RegExp(`lab\\.py:${lineOf("must be positive")}.*must be positive`)],
    [{ parcellation: "Slabs", scael: 1 }, /scael/],
    [{}, /parcellation/],
  ])("is checked by validate: %j", async (parameters, message) => {
    const { refusal } = await run({ markers: [{ kind: "Means", ...parameters }] }, { method: "validate" });
    expect(refusal).toMatch(message);
  });
});

test("validate warns of a region's name that nobody knows", async () => {
  const { warnings } = await run({ markers: [{ kind: "Means", parcellation: "Slab" }] }, { method: "validate" });
  expect(warnings).toEqual([expect.stringMatching(/parcellation.*Did you mean "Slabs"/)]);
});

test("built-in markers take the regions that a module registers", async () => {
  const { features } = await succeed({
    markers: [
      { kind: "ParcelAggregation", name: "p", parcellation: "Rows", masks: "Floor" },
      { kind: "SphereAggregation", name: "s", coords: "Corner" },
      { kind: "MapsAggregation", name: "m", maps: "Halves" },
    ],
  });
  const first = (name, count) => features[`BOLD_${name}_aggregation`].values["sub-01"].slice(0, count);
  expectClose(first("p", 2), [bold(2.5, 0.5, 0, 0), bold(2.5, 3, 0, 0)]);
  expectClose(first("s", 1), [bold(1, 2, 3, 0)]);
  expectClose(first("m", 2), [bold(1, 2, 1.5, 0), bold(4, 2, 1.5, 0)], 1e-3);
});

describe("a hosted preprocessor", () => {
  test.each([
    ["drop", { volumes: 6, first: 2001, rows: 6, clock: 2, tr: 1.5 }],
    ["drop and double", { volumes: 6, first: 4002, "first in path": 4002, rows: 6, clock: 2 }],
    ["crop", { volumes: 8, mask: 60, map: 30 }],
    ["mask", { mask: 1 }],
    ["header", { tr: 1.5, warnings: expect.arrayContaining([expect.stringContaining("fornix keeps 1.5 s")]) }],
  ])("passes on its change: %s", async (what, expected) => {
    expect(await see([{ kind: "Change", what }])).toMatchObject(expected);
  });

  test.each([
    ["drop unseen", "cannot tell which are left"],
    ["confounds", "It changes the confounds"],
    ["space", "It changes the space"],
  ])("fails for a change that cannot be passed on: %s", async (what, message) => {
    expect((await run({ preprocess: [{ kind: "Change", what }] })).failures["sub-01"]).toContain(message);
  });

  test("runs before branches and within one", async () => {
    const drop = { kind: "Change", what: "drop" };
    const { features } = await succeed({ preprocess: [drop], branches: { once: [], twice: [drop] } });
    const first = (branch) => features[`BOLD_m_${branch}_aggregation`].values["sub-01"][0];
    expectClose([first("once"), first("twice")], [bold(0.5, 2, 1.5, 2), bold(0.5, 2, 1.5, 4)], 1e-2);
  });
});

describe("a hosted data grabber", () => {
  test("offers what `get_item` adds to its patterns, with its mapping of columns", async () => {
    const { features } = await succeed({
      datagrabber: { kind: "WithConfounds", datadir: "study" },
      preprocess: {
        kind: "fMRIPrepConfoundRemover",
        strategy: { global_signal: "basic" },
        detrend: false,
        standardize: false,
      },
    });
    // The signal is a straight line in time, as is the confound.
    const series = features.BOLD_m_aggregation.values["sub-01"].filter((_, n) => n % 3 === 0);
    expectClose(series, Array(8).fill(series[0]), 1e-2);
  });

  test("runs within its context manager, and files that it makes are told by their content", async () => {
    const parts = { datagrabber: { kind: "Doubling", datadir: "study" } };
    const { features } = await succeed(parts, { elements: [] });
    expect(Object.keys(features.BOLD_m_aggregation.values)).toEqual(["1", "2"]);
    expectClose(features.BOLD_m_aggregation.values[2].slice(0, 1), [2 * bold(0.5, 2, 1.5, 0)]);
    expect(existsSync(join(folder, "study/left"))).toBe(true);
    writeImage(folder, "study/sub-02/bold.nii.gz", () => 7, { volumes: 8 });
    const again = await runPipeline(folder, pipeline(parts), { services });
    expect(again.features.BOLD_m_aggregation.values[2][0]).toBe(14);
    expect(again.summary).toMatchObject({ upToDate: 1 });
  });

  test("has its dataset cloned, and content fetched and dropped", async () => {
    holdingDatasets(folder);
    datalad(folder, "create", "--force", "study");
    datalad(folder, "save", "--dataset", "study", "--message", "Add the runs");
    const { features } = await succeed({ datagrabber: { kind: "InDataset", datadir: "clone" } });
    expectClose(features.BOLD_m_aggregation.values["sub-01"].slice(0, 1), [bold(0.5, 2, 1.5, 0)]);
    expect(features.BOLD_m_aggregation.metadata.datagrabber.datalad_commit_id).toMatch(/^[\da-f]{40}$/);
    expect(lacksContent(join(folder, "clone/sub-01/bold.nii.gz"))).toBe(true);
  }, 180_000);

  test("clones nothing by itself for a caller who leaves the clones out", async () => {
    const parameters = { datadir: join(folder, "unasked"), _opened: { folder, clones: [] } };
    const request = ListElementsRequest.create({ datagrabber: { kind: "InDataset", parameters } });
    const listing = services.datagrabber.listElements(request, CALL)[Symbol.asyncIterator]();
    await expect(listing.next()).rejects.toThrow("has not been opened");
    expect(existsSync(parameters.datadir)).toBe(false);
  });
});

describe("a module", () => {
  test("may be named as `import` names it, and all of its package is watched", async () => {
    write(folder, "farm/__init__.py", "");
    write(folder, "farm/names.py", 'NAME = "Here"\n');
    const code = `from junifer.data import register_mask\nfrom .names import NAME\nregister_mask(NAME, "../floor.nii.gz", "${SPACE}")\n`;
    write(folder, "farm/masks.py", code);
    const before = await load(folder, "farm.masks");
    expect(before.entries).toMatchObject([
      { definition: { masks: [{ name: "Here", path: join(folder, "floor.nii.gz") }] } },
    ]);
    appendFileSync(join(folder, "farm/names.py"), "OTHER = 1\n");
    expect((await load(folder, "farm.masks")).digest).not.toBe(before.digest);
  }, 120_000);

  test("that registers a storage is refused by its name", async () => {
    write(
      folder,
      "own.py",
      "from junifer.api.decorators import register_storage\n@register_storage\nclass Zarr: pass\n",
    );
    await expect(load(folder, "own.py")).rejects.toThrow(/the storage "Zarr" \(own\.py:\d\), which fornix cannot host/);
  }, 60_000);

  test("says what to install if junifer is missing", async () => {
    Object.assign(process.env, { FORNIX_PYTHON: "/usr/bin/python3", PYTHONPATH: "" });
    await expect(load(folder, "lab.py")).rejects.toThrow(/lab\.py:\d+.*pip install junifer/);
  });
});
