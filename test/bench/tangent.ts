/** The tangent space of 1,000 covariances of 100 regions, against nilearn. It needs `conda-python`. */
import { appendFileSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { gramMatrix } from "@fornix/kernels";
import { seededRandom } from "@fornix/images/simulation";
import { asyncBufferFromFile, parquetRead } from "hyparquet";
import { writeCohort } from "./export.js";
import { measure, medians } from "./measure.js";

const [ELEMENTS, REGIONS, VOLUMES, NETWORKS] = [1000, 100, 200, 7];
const SHRINKAGE = 0.05;

/** Each region follows a global signal and its network's, more or less closely in each element. */
function simulateCovariance(random) {
  const noise = () => new Float64Array(VOLUMES).map(() => random.noise());
  const [global, ...networks] = Array.from({ length: NETWORKS + 1 }, noise);
  const series = Array.from({ length: REGIONS }, (_, region) => {
    const [shared, own] = [0.6 + 0.2 * random.noise(), 1 + 0.3 * random.noise()];
    return noise().map((value, t) => value + shared * global[t] + own * networks[region % NETWORKS][t]);
  });
  return gramMatrix(series).map((sum, at) => ((at % (REGIONS + 1) === 0 ? 1 : 1 - SHRINKAGE) * sum) / VOLUMES);
}

async function findLargestDifference(folder) {
  const theirs = new Float32Array(new Uint8Array(readFileSync(join(folder, "nilearn.f32"))).buffer);
  let [largest, at] = [0, 0];
  const onComplete = (rows) => {
    for (const row of rows)
      for (const value of row.slice(1)) largest = Math.max(largest, Math.abs(value - theirs[at++]));
  };
  await parquetRead({ file: await asyncBufferFromFile(join(folder, "t.parquet")), onComplete });
  return largest;
}

export async function tangentBenchmark() {
  const folder = mkdtempSync(join(tmpdir(), "fornix-bench-"));
  const random = seededRandom(1);
  try {
    const cohort = { elements: ELEMENTS, regions: REGIONS, marker: { conn_method: "covariance" } };
    await writeCohort(join(folder, "f.hdf5"), cohort, () => {
      const values = simulateCovariance(random);
      appendFileSync(join(folder, "covariances.f32"), new Float32Array(values));
      return values;
    });
    const fornix = [process.execPath, resolve("dist/fornix.js"), "export", "f.hdf5", "--transform", "tangent"];
    const nilearn = ["conda-python", resolve("test/bench/tangent.py"), String(REGIONS)];
    console.table({
      "fornix, store to Parquet": medians([measure([...fornix, "-o", "t.parquet"], folder)]),
      // At this size, OpenBLAS only loses time with more threads.
      "nilearn, whole script": medians([measure(nilearn, folder, { OPENBLAS_NUM_THREADS: "1", OMP_NUM_THREADS: "1" })]),
      "nilearn, fit_transform alone": medians([JSON.parse(readFileSync(join(folder, "alone.json"), "utf8"))]),
    });
    console.log(`The values differ by at most ${(await findLargestDifference(folder)).toPrecision(2)}.`);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
