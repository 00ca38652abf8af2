/** Made-up elements of 400 parcels and 1,200 volumes at 2 mm. They are mostly noise, which compresses worst. */
import { deflateSync } from "node:zlib";
import { Axes, encodeNumbers, ElementRecord, ElementState, ResultKind, resultParts, Triangle } from "@fornix/contracts";
import { seededRandom } from "@fornix/images/simulation";

const [REGIONS, VOLUMES] = [400, 1200];
const random = seededRandom(1);
const names = Array.from({ length: REGIONS }, (_, i) => `7Networks_${i < 200 ? "L" : "R"}H_Net${i % 7}_${i}`);
const volumes = [...Array(VOLUMES).keys()];
const floats = (length, scale) => encodeNumbers(new Float32Array(length).map(() => scale * random.uniform()));
const noisy = (length) => deflateSync(new Uint8Array(length).map(() => 1 + 254 * random.uniform()));
const patches = (columns, rows) =>
  deflateSync(
    new Uint8Array(columns * rows).map((_, i) => Math.floor((i % columns) / 7) + 17 * Math.floor(i / columns / 7)),
  );

export const AXES = Axes.create({ kind: ResultKind.MATRIX, rows: names, columns: names, triangle: Triangle.LOWER });
export const FEATURE = { id: "fc", name: "fc", metadata: { _element_keys: ["subject"] } };

const SIDES = [
  [115, 97],
  [97, 97],
  [97, 115],
];
const planes = SIDES.map(([columns, rows]) => ({
  columns,
  rows,
  columnMm: 2,
  rowMm: 2,
  levels: noisy(columns * rows),
}));
const regions = {
  regions: "Atlas",
  planes: SIDES.map(([columns, rows]) => patches(columns, rows)),
  centroids: floats(3 * REGIONS, 100),
  carpet: { regions: REGIONS, volumes: VOLUMES, rows: 128, columns: 256, levels: noisy(128 * 256) },
};
const pool = new Float64Array(REGIONS ** 2 + 10_000).map(() => 0.3 * random.noise());

export const elementOf = (i) => ({ entities: [{ key: "subject", value: `sub-${String(i).padStart(4, "0")}` }] });

export function recordOf(i) {
  const motion = {
    volumes: encodeNumbers(Uint32Array.from(volumes)),
    displacement: floats(VOLUMES, 0.2 + 0.3 * random.uniform()),
    dvars: floats(VOLUMES, 2),
  };
  const keptVolumes = volumes.filter(() => random.uniform() > 0.05);
  return ElementRecord.create({
    outcome: { element: elementOf(i), state: ElementState.STORED },
    features: [FEATURE],
    run: {},
    coverage: [{ feature: "fc", coverage: coverageOf() }],
    trace: {
      series: [{ dataType: "BOLD", repetitionTime: 0.72, acquiredVolumes: VOLUMES, keptVolumes }],
      summaries: [{ dataType: "BOLD", picture: { planes, brightest: 1 }, motion, regions: [regions] }],
    },
  });
}

const coverageOf = () => [{ regions: "Atlas", shares: names.map(() => 1 - random.uniform() ** 9) }];

export function partsOf(i) {
  const values = pool.subarray(i % 10_000).subarray(0, REGIONS ** 2);
  return resultParts({ feature: "fc", axes: AXES, shape: [REGIONS, REGIONS], coverage: coverageOf(), values });
}
