import { computeFlags } from "./flags.js";
import { byNetwork } from "./networks.js";
import { createCorrelator, pValue } from "./qc-fc.js";
import { blockMeans, toRaster, decodeRaster } from "./raster.js";

// Critical values of t at p = 0.05, from any table.
test.each([
  [1, 12.7062],
  [2, 4.30265],
  [5, 2.57058],
  [10, 2.22814],
  [999, 1.96234],
])("with %d degrees of freedom, t = %d has p = 0.05", (freedom, t) => {
  expect(pValue(-t / Math.sqrt(freedom + t * t), freedom + 2)).toBeCloseTo(0.05, 5);
});

test("QC-FC leaves out the diagonal, constant edges and edges with fewer than three values", () => {
  const names = ["A", "B", "C"];
  const correlator = createCorrelator({ rows: names, columns: names, square: true, symmetric: true });
  for (const x of [1, 2, 3]) correlator.add(x, Float64Array.of(x, 0, 0, 1e9 - x, x, 0, 0.3, x > 1 ? x : NaN, x));
  expect(correlator.finish()).toMatchObject({ edges: 1, strongest: [{ from: "B", to: "A", r: -1 }] });
});

test.each([1, 2, 3])("a raster of %d digits keeps zero and missing values, and errs by half a level", (digits) => {
  const values = [0, NaN, ...Array.from({ length: 200 }, (_, i) => i / 100 - 1)];
  const back = decodeRaster(JSON.parse(JSON.stringify(toRaster({ width: 101, height: 2, values }, [-1, 1], digits))));
  expect([back[0], back[1]]).toEqual([0, NaN]);
  expect(Math.max(...values.slice(2).map((value, i) => Math.abs(value - back[i + 2])))).toBeLessThan(
    1.001 / (64 ** digits - 2),
  );
});

test("a block's mean is of the values that it has", () => {
  expect([...blockMeans({ width: 3, height: 2, values: [1, NaN, NaN, 2, 6, NaN] }, 2).values]).toEqual([3, NaN]);
});

test.each([
  ["far worse than the rest", [0.1, 0.11, 0.12, 0.3], [3]],
  ["worse by a hair in a uniform cohort", [0.1, 0.1, 0.1, 0.15], []],
  ["far better than the rest", [0.4, 0.41, 0.42, 0.01], []],
  ["bad in a cohort that is bad throughout", [0.6, 0.6, undefined], [0, 1]],
])("displacement that is %s", (_, values, flagged) => {
  const flags = computeFlags(values.map((displacement) => ({ displacement })));
  expect([...flags.keys()].filter((i) => flags[i].displacement)).toEqual(flagged);
});

test("networks come from modules, else from names, else the order stays", () => {
  const schaefer = ["LH_Vis_1", "LH_Default_PFC_1", "RH_Vis_1", "RH_Default_PFC_1"].map((name) => `7Networks_${name}`);
  expect(byNetwork(schaefer, new Map()).order).toEqual([0, 2, 1, 3]);
  const modules = new Map(schaefer.map((name, i) => [name, [null, "X", "X", "Y"][i]]));
  expect(byNetwork(schaefer, modules).order).toEqual([1, 2, 3, 0]);
  expect(byNetwork(["Insula", "Frontal Pole", "Area_1"], new Map())).toEqual({ order: [0, 1, 2], networks: [] });
});
