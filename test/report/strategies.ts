/** A cohort with two runs of each subject, under three strategies that keep different runs and subjects. */
import { seededRandom } from "@fornix/images/simulation";
import { noise, scratch, SPACE, writeImage, writeTable } from "../support/study.js";

export const REGIONS = ["A", "B", "C", "D", "E", "F", "G", "H"];
/** `strict` leaves out the second run of SHORTENED, and both of RESTLESS. `lenient` lacks a column of DAMAGED. */
export const [SHORTENED, RESTLESS, DAMAGED] = ["sub-02", "sub-04", "sub-05"];
/** Volumes of 2 s. */
const RUNS = [60, 40];

/** Eight parcels of growing length along x, so that few distances are equal. */
const GRID = { shape: [36, 2, 2], affine: [3, 0, 0, 0, 0, 3, 0, 0, 0, 0, 3, 0] };
const parcelAt = (i) => Math.floor((Math.sqrt(8 * i + 1) - 1) / 2);

/** How many of a run's last volumes have a displacement of 1 mm. */
function jolts(subject, run) {
  if (subject === RESTLESS) return [40, 20][run];
  return [5, subject === SHORTENED ? 20 : 0][run];
}

/** Motion adds one signal to the short parcels, which lie close. `csf` holds it, and only `strict` regresses that. */
export function simulateStrategies(subjects) {
  const folder = scratch();
  writeImage(folder, "atlas.nii.gz", (i) => parcelAt(i) + 1, { grid: GRID });
  for (let s = 0; s < subjects; s++) {
    const [subject, motion] = [`sub-${String(s + 1).padStart(2, "0")}`, ((s * 7) % 24) / 24];
    for (const [run, volumes] of RUNS.entries()) {
      const seed = 1000 * s + 100 * run + 1;
      const [random, shared] = [seededRandom(seed), noise(volumes, seed + 1)];
      const own = REGIONS.map((_, p) => noise(volumes, seed + 10 + p));
      const bold = (i, _j, _k, t) =>
        900 + 5 * (own[parcelAt(i)][t] + (parcelAt(i) < 5 ? 2 * motion * shared[t] : 0)) + random.noise();
      writeImage(folder, `study/${subject}/${run + 1}/bold.nii.gz`, bold, { grid: GRID, volumes });
      writeTable(folder, `study/${subject}/${run + 1}/confounds.tsv`, {
        csf: shared,
        white_matter: noise(volumes, seed + 2),
        ...(subject !== DAMAGED && { global_signal: noise(volumes, seed + 3) }),
        framewise_displacement: noise(volumes, seed + 4).map((jitter, t) =>
          t === 0 ? NaN : t >= volumes - jolts(subject, run) ? 1 : 0.06 + 0.25 * motion + 0.05 * run + 0.01 * jitter,
        ),
        std_dvars: Array(volumes).fill(1),
      });
    }
  }
  const confounds = { pattern: "{subject}/{run}/confounds.tsv", format: "fmriprep" };
  const remover = { kind: "fMRIPrepConfoundRemover", standardize: false };
  const plan = {
    register: { parcellations: [{ name: "Steps", path: "atlas.nii.gz", labels: REGIONS, space: SPACE }] },
    datagrabber: {
      kind: "PatternDataGrabber",
      datadir: "study",
      types: ["BOLD"],
      replacements: ["subject", "run"],
      patterns: { BOLD: { pattern: "{subject}/{run}/bold.nii.gz", space: SPACE, confounds } },
    },
    join: ["run"],
    branches: {
      strict: [{ ...remover, strategy: { wm_csf: "basic", scrubbing: true }, min_time: 50 }],
      lenient: [{ ...remover, strategy: { global_signal: "basic" }, low_pass: 0.11 }],
      raw: [],
    },
    markers: [{ kind: "FunctionalConnectivityParcels", name: "fc", parcellation: "Steps" }],
    storage: { kind: "HDF5FeatureStorage", uri: "out/features.hdf5", single_output: true },
  };
  return { folder, plan, store: `${folder}/out/features.hdf5` };
}
