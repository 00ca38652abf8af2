/** `validate` on BIDS trees of two sizes: ten times the subjects may take at most twelve times as long. */
import { linkSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { SIMULATED_SPACE as space, simulateStudy } from "@fornix/images/simulation";
import { measure, medians } from "./measure.js";

const RUNS = 3;
const MOST = 1.2;

const PIPELINE = {
  register: { parcellations: [{ name: "Atlas", path: "one/atlas.nii.gz", space }] },
  preprocess: [{ kind: "fMRIPrepConfoundRemover", strategy: { motion: "basic" }, masks: "inherit" }],
  markers: [{ kind: "FunctionalConnectivityParcels", parcellation: "Atlas" }],
  storage: { kind: "HDF5FeatureStorage", uri: "out/features.hdf5" },
};

/** Every subject has hard links to one subject's files, and fMRIPrep's report beside its folder. */
function writeCohort(folder, subjects) {
  const [model, datadir] = [join(folder, "one/sub-01/func"), join(folder, `cohort${subjects}`)];
  const names = readdirSync(model);
  for (let n = 0; n < subjects; n++) {
    const func = join(datadir, `sub-${n}/func`);
    mkdirSync(func, { recursive: true });
    writeFileSync(join(datadir, `sub-${n}.html`), "");
    for (const name of names) linkSync(join(model, name), join(func, name.replace("sub-01", `sub-${n}`)));
  }
  writeFileSync(join(datadir, "task-rest_bold.json"), '{"RepetitionTime": 2}');
  writeFileSync(`${datadir}.yaml`, JSON.stringify({ ...PIPELINE, datagrabber: { kind: "BIDSDataGrabber", datadir } }));
  return `${datadir}.yaml`;
}

export async function benchmarkValidate(sizes = [500, 5000]) {
  const folder = mkdtempSync(join(tmpdir(), "fornix-benchmark-"));
  try {
    const design = { shape: [12, 14, 12], voxelMm: 12, subjects: 1, volumes: 40, parcels: 4, networks: ["A", "B"] };
    await simulateStudy(join(folder, "one"), design);
    const [small, large] = sizes.map((subjects) => {
      const command = [process.execPath, resolve("dist/fornix.js"), "validate", writeCohort(folder, subjects)];
      return medians(Array.from({ length: RUNS }, () => measure(command, folder)));
    });
    console.table({ [`${sizes[0]} subjects`]: small, [`${sizes[1]} subjects`]: large });
    const [ratio, most] = [large["wall s"] / small["wall s"], (MOST * sizes[1]) / sizes[0]];
    console.log(`The larger takes ${ratio.toFixed(1)} times as long; the limit is ${most.toFixed(0)}.`);
    if (ratio > most) process.exitCode = 1;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
