import fc from "fast-check";
import { planGraphHomogeneity } from "./graph-homogeneity.js";
import { blockOf, cuts, randomSeries, sum } from "./testing/voxel-series.js";

const [VOXELS, VOLUMES] = [150, 7];
const range = (count) => Array.from({ length: count }, (_, index) => index);

function plan(centres, lists, volumes = VOLUMES) {
  const starts = Uint32Array.from([0, ...lists.map((_, c) => lists.slice(0, c + 1).flat().length)]);
  const graph = { starts, neighbours: Uint32Array.from(lists.flat()) };
  return planGraphHomogeneity(VOXELS, Uint32Array.from(centres), graph, volumes);
}

/** The textbook formula for series without ties. */
function kendall(members) {
  const ranks = members.map((samples) => samples.map((x) => samples.filter((y) => y <= x).length));
  const m = members.length;
  const squares = range(VOLUMES).map((t) => (sum(ranks.map((each) => each[t])) - (m * (VOLUMES + 1)) / 2) ** 2);
  return (12 * sum(squares)) / (m * m * (VOLUMES ** 3 - VOLUMES));
}

test("any centres, neighbours and blocks give the textbook's W, without constant series", () => {
  const isConstant = (voxel) => voxel % 11 === 3;
  const series = randomSeries(VOXELS, VOLUMES, 1, (u) => u).map((samples, v) =>
    isConstant(v) ? samples.fill(4) : samples,
  );
  const steps = fc.uniqueArray(fc.integer({ min: -9, max: 9 }).filter(Boolean), { maxLength: 4 });
  const each = fc.array(fc.option(steps, { freq: 3 }), { minLength: VOXELS, maxLength: VOXELS });
  fc.assert(
    fc.property(each, fc.integer({ min: 1, max: VOXELS }), (chosen, size) => {
      const centres = range(VOXELS).filter((voxel) => chosen[voxel]);
      const lists = centres.map((c) => chosen[c].map((step) => c + step).filter((v) => v >= 0 && v < VOXELS));
      const planned = plan(centres, lists);
      const wanted = Array.from(planned.voxels, (voxel) => series[voxel]);
      for (const cut of cuts(wanted.length, [size])) planned.add(blockOf(wanted.slice(...cut)));
      const expected = centres.map((c, i) =>
        isConstant(c) ? NaN : kendall([c, ...lists[i].filter((v) => !isConstant(v))].map((v) => series[v])),
      );
      const rounded = (values) => Array.from(values, (value) => value.toFixed(9));
      expect(rounded(planned.finish())).toEqual(rounded(expected));
    }),
    { numRuns: 25 },
  );
});

test("parts that no neighbourhood joins are not held together", () => {
  const chain = (cut) => range(VOXELS).map((v) => (v + 1 === cut || v + 1 === VOXELS ? [] : [v + 1]));
  const [whole, halves] = [0, VOXELS / 2].map((cut) => plan(range(VOXELS), chain(cut), 1000).bytes);
  expect(whole - halves).toBeGreaterThanOrEqual((VOXELS / 2) * 1000 * 2);
});
