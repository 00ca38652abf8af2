/** Exports cohorts of 400 x 400 connectomes, whose tables have 80,200 columns. 2,000 need 4 GB of disk. */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { Axes, ElementState, ResultKind, resultParts, Triangle, WriteRequest } from "@fornix/contracts";
import { anyPath } from "@fornix/io/files";
import { seededRandom } from "@fornix/images/simulation";
import { createStorage } from "@fornix/storage";
import { measure, medians } from "./measure.js";

const REGIONS = 400;
const CALL = { signal: new AbortController().signal };
const EXPORTS = {
  TSV: ["-o", "out/t.tsv"],
  Parquet: ["-o", "out/t.parquet"],
  BIDS: ["-o", "out/bids", "--bids"],
  clustering: ["-o", "out/t.tsv", "--transform", "clustering"],
  centrality: ["-o", "out/t.tsv", "--transform", "eigenvector_centrality"],
  efficiency: ["-o", "out/t.tsv", "--transform", "efficiency", "--negative", "zero"],
  betweenness: ["-o", "out/t.tsv", "--transform", "betweenness", "--negative", "zero", "--density", "0.1"],
};

/** A store with the feature `fc`, whose matrices `createMatrix` gives one by one. */
export async function writeCohort(uri, { elements, regions, marker = {} }, createMatrix) {
  const service = createStorage(anyPath);
  const storage = { kind: "HDF5FeatureStorage", parameters: { uri, single_output: true } };
  const names = Array.from({ length: regions }, (_, i) => `7Networks_LH_Default_${i}`);
  const axes = Axes.create({ kind: ResultKind.MATRIX, rows: names, columns: names, triangle: Triangle.LOWER });
  async function* requests(value) {
    const outcome = { element: { entities: [{ key: "subject", value }] }, state: ElementState.STORED };
    const features = [{ id: "fc", name: "fc", metadata: { _element_keys: ["subject"], marker } }];
    yield await WriteRequest.create({ storage, record: { outcome, features, run: {} } });
    for (const result of resultParts({
      feature: "fc",
      axes,
      shape: [regions, regions],
      coverage: [],
      values: createMatrix(),
    }))
      yield WriteRequest.create({ result });
  }
  for (let i = 0; i < elements; i++) await service.write(requests(String(i).padStart(5, "0")), CALL);
  await service.commit({ storage }, CALL);
}

function randomConnectome() {
  const random = seededRandom(1);
  const values = new Float64Array(REGIONS ** 2).fill(1);
  for (let i = 0; i < REGIONS; i++)
    for (let j = 0; j < i; j++) values[i * REGIONS + j] = values[j * REGIONS + i] = 0.1 + 0.2 * random.noise();
  return values;
}

export async function exportBenchmark(large = 2000) {
  const command = [process.execPath, resolve("dist/fornix.js"), "export", "f.hdf5", "--feature", "fc"];
  const [figures, values] = [{}, randomConnectome()];
  for (const elements of [large / 10, large]) {
    const folder = mkdtempSync(join(tmpdir(), "fornix-bench-"));
    try {
      await writeCohort(join(folder, "f.hdf5"), { elements, regions: REGIONS }, () => values);
      for (const [name, flags] of Object.entries(EXPORTS)) {
        figures[`${name}, ${elements} elements`] = medians([measure([...command, ...flags], folder)]);
        rmSync(join(folder, "out"), { recursive: true });
      }
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  }
  console.table(figures);
}
