/**
 * A voxelwise AR(1) model and a beta series by `lss`, beside nilearn, in the wall and CPU seconds of whole processes. nilearn has
 * one BLAS thread, so that none of its time is spent waiting.
 */
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { measure } from "./measure.js";

const SPACE = "MNI152NLin6Asym";
/** nilearn samples its responses, which moves its results by about a hundredth. */
const TOLERANCE = 0.03;

const MODELS = {
  glm: { output: "z", kind: "GLMVoxels", contrasts: { faces: "face - house", all: "0.5*face + 0.5*house" } },
  lss: { output: "betas", kind: "BetaSeriesVoxels", method: "lss" },
};

const buildPipeline = (name, marker) => ({
  datagrabber: {
    kind: "PatternDataGrabber",
    datadir: ".",
    types: ["BOLD"],
    replacements: ["subject"],
    patterns: {
      BOLD: {
        pattern: "{subject}/bold.nii.gz",
        space: SPACE,
        mask: { pattern: "{subject}/mask.nii.gz", space: SPACE },
        confounds: { pattern: "{subject}/confounds.tsv", format: "fmriprep" },
        events: { pattern: "{subject}/events.tsv" },
      },
    },
  },
  markers: [{ ...marker, name, confounds: "24P", masks: "inherit" }],
  storage: { kind: "HDF5FeatureStorage", uri: `${name}/features.hdf5`, single_output: true },
});

export function modelsBenchmark() {
  const folder = mkdtempSync(join(tmpdir(), "fornix-bench-"));
  const fornix = (...args) => measure([process.execPath, resolve("dist/fornix.js"), ...args], folder);
  const nilearn = (work) =>
    execFileSync(
      process.env.NILEARN_PYTHON ?? "conda-python",
      ["test/bench/models.py", folder, work, String(Date.now() / 1000)],
      {
        env: { ...process.env, OPENBLAS_NUM_THREADS: "1", OMP_NUM_THREADS: "1", MKL_NUM_THREADS: "1" },
        encoding: "utf8",
      },
    );
  try {
    console.log(nilearn("simulate").trim());
    const figures = {};
    for (const [name, { output, ...marker }] of Object.entries(MODELS)) {
      writeFileSync(join(folder, `${name}.yaml`), JSON.stringify(buildPipeline(name, marker)));
      const ours = fornix("run", `${name}.yaml`);
      fornix("export", `${name}/features.hdf5`, "--feature", `BOLD_${name}_${output}`, "-o", `${name}.nii`);
      const { seconds, disagreement } = JSON.parse(nilearn(name));
      if (!(disagreement < TOLERANCE)) throw new Error(`For ${name}, fornix and nilearn differ by ${disagreement}.`);
      const row = {
        ...ours,
        "nilearn wall s": seconds[0],
        "nilearn CPU s": seconds[1],
        "times as fast": seconds[0] / ours["wall s"],
        "by CPU": seconds[1] / ours["CPU s"],
        "differ by %": 100 * disagreement,
      };
      figures[name] = Object.fromEntries(Object.entries(row).map(([key, value]) => [key, Number(value.toFixed(2))]));
    }
    console.table(figures);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
