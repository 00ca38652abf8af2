import { join } from "node:path";
import { readFeature } from "@fornix/client";
import { counted } from "@fornix/errors";
import { capacityOf, withGateway } from "@fornix/host";
import { DEMO_STUDY, simulateStudy, writeDemoPipeline } from "@fornix/images/simulation";
import type { Command } from "commander";
import { EXIT, print, printTable, say } from "../output.js";
import { report } from "./report.js";
import { run } from "./run.js";

const NETWORKS = DEMO_STUDY.networks;
const FEATURE = "BOLD_fc_functional_connectivity";
/** Parcels that correlate more than this are taken to be one network. */
const LINKED = 0.5;

export async function demo(folder: string): Promise<void> {
  const [pipeline, store] = [join(folder, "pipeline.yaml"), join(folder, "features.hdf5")];
  writeDemoPipeline(folder, pipeline);
  say(
    `Simulating ${DEMO_STUDY.subjects} subjects, with ${NETWORKS.length} networks hidden under head motion, in ${folder} ...`,
  );
  await simulateStudy(join(folder, "study"), DEMO_STUDY);
  await run(pipeline, {});
  if (process.exitCode !== EXIT.ok) return;

  const size = DEMO_STUDY.parcels;
  const mean = new Float64Array(size * size);
  await withGateway({ capacity: capacityOf({}) }, async (gateway) => {
    for await (const { values } of readFeature(gateway, store, FEATURE))
      values.forEach((r, i) => (mean[i] += r / DEMO_STUDY.subjects));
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
