import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { fornix } from "../support/command.js";
import { expectClose, readStore, runPipeline } from "../support/embedded.js";
import { tree } from "../support/grabbing.js";
import { BASE_CONFOUNDS, noise, scratch, SPACE, write, writeImage, writeTable } from "../support/study.js";

const BRAIN = { shape: [14, 18, 10], affine: [8, 0, 0, -52, 0, 8, 0, -76, 0, 0, 8, -20] };
const VOLUMES = 30;
const signal = noise(VOLUMES, 1);
/** The front of the brain does the opposite of the back. */
const series = (folder, name) =>
  writeImage(folder, name, (_i, j, _k, t) => 100 + (j > 9 ? -1 : 1) * signal[t], { grid: BRAIN, volumes: VOLUMES });

/** Runs `init` in a folder, and then the pipeline. Gives the pipeline, and the values of its feature. */
async function initAndRun(cwd, ...args) {
  const ended = await fornix(["init", ...args], { cwd });
  expect(ended).toMatchObject({ status: 0 });
  const text = readFileSync(join(cwd, "pipeline.yaml"), "utf8");
  expect(await runPipeline(cwd, text)).toMatchObject({ refusal: undefined, summary: { failed: 0 } });
  const [{ values }] = Object.values(await readStore(join(cwd, parse(text).storage.uri)));
  return { pipeline: parse(text), values, ...ended };
}

test("it finds a raw dataset's derivatives, chooses among their versions, and writes a pipeline that runs", async () => {
  const folder = scratch();
  const name = "my: #study\n{1}";
  for (const subject of ["01", "02"]) {
    const stem = `${name}/derivatives/fmriprep/sub-${subject}/func/sub-${subject}_task-rest`;
    for (const version of [`${SPACE}_res-02`, ...(subject === "01" ? [`${SPACE}_res-01`] : []), "T1w"]) {
      series(folder, `${stem}_space-${version}_desc-preproc_bold.nii.gz`);
      writeImage(folder, `${stem}_space-${version}_desc-brain_mask.nii.gz`, () => 1, { grid: BRAIN });
    }
    const columns = BASE_CONFOUNDS.slice(0, 6).map((column, c) => [column, noise(VOLUMES, 10 + c)]);
    writeTable(folder, `${stem}_desc-confounds_timeseries.tsv`, Object.fromEntries(columns));
  }
  write(folder, "results/pipeline.hdf5", "mine");
  const { pipeline, values } = await initAndRun(folder, name);
  expect(pipeline.datagrabber).toMatchObject({
    datadir: `${name}/derivatives/fmriprep`,
    space: SPACE,
    filters: { res: "02" },
  });
  expect(pipeline.preprocess).toEqual([
    { kind: "fMRIPrepConfoundRemover", strategy: { motion: "basic" }, masks: "inherit" },
  ]);
  expect(pipeline.markers).toMatchObject([{ kind: "FunctionalConnectivitySpheres", min_coverage: 0.5 }]);
  expect(Object.keys(values)).toEqual(["01,rest", "02,rest"]);
  expectClose(values["02,rest"].slice(0, 4), [1, -1, 1, 1], 1e-3);
  expect(readFileSync(join(folder, "results/pipeline.hdf5"), "utf8")).toBe("mine");
});

test("in another layout it guesses the pattern, but never the space", async () => {
  const folder = scratch();
  for (const subject of ["P1", "P2"]) {
    series(folder, `data/${subject}/${subject}_rest[1].nii`);
    writeImage(folder, `data/${subject}/anatomy.nii`, () => 1);
  }
  const asked = await fornix(["init", "data"], { cwd: folder });
  expect(asked).toMatchObject({ status: 2, stderr: expect.stringMatching(/2 images named like .*--space/) });
  expect(existsSync(join(folder, "pipeline.yaml"))).toBe(false);
  expect(Object.keys((await initAndRun(folder, "data", "--space", SPACE)).values)).toEqual(["P1", "P2"]);
});

test("data in a space of its own takes the user's atlas", async () => {
  const folder = scratch();
  for (const n of [1, 2]) writeImage(folder, `vbm/s${n}_space-Lab_gm.nii.gz`, (i) => n * (i < 3 ? 1 : 10));
  writeImage(folder, "halves.nii.gz", (i) => (i < 3 ? 1 : 2));
  expect((await fornix(["init", "vbm"], { cwd: folder })).stderr).toMatch(/--atlas FILE/);
  expect((await fornix(["init", "vbm", "--space", SPACE], { cwd: folder })).stderr).toMatch(/not in MNI.*, but in Lab/);
  expect((await initAndRun(folder, "vbm", "--atlas", "halves.nii.gz")).values).toEqual({ s1: [1, 10], s2: [2, 20] });
});

test("a cohort's space is named NAME+2, and its pipeline runs", async () => {
  const folder = scratch();
  for (const n of [1, 2])
    writeImage(folder, `data/sub-01/anat/sub-01_space-Kids_cohort-${n}_label-GM_probseg.nii.gz`, () => n);
  writeImage(folder, "halves.nii.gz", (i) => (i < 3 ? 1 : 2));
  const { pipeline, values } = await initAndRun(folder, "data", "--space", "Kids+2", "--atlas", "halves.nii.gz");
  expect(pipeline).toMatchObject({ datagrabber: { space: "Kids+2" }, markers: [{ min_coverage: 0.5 }] });
  expect(values).toEqual({ "01": [2, 2] });
});

test.each([
  [
    ["MNI152NLin6Asym", "Kids_cohort-2", "T1w"].map((s) => `sub-1/func/sub-1_task-a_space-${s}_desc-preproc_bold.nii`),
    "Kids+2, MNI152NLin6Asym, native",
  ],
  [["1/bold_space-Kids_cohort-2.nii", "1/bold_space-Kids+3.nii", "1/anatomy.nii"], "Kids+2, Kids+3"],
  [["1/MNINonLinear/Results/rfMRI_REST1_LR/rfMRI_REST1_LR.nii.gz"], "MNI152NLin6Asym"],
])("a space that none of %j has is refused, naming those found", async (files, found) => {
  expect(await fornix(["init", ".", "--space", "MNI152NLin6Sym"], { cwd: tree(files) })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(found),
  });
});

test("another study's output of the HCP Pipelines has all its runs, denoised by their motion", async () => {
  const folder = scratch();
  const motion = Array.from({ length: 12 }, (_, c) => noise(VOLUMES, 10 + c));
  for (const run of ["rfMRI_Rest1_AP", "tfMRI_Stroop_LR"]) {
    series(folder, `data/s1/MNINonLinear/Results/${run}/${run}.nii.gz`);
    const rows = Array.from({ length: VOLUMES }, (_, t) => motion.map((column) => column[t]).join("  "));
    write(folder, `data/s1/MNINonLinear/Results/${run}/Movement_Regressors.txt`, rows.join("\n"));
  }
  const { pipeline, values } = await initAndRun(folder, "data");
  expect(pipeline.preprocess).toMatchObject([{ strategy: { motion: "basic" } }]);
  expect(Object.keys(values)).toEqual(["s1,rfMRI_Rest1_AP", "s1,tfMRI_Stroop_LR"]);
  expectClose(values["s1,rfMRI_Rest1_AP"].slice(0, 4), [1, -1, 1, 1], 1e-3);
});

test("it offers to join a subject's runs and directions, and the line works once it is uncommented", async () => {
  const folder = scratch();
  for (const run of ["01_task-rest_dir-AP_run-1", "01_task-rest_dir-PA_run-2", "02_task-rest_dir-AP_run-1"])
    series(folder, `data/sub-${run.slice(0, 2)}/func/sub-${run}_space-${SPACE}_desc-preproc_bold.nii.gz`);
  const { stdout, values } = await initAndRun(folder, "data");
  expect([stdout, Object.keys(values).length]).toEqual([expect.stringContaining("join: [run, direction]"), 3]);
  const text = readFileSync(join(folder, "pipeline.yaml"), "utf8");
  expect(text).toContain("2 elements of the 3 runs");
  await runPipeline(folder, text.replace("# join:", "join:").replace("results/pipeline", "joined"));
  const [joined] = Object.values(await readStore(join(folder, "joined.hdf5")));
  expect(Object.keys(joined.values)).toEqual(["01,rest", "02,rest"]);
});

const bids = (...names) => names.map((name) => `sub-${name[0]}/func/sub-${name}_space-${SPACE}_desc-preproc_bold.nii`);
const hcp = (...runs) => runs.map((run) => `1/MNINonLinear/Results/${run}/${run}.nii.gz`);

test.each([
  [bids("1_task-a_dir-AP_run-1", "1_task-a_dir-AP_run-2"), "[run]"],
  [bids("1_task-a_dir-AP", "1_task-a_dir-PA"), "[direction]"],
  [bids("1_task-a_run-1", "1_task-b_run-2", "2_task-a_run-2"), undefined],
  [hcp("rfMRI_REST1_LR", "rfMRI_REST1_RL", "tfMRI_WM_LR"), "[phase_encoding]"],
  [hcp("rfMRI_REST1_AP", "rfMRI_REST2_PA"), "[run]"],
  [hcp("rfMRI_REST1_AP", "tfMRI_CARIT_PA"), undefined],
])("for %j it offers to join over %s", async (files, over) => {
  const cwd = tree(files);
  expect(await fornix(["init", "."], { cwd })).toMatchObject({ status: 0 });
  expect(/^# join: (.*)/m.exec(readFileSync(join(cwd, "pipeline.yaml"), "utf8"))?.[1]).toBe(over);
});

test("it overwrites nothing, and says that raw data needs preprocessing", async () => {
  const folder = scratch();
  write(folder, "raw/sub-01/func/sub-01_task-rest_bold.nii.gz", "");
  write(folder, "mine.yaml", "mine");
  expect(await fornix(["init", "raw", "-o", "mine.yaml"], { cwd: folder })).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/mine.yaml exists/),
  });
  expect(readFileSync(join(folder, "mine.yaml"), "utf8")).toBe("mine");
  expect((await fornix(["init", "raw"], { cwd: folder })).stderr).toMatch(/raw BIDS data.*fMRIPrep/);
});
