import { edgeNames, edgeSeries, rootSumOfSquares } from "./edges.js";
import { empirical, long } from "./testing/recorded.js";
import { expectClose, filled, generate, nearlyConstant, noise, refusal, sum } from "./testing/series.js";

test("the mean of each edge is the correlation of its regions", () => {
  expectClose(
    edgeSeries(long).map((edge) => sum(edge) / 12),
    [3, 6, 7].map((at) => empirical.correlation[at]),
  );
});

test("edges are named row by row below the diagonal, also when the labels are numbers", () => {
  expect(edgeNames(["1", "2", "3", "10"])).toEqual(["2~1", "3~1", "3~2", "10~1", "10~2", "10~3"]);
});

test("the edges of an empty or a constant region are NaN", () => {
  for (const odd of [filled(12, NaN), nearlyConstant(12)]) {
    expect(edgeSeries([long[0], odd, long[1]])).toEqual([filled(12, NaN), edgeSeries(long)[0], filled(12, NaN)]);
  }
});

test("the root sum of squares is that of all the edges", () => {
  const series = noise(9, 20);
  const edges = edgeSeries(series);
  expectClose(
    rootSumOfSquares(series),
    generate(20, (t) => Math.hypot(...edges.map((edge) => edge[t]))),
  );
});

test("the root sum of squares leaves an empty region out, and is NaN with a constant one", () => {
  expect(rootSumOfSquares([filled(12, NaN), ...long])).toEqual(rootSumOfSquares(long));
  expect(rootSumOfSquares([...long, nearlyConstant(12)])).toEqual(filled(12, NaN));
});

test.each([edgeSeries, rootSumOfSquares])("%p needs two regions with data and two volumes", (measure) => {
  expect(() => measure([long[0], filled(12, NaN)])).toThrow(refusal("bad-input", /1 of 2 regions/));
  expect(() => measure(noise(3, 1))).toThrow(refusal("bad-input", /at least 2 volumes/));
});

test("edges beyond the memory limit are refused before any is made", () => {
  expect(() => edgeSeries(Array(1000).fill(noise(1, 1200)[0]))).toThrow(refusal("too-large", /1000 regions.*4.5 GiB/));
});
