/** The study and the pipeline of `fornix demo`. */
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { badRequest } from "@fornix/errors";
import { fileError } from "@fornix/io/files";
import { SIMULATED_SPACE } from "./study.js";

const NETWORKS = ["Visual", "Motor", "Attention", "Default"];
export const DEMO_STUDY = {
  shape: [24, 28, 24],
  voxelMm: 6,
  subjects: 6,
  volumes: 160,
  parcels: 24,
  networks: NETWORKS,
} as const;

const PIPELINE = `# Written by \`fornix demo\`. Copy it, and point it at your own data.
register:
  parcellations:
    - { name: Atlas, path: study/atlas.nii.gz, labels: study/atlas.tsv, space: ${SIMULATED_SPACE} }

datagrabber:
  kind: PatternDataGrabber
  datadir: study
  types: [BOLD]
  replacements: [subject]
  patterns:
    BOLD:
      pattern: "{subject}/func/{subject}_task-rest_space-${SIMULATED_SPACE}_desc-preproc_bold.nii.gz"
      space: ${SIMULATED_SPACE}
      mask:
        pattern: "{subject}/func/{subject}_task-rest_space-${SIMULATED_SPACE}_desc-brain_mask.nii.gz"
        space: ${SIMULATED_SPACE}
      confounds:
        pattern: "{subject}/func/{subject}_task-rest_desc-confounds_timeseries.tsv"
        format: fmriprep

preprocess:
  - kind: fMRIPrepConfoundRemover
    strategy: { motion: basic, wm_csf: basic }
    high_pass: 0.01
    low_pass: 0.1
    masks: inherit

markers:
  - { kind: FunctionalConnectivityParcels, name: fc, parcellation: Atlas, masks: inherit, min_coverage: 0.5 }

storage: { kind: HDF5FeatureStorage, uri: features.hdf5, single_output: true }
`;

/** What this release and earlier ones wrote. */
const OWN_PIPELINES = [PIPELINE, PIPELINE.replace(", min_coverage: 0.5", "")];

/** Nothing of the user's is ever overwritten: the folder must be new, or hold the demo's pipeline unedited. */
export function writeDemoPipeline(folder: string, pipeline: string): void {
  try {
    const ours = existsSync(pipeline) && OWN_PIPELINES.includes(readFileSync(pipeline, "utf8"));
    if (!ours && existsSync(folder) && readdirSync(folder).length > 0) {
      throw badRequest(
        `${folder} holds files that the demo did not write, or that were edited. Name another folder: fornix demo FOLDER`,
      );
    }
    mkdirSync(folder, { recursive: true });
    writeFileSync(pipeline, PIPELINE);
  } catch (error) {
    throw fileError("write", folder, error);
  }
}
