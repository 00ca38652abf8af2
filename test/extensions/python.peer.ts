/** Markers and steps in Python, on the test's own thread. */
import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { embedded, expectClose, runPipeline } from "../support/embedded.js";
import { load } from "../support/extensions.js";
import { scratch, smallStudy, SPACE, write, writeImage } from "../support/study.js";

process.env.FORNIX_PYTHON = "/usr/bin/python3";

/** Slab C is missing. */
const ramp = (i, j, k, t) => (i > 3 ? 0 : 1 + i + 10 * j + 100 * k + t * t);
const slabs = (t) => [171.5 + t * t, 173.5 + t * t, NaN];
const only = (features, name) => features[name].values["sub-01"];
const mapsOf = (count, valueAt) =>
  Array.from({ length: 120 * count }, (_, n) =>
    valueAt(n % 6, Math.floor(n / 6) % 5, Math.floor(n / 30) % 4, Math.floor(n / 120)),
  );
const study = (options = {}) => smallStudy({ volumes: 4, bold: ramp, ...options });

async function servicesWith(folder, code, options = {}) {
  write(folder, "lab.py", code);
  return embedded({ ...options, extensions: [await load(folder, "lab.py")] });
}

const FORMS = `from __future__ import annotations
import enum, os, warnings
from typing import Annotated, Literal, Optional
import nibabel, numpy as np, pandas as pd
from fornix import marker, measure, step

@measure(kind="Rmssd", outputs={"rmssd": "vector"}, join="average")
def rmssd(series, names, lag: int = 1):
    return {"rmssd": ((series[lag:] - series[:-lag]) ** 2).mean(0) ** 0.5}

assert rmssd(np.array([[0.0], [3.0]]), ["a"])["rmssd"] == 3

@measure(kind="Tables", over="parcels", outputs=dict(all="timeseries", gap="matrix", ends="scalar_table", n="vector"))
def tables(series, names, tr, element):
    warnings.warn(f"Look at {element.keys['subject']}.")
    ends = pd.DataFrame(series[[0, -1]], index=["first", "last"], columns=names)
    return {"all": series, "gap": np.subtract.outer(series[0], series[1]), "ends": ends, "n": tr}

@measure(kind="Voxels", outputs={"count": "vector", "most": "timeseries"})
def voxels(voxels, indices):
    assert (voxels[0] == 1 + indices @ [1, 10, 100]).all()
    return {"count": voxels.shape[1], "most": voxels.max(1)}

@marker(kind="Whole", outputs={"last": "image", "ends": "image", "twice": "image", "facts": "vector"})
def whole(image, mask, confounds):
    data = image.get_fdata()
    facts = pd.Series({"tr": image.header.get_zooms()[3], "inside": mask.sum(), "rows": len(confounds["csf"])})
    return {
        "last": image.slicer[..., -1],
        "ends": {"values": np.ascontiguousarray(data[..., [0, -1]]), "maps": ["first", "last"]},
        "twice": 2 * data,
        "facts": facts,
    }

class Side(enum.Enum):
    LEFT = "left"
    RIGHT = "right"

@marker(kind="Typed", outputs={"ok": "vector"})
def typed(volumes, needed: float, band: tuple[float, float] = (0.01, 1), side: Side = Side.LEFT, mask="own",
          how: Annotated[Literal["a", "b"], "The way."] = "a", limit: Optional[int] = None, loose=None):
    given = (needed, band, side, mask, how, limit, loose)
    assert repr(given) == repr((2.0, (0.01, 1.0), Side.RIGHT, "own", "a", None, {"x": [1]})), given
    return int(os.environ["OPENBLAS_NUM_THREADS"]) * volumes

@step(kind="BySeries")
def by_series(series, indices):
    return series - series[0] + indices[:, 1]

@step(kind="ByVolume")
def by_volume(volume, factor: float = 2):
    return factor * volume[:, ::-1]

@step(kind="Backwards")
def backwards(image):
    return nibabel.Nifti1Image(image.get_fdata()[..., ::-1], image.affine)

@step(kind="Still")
def still(confounds):
    return ~np.isnan(confounds["framewise_displacement"])

@measure(kind="Unnamed", over="parcels", outputs={"kept": "vector", "reversed": "vector"})
def unnamed(series):
    return {"kept": pd.Series(series[0]), "reversed": pd.Series(series[0]).iloc[::-1]}
`;

describe("one module", () => {
  const { folder, pipeline } = study();
  let services;
  beforeAll(async () => (services = await servicesWith(folder, FORMS, { frameValues: 100 })));
  const run = (parts, method = "run") => runPipeline(folder, pipeline(parts), { services, method });
  const typed = { kind: "Typed", needed: 2, side: "right", loose: { x: [1] } };

  test("gives the regions' names to a pandas axis only if it is in their order", async () => {
    const { features } = await run({ markers: [{ kind: "Unnamed", name: "u", parcellation: "Slabs" }] });
    expect(features.BOLD_u_kept.columns).toEqual(["A", "B", "C"]);
    expect(features.BOLD_u_reversed.columns).toEqual(["2", "1", "0"]);
  });

  test("has markers of series, of a region's voxels and of whole images, which share one read", async () => {
    const register = { coordinates: [{ name: "Seed", points: [[2, 4, 6]], space: SPACE }] };
    const markers = [
      { kind: "RmssdParcels", name: "p", parcellation: "Slabs" },
      { kind: "RmssdSpheres", name: "s", coords: "Seed", lag: 3 },
      { kind: "Tables", name: "t", parcellation: "Slabs" },
      { kind: "VoxelsParcels", name: "v", parcellation: "Slabs", masks: "inherit" },
      { kind: "Whole", name: "w" },
      { kind: "Whole", name: "in", masks: "inherit" },
      typed,
    ];
    expect(await run({ register, markers }, "validate")).toMatchObject({ refusal: undefined, failures: {} });
    const read = services.preprocessing.readImage;
    let reads = 0;
    services.preprocessing.readImage = (...given) => (reads++, read(...given));
    const { refusal, failures, warnings, features } = await run({ register, markers });
    expect({ refusal, failures, reads }).toEqual({ refusal: undefined, failures: {}, reads: 1 });

    const rmssd = Math.sqrt((1 + 9 + 25) / 3);
    expectClose(only(features, "BOLD_p_rmssd"), [rmssd, rmssd, NaN]);
    expect(features.BOLD_p_rmssd.columns).toEqual(["A", "B", "C"]);
    expectClose(only(features, "BOLD_s_rmssd"), [9]);
    expectClose(only(features, "BOLD_t_all"), [0, 1, 2, 3].flatMap(slabs));
    expectClose(only(features, "BOLD_t_gap"), [-1, -3, NaN, 1, -1, NaN, NaN, NaN, NaN]);
    expect(features.BOLD_t_ends.rows).toEqual(["first", "last"]);
    expectClose(only(features, "BOLD_t_ends"), [0, 3].flatMap(slabs));
    expect(features.BOLD_t_n).toMatchObject({ columns: ["n"], values: { "sub-01": [2] } });
    expect(warnings).toContainEqual(expect.stringContaining("lab.py:15: UserWarning: Look at sub-01."));
    expect(only(features, "BOLD_v_count")).toEqual([30, 30, NaN]);
    expect(only(features, "BOLD_v_most")).toEqual(
      [0, 1, 2, 3].flatMap((t) => [ramp(1, 4, 2, t), ramp(3, 4, 2, t), NaN]),
    );
    expect(only(features, "BOLD_w_last")).toEqual(mapsOf(1, (i, j, k) => ramp(i, j, k, 3)));
    expect(only(features, "BOLD_in_last")).toEqual(mapsOf(1, (i, j, k) => (i < 4 && k < 3 ? ramp(i, j, k, 3) : NaN)));
    expect(only(features, "BOLD_w_ends")).toEqual(mapsOf(2, (i, j, k, map) => ramp(i, j, k, 3 * map)));
    expect(only(features, "BOLD_w_twice")).toEqual(mapsOf(4, (...at) => 2 * ramp(...at)));
    expect(features.BOLD_w_facts).toMatchObject({
      columns: ["tr", "inside", "rows"],
      values: { "sub-01": [2, 90, 4] },
    });
    expect(only(features, "BOLD_Typed_ok")).toEqual([4]);
  });

  test("has steps of series, of volumes and of the whole image, and one that drops volumes", async () => {
    const preprocess = ["BySeries", "ByVolume", "Still", "Backwards"].map((kind) => ({ kind }));
    const { failures, features } = await run({ preprocess, markers: [{ kind: "Whole", name: "after" }] });
    expect(failures).toEqual({});
    expect(only(features, "BOLD_after_twice")).toEqual(
      mapsOf(3, (i, j, _k, t) => 4 * ((i > 3 ? 0 : (3 - t) ** 2) + 4 - j)),
    );
    expect(only(features, "BOLD_after_facts")).toEqual([2, 90, 3]);
  });

  test.each([
    [{ needed: undefined }, /needed/],
    [{ limit: 1.5 }, /limit.*whole number/],
    [{ side: "up" }, /side.*left, right/],
    [{ band: [1] }, /band/],
    [{ hwo: "a" }, /hwo.*"how"/],
  ])("refuses the parameters %j by the signature", async (parameters, message) => {
    expect((await run({ markers: [{ ...typed, ...parameters }] })).refusal).toMatch(message);
  });
});

const FAULTS = `import ctypes, os, sys
import nibabel, numpy as np
from fornix import marker, measure

@measure(kind="Fails", over="parcels", outputs={"a": "vector"})
def fails(series, element, how: str):
    if element.keys["subject"] != "sub-02":
        return series[0]
    if how == "raise":
        return series[99]
    if how == "segfault":
        ctypes.string_at(0)
    if how == "exit":
        os._exit(3)
    if how == "hang":
        sum(range(10**15))
    if how == "import":
        import sklearn_of_nobody
    if how == "undeclared":
        element.table("BOLD.confounds")
    return eval(how)

@marker(kind="Waits", outputs={"a": "vector"})
def waits(element):
    return element.array().mean() - element.array("BOLD").max()

@marker(kind="Shifted", outputs={"a": "image"})
def shifted(data):
    return nibabel.Nifti1Image(data[..., 0], np.eye(4))
`;

describe("a fault in one of three elements that share a process", () => {
  const { folder, pipeline } = study({ subjects: ["sub-01", "sub-02", "sub-03"] });
  let services;
  beforeAll(async () => {
    services = await servicesWith(folder, FAULTS, { capacity: { jobs: 3, memoryBytes: 2 ** 32 } });
  });
  afterEach(() => delete process.env.FORNIX_PYTHON_TIMEOUT);

  test.each([
    ["raise", 10, "IndexError: index 99 is out of bounds"],
    ["segfault", 12, "Python ended by SIGSEGV."],
    ["exit", 5, "Python ended with status 3."],
    ["hang", 16, "Python did not finish in time"],
    ["import", 18, "Run `/usr/bin/python3 -m pip install sklearn_of_nobody`"],
    ["undeclared", 20, 'It reads "BOLD.confounds", which is not in its'],
    ["sys.exit(0)", 21, "SystemExit: 0"],
    ["None", 5, "It must return a dict with the keys a, but returned None."],
    ["series[0] * 1j", 5, "must be real numbers, but is ndarray of complex128"],
    ["series[0, :2]", 5, "has the shape 2, but its kind and names call for 3"],
  ])("%s fails that element alone, with its line", async (how, line, message) => {
    if (how === "hang") process.env.FORNIX_PYTHON_TIMEOUT = "6";
    rmSync(join(folder, "out"), { recursive: true, force: true });
    const markers = [{ kind: "Waits" }, { kind: "Fails", parcellation: "Slabs", how }];
    const { failures, features } = await runPipeline(folder, pipeline({ markers }), { services });
    expect(Object.keys(failures)).toEqual(["sub-02"]);
    expect(failures["sub-02"]).toContain(`lab.py:${line}: In the marker "Fails": `);
    expect(failures["sub-02"]).toContain(message);
    expect(features.BOLD_Fails_a.values).toEqual({ "sub-01": slabs(0), "sub-03": slabs(0) });
    expect(Object.keys(features.BOLD_Waits_a.values)).toEqual(["sub-01", "sub-03"]);
  });

  test("an image with another affine is refused", async () => {
    const { failures } = await runPipeline(folder, pipeline({ markers: [{ kind: "Shifted" }] }), { services });
    expect(failures["sub-01"]).toContain('The output "a" has another affine than the input');
  });
});

const DECORATED = 'from fornix import measure\n@measure(kind="M", outputs={"a": "vector"})\n';

test.each([
  ["x = 1\ndef f(:\n", /lab.py:2: .*SyntaxError/],
  ["\nimport skimage.of_nobody, cv2", /lab.py:2: .*-m pip install (scikit-image|opencv-python)`/],
  ["import os\nos.abort()", /lab.py:2: .*Python ended by SIGABRT/],
  ["x = 1", /lab.py: .*It defines nothing/],
  [`${DECORATED}def f(seires): pass`, /lab.py:2: .*It takes no input.*series/],
  [`${DECORATED}def f(series, n: int = 0.5): pass`, /lab.py:2: .*default of `n` does not fit/],
  [`${DECORATED}def f(series, n=float("inf")): pass`, /lab.py:2: .*`n`: Its default, inf, is not JSON/],
])("the module %j is refused before the run", async (code, message) => {
  await expect(servicesWith(scratch(), code)).rejects.toThrow(message);
});

test("the digest covers local modules, also those imported in a function, and each process runs what was read", async () => {
  const { folder, pipeline } = study();
  write(folder, "tools/__init__.py", "from .scale import FACTOR");
  write(folder, "tools/scale.py", "FACTOR = 2");
  write(folder, "more/far.py", "OFFSET = 1");
  write(folder, "unused.py", "");
  const code = `import sys, pathlib
sys.path.append(str(pathlib.Path(__file__).parent / "more"))
import far
${DECORATED}def f(series):
    import tools
    return tools.FACTOR * series[0] + far.OFFSET`;
  write(folder, "lab.py", code);
  const first = await load(folder, "lab.py");
  expect(Object.keys(first.source.files).sort()).toEqual(
    ["lab.py", "more/far.py", "tools/__init__.py", "tools/scale.py"].map((name) => join(folder, name)),
  );
  expect(Object.keys(first.source.packages)).toEqual(["python", "numpy"]);
  write(folder, "tools/scale.py", "FACTOR = 3");
  const second = await load(folder, "lab.py");
  const markers = [{ kind: "MParcels", name: "m", parcellation: "Slabs" }];
  for (const [factor, extension] of [
    [2, first],
    [3, second],
  ]) {
    const services = embedded({ extensions: [extension] });
    const { features } = await runPipeline(folder, pipeline({ markers }), { services });
    expect(only(features, "BOLD_m_a")).toEqual(slabs(0).map((value) => factor * value + 1));
  }
  expect(existsSync(join(folder, "tools/__pycache__"))).toBe(false);
});

test("joined runs are concatenated or averaged on each branch, and a marker that is stopped leaves no thread", async () => {
  const { folder, pipeline } = smallStudy({ subjects: [] });
  for (const [run, volumes] of [2, 6].entries())
    writeImage(folder, `study/sub-01/${run}.nii.gz`, (_i, _j, _k, t) => 1 + 8 * run + t, { volumes });
  const services = await servicesWith(
    folder,
    `import pathlib, threading
from fornix import marker, measure, step
@measure(kind="Power", outputs={"n": "vector", "mean": "vector"}, join="concatenate")
def power(series):
    pathlib.Path(__file__).with_name("threads").write_text(str(threading.active_count()))
    return {"n": len(series), "mean": series.mean(0)}
@marker(kind="First", outputs={"first": "image"}, join="average")
def first(data):
    return data[..., 0]
@step(kind="Twice")
def twice(data):
    return 2 * data`,
  );
  const joined = pipeline({
    datagrabber: {
      kind: "PatternDataGrabber",
      datadir: "study",
      types: ["BOLD"],
      replacements: ["subject", "run"],
      patterns: { BOLD: { pattern: "{subject}/{run}.nii.gz", space: SPACE } },
    },
    join: "run",
    branches: { raw: [], twice: [{ kind: "Twice" }] },
    markers: [{ kind: "PowerParcels", name: "p", parcellation: "Slabs" }, { kind: "First" }],
  });
  for (let count = 0; count < 3; count++) await runPipeline(folder, joined, { services, method: "validate" });
  const { refusal, failures, features } = await runPipeline(folder, joined, { services });
  expect({ refusal, failures }).toEqual({ refusal: undefined, failures: {} });
  expect(only(features, "BOLD_p_twice_n")).toEqual([8]);
  expectClose(only(features, "BOLD_p_raw_mean"), [0, 0, 0]);
  expect(only(features, "BOLD_First_raw_first")).toEqual(mapsOf(1, () => 7));
  expect(only(features, "BOLD_First_twice_first")).toEqual(mapsOf(1, () => 14));
  // The main one, this call's, and at most that of the call before, which may not have ended yet.
  expect(Number(readFileSync(join(folder, "threads"), "utf8"))).toBeLessThanOrEqual(3);
});
