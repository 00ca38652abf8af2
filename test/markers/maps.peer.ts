/** Seed maps and dual regression against NumPy, on joined runs that are too large for the memory given. */
import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { seededRandom } from "@fornix/images/simulation";
import { embedded, expectClose, featuresOf } from "../support/embedded.js";
import { GRID, smallStudy, SPACE, writeImage } from "../support/study.js";

const PEER = `
import json, sys
import nibabel as nib, numpy as np
def load(name):
    data = nib.load(sys.argv[1] + "/" + name).get_fdata()
    return data.reshape(-1, data[0, 0, 0].size, order="F")
runs = [load(f"study/sub-01/{run}.nii") for run in (1, 2)]
maps, parcels = load("maps.nii"), load("parcels.nii")[:, 0]
def measure(runs, joined):
    has = np.all([run.any(1) for run in runs], 0)
    y = [run[has] - (run[has].mean(1, keepdims=True) if joined else 0) for run in runs]
    y = np.hstack([run / (run.std(1, keepdims=True) if joined else 1) for run in y])
    def whole(rows):
        full = np.full((len(rows), has.size), np.nan)
        full[:, has] = rows
        return full
    seeds = [np.median(y[parcels[has] == parcel], 0) for parcel in (1, 2, 3)]
    r = np.corrcoef(seeds, y)[:3, 3:]
    series = np.linalg.lstsq(maps[has] - maps[has].mean(0), y - y.mean(0), rcond=None)[0].T
    design = (series - series.mean(0)) / series.std(0, ddof=1)
    betas = np.linalg.lstsq(design, (y - y.mean(1, keepdims=True)).T, rcond=None)[0]
    results = {"s_seed_connectivity": whole(np.arctanh(r)), "d_timeseries": series, "d_betas": whole(betas)}
    return {name: [None if np.isnan(x) else x for x in values.ravel()] for name, values in results.items()}
print(json.dumps({"alone": measure(runs[:1], False), "joined": measure(runs, True)}))
`;

const grid = { ...GRID, shape: [11, 9, 7] };
const { folder, pipeline } = smallStudy({ volumes: 2 });
const random = seededRandom(5);
for (const [run, volumes] of [
  [1, 301],
  [2, 250],
]) {
  const valueAt = (i, j, k, t) =>
    j === run && k > 2 ? 0 : 10000 + 5 * Math.sin(t / (2 + i)) + (1 + k) * random.noise();
  writeImage(folder, `study/sub-01/${run}.nii`, valueAt, { grid, volumes });
}
writeImage(folder, "maps.nii", (i, j, _k, map) => (i === map ? 0 : Math.cos(i * map + j) + random.noise()), {
  grid,
  volumes: 5,
});
writeImage(folder, "parcels.nii", (i) => i % 4, { grid });
const expected = JSON.parse(execFileSync("/usr/bin/python3", ["-c", PEER, folder], { encoding: "utf8" }));

// A run has 700 to 830 kB, and the buffers get a quarter of the memory.
test.each([
  ["alone", 2 ** 30],
  ["alone", 1.5e6],
  ["joined", 2 ** 30],
  ["joined", 1.5e6],
])("runs %s, in %i bytes", async (how, memoryBytes) => {
  const written = pipeline({
    register: {
      parcellations: [{ name: "P", path: "parcels.nii", space: SPACE }],
      maps: [{ name: "M", path: "maps.nii", space: SPACE }],
    },
    markers: [
      { kind: "SeedConnectivityParcels", name: "s", parcellation: "P", agg_method: "median", fisher_z: true },
      { kind: "DualRegression", name: "d", maps: "M" },
    ],
    ...(how === "joined" && { join: ["run"] }),
  });
  const pattern = how === "joined" ? "{subject}/{run}.nii" : "{subject}/1.nii";
  const replacements = how === "joined" ? ["subject", "run"] : ["subject"];
  Object.assign(written.datagrabber, { patterns: { BOLD: { pattern, space: SPACE } }, replacements });
  rmSync(join(folder, "out"), { recursive: true, force: true });
  const features = await featuresOf(folder, written, { services: embedded({ memoryBytes, frameValues: 9000 }) });
  for (const [name, values] of Object.entries(expected[how]))
    expectClose(
      features[`BOLD_${name}`].values["sub-01"],
      values.map((value) => value ?? NaN),
      2e-6,
    );
});
