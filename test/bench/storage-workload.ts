/** One cohort of the storage benchmark, through the storage service, into the current folder. */
import { resolve } from "node:path";
import { Readable } from "node:stream";
import {
  assembleResults,
  Axes,
  CollectRequest,
  ElementState,
  ResultKind,
  resultParts,
  Triangle,
  WriteRequest,
} from "@fornix/contracts";
import { anyPath } from "@fornix/io/files";
import { seededRandom } from "@fornix/images/simulation";
import { createStorage } from "@fornix/storage";

const REGIONS = 400;
const { kind, elements: count, singleOutput } = JSON.parse(process.argv[2]);
const call = { signal: new AbortController().signal };
const service = createStorage(anyPath);
const storage = { kind, parameters: { uri: resolve("features.store"), single_output: singleOutput } };

const random = seededRandom(1);
const labels = Array.from({ length: REGIONS }, (_, i) => `7Networks_LH_Default_${i}`);
const axes = Axes.create({ kind: ResultKind.MATRIX, rows: labels, columns: labels, triangle: Triangle.LOWER });
const values = Float64Array.from({ length: REGIONS ** 2 }, () => random.noise());
const coverage = [{ regions: "Atlas", shares: labels.map(() => random.uniform()) }];
const files = [{ name: "atlas.nii.gz", content: new Uint8Array(2 ** 18) }];
const feature = { id: "fc", name: "BOLD_fc_functional_connectivity", metadata: { _element_keys: ["subject"] } };
const elements = Array.from({ length: count }, (_, n) => ({ entities: [{ key: "subject", value: `sub-${n}` }] }));

for (const [n, element] of elements.entries()) {
  values[0] = n;
  const record = { outcome: { element, state: ElementState.STORED }, features: [feature], run: { pipeline: "" } };
  const parts = resultParts({ feature: feature.name, axes, shape: [REGIONS, REGIONS], coverage, values });
  const requests = [
    WriteRequest.create({ storage, record, files }),
    ...Array.from(parts, (result) => WriteRequest.create({ result })),
  ];
  await service.write(Readable.from(requests), call);
}
await service.commit({ storage }, call);
const { location } = await service.collect(Readable.from([CollectRequest.create({ storage, elements })]), call);

const assembler = assembleResults();
let [name, found] = ["", 0];
for await (const { part } of service.readFeature({ path: location, feature: feature.id }, call)) {
  if (part.$case === "element") name = part.element.entities[0].value;
  const read = part.$case === "result" && assembler.add(part.result)?.values;
  if (read && name === `sub-${read[0]}` && Math.fround(read.at(-1)) === Math.fround(values.at(-1))) found++;
}
if (found !== count) throw new Error(`Only ${found} of ${count} elements came back as they were stored.`);
