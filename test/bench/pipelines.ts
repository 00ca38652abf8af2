/** Whole runs on simulated studies, beside the cost of merely inflating their files and beside NumPy. */
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readdirSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { SIMULATED_SPACE as space, simulateGreyMatter, simulateStudy } from "@fornix/images/simulation";
import { measure, medians } from "./measure.js";

const DESIGN = { shape: [97, 115, 97], voxelMm: 2, parcels: 400, networks: ["A", "B", "C", "D"] };
const STUDIES = {
  pair: (folder) => simulateStudy(folder, { ...DESIGN, subjects: 2, volumes: 200 }),
  long: (folder) => simulateStudy(folder, { ...DESIGN, subjects: 1, volumes: 2000 }),
  vbm: (folder) => simulateGreyMatter(folder, { ...DESIGN, subjects: 500 }),
};

const STEM = "{subject}/func/{subject}_task-rest";
const BOLD = {
  BOLD: {
    pattern: `${STEM}_space-${space}_desc-preproc_bold.nii.gz`,
    space,
    mask: { pattern: `${STEM}_space-${space}_desc-brain_mask.nii.gz`, space },
    confounds: { pattern: `${STEM}_desc-confounds_timeseries.tsv`, format: "fmriprep" },
  },
};
const CONNECTOME = {
  patterns: BOLD,
  preprocess: [{ kind: "fMRIPrepConfoundRemover", high_pass: 0.01, low_pass: 0.08, masks: "inherit" }],
  kinds: ["FunctionalConnectivityParcels"],
};
export const WORKLOADS = {
  connectome: { ...CONNECTOME, study: "pair", baseline: true },
  strategies: {
    ...CONNECTOME,
    study: "pair",
    preprocess: undefined,
    branches: Object.fromEntries(
      ["24P", "27P", "36P"].flatMap((strategy) =>
        [0.08, 0.1].map((low_pass) => [`${strategy}_${low_pass}`, { ...CONNECTOME.preprocess[0], strategy, low_pass }]),
      ),
    ),
  },
  local: { patterns: BOLD, kinds: ["ReHoParcels", "ALFFParcels", "TemporalSNRParcels"], study: "pair" },
  long: { ...CONNECTOME, study: "long", flags: ["--memory", "600M"] },
  vbm: {
    patterns: { VBM_GM: { pattern: "{subject}/gm.nii.gz", space } },
    kinds: ["ParcelAggregation"],
    study: "vbm",
    baseline: true,
  },
};

const RUNS = 3;
const PYTHON = [process.env.PYTHON ?? "/usr/bin/python3", resolve("test/bench/baseline.py")];

export async function studyFolder(name) {
  const folder = join(tmpdir(), "fornix-benchmark", name);
  if (!existsSync(folder)) {
    console.error(`Simulating ${folder}, which is kept for next time ...`);
    await STUDIES[name](`${folder}.partial`);
    renameSync(`${folder}.partial`, folder);
  }
  return folder;
}

export function pipelineOf({ patterns, preprocess, branches, kinds }, datadir) {
  return {
    register: { parcellations: [{ name: "Atlas", path: join(datadir, "atlas.nii.gz"), space }] },
    datagrabber: {
      kind: "PatternDataGrabber",
      datadir,
      types: Object.keys(patterns),
      replacements: ["subject"],
      patterns,
    },
    preprocess,
    branches,
    markers: kinds.map((kind) => ({ kind, parcellation: "Atlas" })),
    storage: { kind: "HDF5FeatureStorage", uri: "features.hdf5", single_output: true },
  };
}

function oneRound(name, datadir, folder) {
  const workload = WORKLOADS[name];
  const images = readdirSync(datadir, { recursive: true }).filter((file) => /(bold|gm)\.nii\.gz$/.test(file));
  writeFileSync(join(folder, "images.txt"), images.map((file) => `${join(datadir, file)}\0`).join(""));
  writeFileSync(join(folder, "pipeline.yaml"), JSON.stringify(pipelineOf(workload, datadir)));
  const cores = availableParallelism();
  const shares = [`-P${cores}`, `-n${Math.ceil(images.length / cores)}`];
  const fornix = [process.execPath, resolve("dist/fornix.js"), "run", "pipeline.yaml", ...(workload.flags ?? [])];
  const round = {
    floor: measure(["xargs", "-0", "-a", "images.txt", ...shares, "igzip", "-t"], folder),
    fornix: measure(fornix, folder, { FORNIX_CACHE: join(folder, "cache") }),
  };
  if (!workload.baseline) return round;
  const NumPy = measure([...PYTHON, name, datadir, "numpy.npy"], folder);
  const compared = spawnSync(PYTHON[0], [PYTHON[1], "compare", "numpy.npy", "features.hdf5"], { cwd: folder });
  if (compared.status !== 0) throw new Error(String(compared.stderr));
  return { ...round, NumPy };
}

async function benchmark(name) {
  const datadir = await studyFolder(WORKLOADS[name].study);
  const rounds = Array.from({ length: RUNS }, () => {
    const folder = mkdtempSync(join(tmpdir(), "fornix-round-"));
    try {
      return oneRound(name, datadir, folder);
    } finally {
      rmSync(folder, { recursive: true });
    }
  });
  const floor = medians(rounds.map((round) => round.floor))["wall s"];
  const rows = Object.keys(rounds[0]).map((program) => {
    const figures = medians(rounds.map((round) => round[program]));
    return [program, { ...figures, "times the floor": Number((figures["wall s"] / floor).toFixed(2)) }];
  });
  console.table(Object.fromEntries(rows));
}

/** The same runs without and with the report's summaries, alternately. */
export async function summariesBenchmark() {
  for (const name of ["connectome", "vbm"]) {
    const pipeline = JSON.stringify(pipelineOf(WORKLOADS[name], await studyFolder(WORKLOADS[name].study)));
    function run(setting) {
      const folder = mkdtempSync(join(tmpdir(), "fornix-round-"));
      try {
        writeFileSync(join(folder, "pipeline.yaml"), pipeline);
        const env = { FORNIX_CACHE: join(folder, "cache"), FORNIX_SUMMARIES: setting };
        const figures = measure([process.execPath, resolve("dist/fornix.js"), "run", "pipeline.yaml"], folder, env);
        return { ...figures, "store MB": statSync(join(folder, "features.hdf5")).size / 1e6 };
      } finally {
        rmSync(folder, { recursive: true });
      }
    }
    const rounds = Array.from({ length: 5 }, () => ["0", "1"].map(run));
    const [without, summarised] = [0, 1].map((i) => medians(rounds.map((round) => round[i])));
    const ratio = Object.fromEntries(
      Object.keys(without).map((key) => [key, Number((summarised[key] / without[key]).toFixed(3))]),
    );
    console.table({ [`${name}, without`]: without, [`${name}, with`]: summarised, ratio });
  }
}

export const PIPELINE_BENCHMARKS = Object.fromEntries(
  Object.keys(WORKLOADS).map((name) => [name, () => benchmark(name)]),
);
