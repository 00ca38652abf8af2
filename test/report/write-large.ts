/** Writes the report of the made-up cohort: node scripts/run-ts.js test/report/write-large.ts ELEMENTS FILE */
import { writeFile } from "node:fs/promises";
import { pathToFileURL } from "node:url";
import { renderReport } from "@fornix/results/report";
import { AXES, elementOf, FEATURE, partsOf, recordOf } from "./large-cohort.js";

const [elements, file] = [Number(process.argv[2]), process.argv[3]];

/** The store itself would take 700 MB. `npm run bench -- report` writes one. */
const gateway = {
  checkCurrent: async () => ({ warnings: [] }),
  async *listFeatures() {
    yield { feature: FEATURE, axes: AXES, elements };
  },
  async *readRecords() {
    for (let i = 0; i < elements; i++) yield { records: [recordOf(i)] };
  },
  async *readFeature() {
    for (let i = 0; i < elements; i++) {
      yield { part: { $case: "element", element: elementOf(i) } };
      for (const result of partsOf(i)) yield { part: { $case: "result", result } };
    }
  },
};

const store = { gateway, path: "large.hdf5", call: { signal: new AbortController().signal } };
await writeFile(file, renderReport(store, { assets: pathToFileURL("dist/") }));
