/** `npm run bench -- NAME...`. docs/performance.md describes the workloads. */
import { availableParallelism, cpus } from "node:os";
import { brainPrintBenchmark } from "./brain-print.js";
import { branchesBenchmark } from "./branches.js";
import { exportBenchmark } from "./export.js";
import { memoryBenchmark } from "./memory.js";
import { modelsBenchmark } from "./models.js";
import { PIPELINE_BENCHMARKS, summariesBenchmark } from "./pipelines.js";
import { reportBenchmark } from "./report.js";
import { servicesBenchmark } from "./services.js";
import { storageBenchmark } from "./storage.js";
import { tangentBenchmark } from "./tangent.js";
import { benchmarkValidate } from "./validate.js";
import { warpBenchmark } from "./warp.js";

const BENCHMARKS = {
  ...PIPELINE_BENCHMARKS,
  memory: memoryBenchmark,
  models: modelsBenchmark,
  services: servicesBenchmark,
  warp: () => warpBenchmark(),
  storage: () => storageBenchmark(),
  export: exportBenchmark,
  tangent: tangentBenchmark,
  summaries: summariesBenchmark,
  report: () => reportBenchmark(),
  branches: () => branchesBenchmark(),
  brainprint: () => brainPrintBenchmark(),
  validate: benchmarkValidate,
};

const names = process.argv.length > 2 ? process.argv.slice(2) : ["connectome"];
if (!names.every((name) => Object.hasOwn(BENCHMARKS, name))) {
  console.error(`The workloads are: ${Object.keys(BENCHMARKS).join(", ")}.`);
  process.exit(2);
}
console.log(`${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.version}`);
for (const name of names) {
  console.log(`\n${name}`);
  await BENCHMARKS[name]();
}
