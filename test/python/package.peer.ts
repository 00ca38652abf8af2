/** Builds the Python package's wheel, installs it, and runs its tests and its tutorial on what was installed. */
import { execFileSync, spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { encodeNumbers } from "@fornix/contracts";
import { stringify } from "yaml";
import { everyKind, HDF5, image, result, SQLITE, storageOf } from "../../services/storage/src/testing/client.js";
import { ROOT } from "../support/command.js";
import { scratch, smallStudy, write } from "../support/study.js";
import { followTutorial, linkWorkingCopy } from "../support/tutorial.js";

const PACKAGE = join(ROOT, "libs/python");
const TIMEOUT_MS = 300_000;
const folder = scratch();
const python = join(folder, "venv/bin/python");

beforeAll(() => {
  const exec = (program, ...args) => execFileSync(program, args, { encoding: "utf8", stdio: "pipe" }).trim();
  const base = exec(
    process.env.NILEARN_PYTHON ?? "conda-python",
    "-c",
    "import os, sys; print(os.path.realpath(sys.executable))",
  );
  exec(base, "-m", "venv", "--system-site-packages", "--without-pip", join(folder, "venv"));
  const wheels = join(folder, "wheels");
  exec(python, "-m", "pip", "wheel", "--no-index", "--no-deps", "--no-build-isolation", "--wheel-dir", wheels, PACKAGE);
  const { version } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  expect(readdirSync(wheels)).toEqual([`fornix-${version}-py3-none-any.whl`]);
  exec(python, "-m", "pip", "install", "--no-index", join(wheels, readdirSync(wheels)[0]));
}, TIMEOUT_MS);

const ramp = (length, start = 0) => Array.from({ length }, (_, i) => start + i);

/** Every kind of result, as libs/python/tests expects them. */
function resultsFrom(start, volumes) {
  const structures = ["CORTEX_LEFT", "CORTEX_RIGHT"].map((name) => ({
    name,
    meshVertices: 2,
    indices: encodeNumbers(Uint32Array.of(0, 1)),
  }));
  const surface = {
    grid: { shape: [4, 1, 1], affine: [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0], structures },
    space: "fsLR",
  };
  const annotations = [
    { name: "trial_type", values: ["gö", "1"], numeric: false },
    { name: "onset", values: ["0.5", `${start}`], numeric: true },
  ];
  const regions = ramp(46).map((i) => `r${i}`);
  const maps = (voxels) => [ramp(voxels, start), ramp(voxels, start + 50)];
  return [
    ...everyKind(start, volumes),
    result("trials", ramp(4, start), { kind: "TIMESERIES", columns: ["A", "B"], annotations }),
    result("odd", [-0, Infinity, 0.1], { columns: ['a"\\b', 'A"\\B', "🧠\u2028"] }),
    result("large", ramp(46 * 46, start), { kind: "MATRIX", rows: regions, columns: regions }),
    image("volume", maps(12), { columns: ["left seed", "right seed"] }),
    // JavaScript writes this as 0.00001, and Python as 1e-05.
    image("scan", maps(12), { rowAxis: "time", header: { repetitionTime: 1e-5 } }),
    image("betas", maps(12), { rowAxis: "trial", annotations }),
    image("cifti", maps(4), { header: surface }),
    image("gifti", maps(4), { header: { ...surface, hemispheres: true } }),
  ];
}

async function writeStores(stores) {
  for (const [suffix, kind] of Object.entries({ hdf5: HDF5, sqlite: SQLITE })) {
    const store = storageOf(kind, { uri: join(stores, `kinds.${suffix}`) });
    await store.write("01,rest", resultsFrom(100, 3));
    await store.write("01,wm", resultsFrom(200, 1));
    await store.write("0é,rest", resultsFrom(300, 3));
    await store.fail("04,rest", "It is no image.");
    await store.commit();
  }
  const waiting = storageOf(HDF5, { uri: join(stores, "waiting.hdf5") });
  await waiting.write("01", [result("v", [1])]);
  await waiting.commit();
  await waiting.write("02", [result("v", [2])]);
}

test(
  "the installed wheel passes the package's tests",
  async () => {
    const stores = scratch();
    await writeStores(stores);
    const study = smallStudy({ subjects: ["01", "02", "03"], volumes: 5 });
    const markers = [{ kind: "ParcelAggregation", name: "m", parcellation: "Slabs" }];
    const storage = { kind: HDF5, uri: "out/features.hdf5" };
    write(study.folder, "pipeline.yaml", stringify(study.pipeline({ markers, storage })));
    const env = {
      ...process.env,
      FORNIX_COMMAND: `"${process.execPath}" "${ROOT}dist/fornix.js"`,
      FORNIX_TEST_STORES: stores,
      FORNIX_TEST_STUDY: study.folder,
    };
    const pytest = ["-m", "pytest", "-q", "-p", "no:cacheprovider", `--basetemp=${join(folder, "pytest")}`, PACKAGE];
    const { status, stdout, stderr } = spawnSync(python, pytest, {
      cwd: folder,
      env,
      encoding: "utf8",
      timeout: TIMEOUT_MS,
    });
    if (status !== 0) throw new Error(stdout + stderr);
    expect(stdout).toMatch(/^\d+ passed in/m);
  },
  TIMEOUT_MS,
);

test(
  "in the tutorial, a cross-validated model finds the planted difference",
  async () => {
    const project = scratch();
    linkWorkingCopy(project);
    const page = join(ROOT, "docs/tutorials/machine-learning.md");
    expect(await followTutorial(page, project, { nilearn: python })).toContain("Tangent space:");
  },
  TIMEOUT_MS,
);
