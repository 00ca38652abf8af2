/** An fMRIPrep folder with several runs a subject, and a pipeline that joins them on two branches. */
import { join } from "node:path";
import { stringify } from "yaml";
import { BASE_CONFOUNDS, noise, smallStudy, SPACE, write, writeImage, writeTable } from "./study.js";

/**
 * Each run's volumes and repetition time. The first two volumes are dropped, and the branch "strict" censors the sixth.
 * That branch leaves out run 2 of 01, and excludes 03. Both branches exclude 04.
 */
const RUNS = {
  "01": { 1: [24, 2], 2: [14, 2], 10: [30, 2] },
  "02": { 1: [24, 2], 2: [28, 1.5] },
  "03": { 1: [14, 2] },
  "04": { 1: [8, 2] },
};

export const [RAW, STRICT] = ["BOLD_m_raw_aggregation", "BOLD_m_strict_aggregation"];

export function branchedStudy(parts = {}) {
  const { folder, pipeline } = smallStudy({ subjects: [] });
  function writeRun(subject, run, volumes, tr = 2, columns = BASE_CONFOUNDS) {
    const stem = `study/sub-${subject}/func/sub-${subject}_task-rest_run-${run}`;
    const values = noise(6 * volumes, 100 * Number(subject) + Number(run));
    const valueAt = (i, _j, _k, t) => 100 + values[6 * t + i];
    writeImage(folder, `${stem}_space-${SPACE}_desc-preproc_bold.nii.gz`, valueAt, { volumes, tr });
    writeTable(folder, `${stem}_desc-confounds_timeseries.tsv`, {
      ...Object.fromEntries(columns.map((name, c) => [name, noise(volumes, c + 1)])),
      framewise_displacement: Array.from({ length: volumes }, (_, t) => (t === 5 ? 1 : 0.1)),
    });
  }
  for (const [subject, runs] of Object.entries(RUNS))
    for (const [run, [volumes, tr]] of Object.entries(runs)) writeRun(subject, run, volumes, tr);
  const strict = {
    kind: "fMRIPrepConfoundRemover",
    strategy: { wm_csf: "basic", scrubbing: true },
    fd_threshold: 0.3,
    std_dvars_threshold: false,
    min_time: 30,
  };
  const written = pipeline({
    datagrabber: { kind: "BIDSDataGrabber", datadir: "study", types: ["BOLD"], space: SPACE },
    join: { over: ["run"], min_time: 20 },
    preprocess: [{ kind: "TemporalSlicer", dummy_scans: 2 }],
    branches: { raw: [], strict: [strict] },
    ...parts,
  });
  const file = write(folder, "pipeline.yaml", stringify(written));
  return { folder, file, pipeline: written, store: join(folder, "out/features.hdf5"), writeRun };
}
