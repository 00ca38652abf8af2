import fc from "fast-check";
import { Matrix, pseudoInverse } from "ml-matrix";
import { solveNormalEquations } from "./normal-equations.js";
import { expectClose, filled, generate, noise, of, refusal, sum } from "./testing/series.js";

const dot = (a, b) => sum(a.map((v, i) => v * b[i]));
const times = (map, factor) => map.map((v) => v * factor);
const mix = (maps, weights) => generate(maps[0].length, (v) => sum(maps.map((map, k) => map[v] * weights[k])));
const fit = (maps, volumes) =>
  solveNormalEquations(
    Float64Array.from(maps.flatMap((a) => maps.map((b) => dot(a, b)))),
    maps.map((map) => Float64Array.from(volumes, (volume) => dot(map, volume))),
  );
const fitOne = (maps, volume) => fit(maps, [volume]).map((series) => series[0]);
const [a, b, c] = noise(3, 60).map((map) => map.map((v) => v + 0.4));

test("overlapping maps get back the series that were mixed", () => {
  const series = fit([a, b, c], [mix([a, b, c], [1, 2, 3]), mix([a, b, c], [-4, 0, 0.5])]);
  expectClose(
    series.flatMap((x) => [...x]),
    [1, -4, 2, 0, 3, 0.5],
  );
});

test("the fit is that of the pseudo-inverse, at any rank", () => {
  const count = (max) => fc.integer({ min: 1, max });
  fc.assert(
    fc.property(count(8), count(8), count(1000), (size, rank, seed) => {
      const [volume, ...sources] = noise(rank + 1, 12, seed);
      const maps = noise(size, rank, seed + 1000).map((weights) => mix(sources, weights));
      const inverse = pseudoInverse(new Matrix(maps).transpose(), 1e-12);
      expectClose(fitOne(maps, volume), inverse.mmul(Matrix.columnVector([...volume])).to1DArray(), 1e-7);
    }),
  );
});

test("maps of very different scale are all fitted", () => {
  const scales = [1e-9, 1, 1e9];
  const fitted = fitOne(
    [a, b, c].map((map, k) => times(map, scales[k])),
    mix([a, b, c], [1, 2, 3]),
  );
  expectClose(
    fitted.map((value, k) => value * scales[k]),
    [1, 2, 3],
  );
});

test("duplicates share in proportion to their scale, even beside a very faint map", () => {
  expectClose(fitOne([times(b, 1e-10), a, c, times(a, 3)], mix([a, b, c], [10, 2, 7])), [2e10, 1, 7, 3]);
});

test("a map that is the sum of two others but for float32 rounding is redundant", () => {
  const maps = [a, b, mix([a, b], [1, 1])].map((map) => map.map(Math.fround));
  const [alpha, beta] = fitOne([a, b], c);
  const shared = (alpha + beta) / 3;
  expectClose(fitOne(maps, c), [alpha - shared, beta - shared, shared], 1e-6);
});

test("maps that differ only a little are told apart", () => {
  const maps = [a, mix([a, b], [1, 1e-4])];
  expectClose(fitOne(maps, mix(maps, [1, 5])), [1, 5], 1e-5);
});

test("a map without voxels is NaN, and the others do not notice", () => {
  expectClose(fitOne([a, filled(60, 0), b], mix([a, b], [2, 3])), [2, NaN, 3]);
  expect(fit([filled(60, 0)], [a, b])).toEqual([of(NaN, NaN)]);
});

test("maps that are not finite are refused", () => {
  expect(() => solveNormalEquations(of(NaN), [of(1)])).toThrow(refusal("bad-input", /not finite/));
});
