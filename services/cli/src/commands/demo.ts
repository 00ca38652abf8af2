import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readFeature } from "@fornix/client";
import { badRequest, counted } from "@fornix/errors";
import { capacityOf, withGateway } from "@fornix/host";
import { fileError } from "@fornix/io/files";
import { SIMULATED_SPACE, simulateStudy } from "@fornix/simulation";
import type { Command } from "commander";
import { EXIT, print, printTable, say } from "../output.js";
import { report } from "./report.js";
import { run } from "./run.js";

const NETWORKS = ["Visual", "Motor", "Attention", "Default"];
const STUDY = { shape: [24, 28, 24], voxelMm: 6, subjects: 6, volumes: 160, parcels: 24, networks: NETWORKS } as const;
const FEATURE = "BOLD_fc_functional_connectivity";
/** Parcels that correlate more than this are taken to be one network. */
const LINKED = 0.5;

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
function claim(folder: string, pipeline: string): void {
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

export async function demo(folder: string): Promise<void> {
  const [pipeline, store] = [join(folder, "pipeline.yaml"), join(folder, "features.hdf5")];
  claim(folder, pipeline);
  say(
    `Simulating ${STUDY.subjects} subjects, with ${NETWORKS.length} networks hidden under head motion, in ${folder} ...`,
  );
  await simulateStudy(join(folder, "study"), STUDY);
  await run(pipeline, {});
  if (process.exitCode !== EXIT.ok) return;

  const size = STUDY.parcels;
  const mean = new Float64Array(size * size);
  await withGateway({ capacity: capacityOf({}) }, async (gateway) => {
    for await (const { values } of readFeature(gateway, store, FEATURE))
      values.forEach((r, i) => (mean[i] += r / STUDY.subjects));
  });
  const parcels = Array.from({ length: size }, (_, parcel) => parcel);
  const members = (network: number): number[] => parcels.filter((parcel) => parcel % NETWORKS.length === network);
  function between(a: number, b: number): string {
    const cells = members(a).flatMap((p) => members(b).flatMap((q) => (p === q ? [] : [mean[p * size + q]])));
    return (cells.reduce((sum, r) => sum + r) / cells.length).toFixed(2).padStart(NETWORKS[b].length);
  }
  print("\nMean correlation between parcels, after denoising:\n");
  printTable([["", ...NETWORKS], ...NETWORKS.map((name, a) => [name, ...NETWORKS.map((_, b) => between(a, b))])]);

  const linkedTo = (p: number): number[] => parcels.filter((q) => mean[p * size + q] > LINKED);
  const recovered = NETWORKS.filter((_, network) =>
    members(network).every((p) => linkedTo(p).join() === members(network).join()),
  );
  print(
    `\nRecovered ${recovered.length} of ${counted(NETWORKS.length, "network")}: each parcel correlates above ${LINKED} with its own network alone.`,
  );
  print(`The pipeline is ${pipeline}. For a table: fornix export ${store} --feature ${FEATURE} -o fc.tsv`);
  const output = join(folder, "report.html");
  await report(store, { output });
  print(`The quality report is ${output}. Open it in a browser.`);
  if (recovered.length < NETWORKS.length) process.exitCode = EXIT.failed;
}

export function addDemoCommand(program: Command): void {
  program
    .command("demo")
    .description("simulate a small study with known networks, run it, and write its quality report")
    .argument("[folder]", "where to put it", "fornix-demo")
    .action(demo);
}
