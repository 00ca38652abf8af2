import fc from "fast-check";
import {
  multiscaleEntropyAuc,
  permutationEntropy,
  rangeEntropy,
  rangeEntropyAuc,
  sampleEntropy,
  weightedPermutationEntropy,
} from "./index.js";
import {
  expectClose,
  filled,
  generate,
  nearlyConstant,
  noise,
  of,
  refusal,
  sum,
  tiedSeries,
} from "./testing/series.js";

// The definitions, written out with no thought for speed.
const templates = (x, m, delay) =>
  Array.from({ length: x.length - (m - 1) * delay }, (_, i) => Array.from({ length: m }, (_, k) => x[i + k * delay]));
const variance = (x) => sum(x.map((v) => (v - sum(x) / x.length) ** 2)) / x.length;
const area = (curve) => sum(curve.slice(1).map((v, i) => (v + curve[i]) / 2)) / curve.length;
const within = (distance) => (largest) => largest <= distance;
const rangeBelow = (tol) => (a, b) => a + b > 0 && (a - b) / (a + b) < tol;

function definedEntropy(x, m, delay, matches) {
  const [short, long] = [templates(x, m, delay).slice(0, -1), templates(x, m + 1, delay)].map((set) => {
    const pairs = set.flatMap((p, i) => set.slice(0, i).map((q) => p.map((v, k) => Math.abs(v - q[k]))));
    return pairs.filter((gaps) => matches(Math.max(...gaps), Math.min(...gaps))).length / pairs.length;
  });
  return short === 0 ? -Infinity : -Math.log(long / short);
}

function definedPermutationEntropy(x, m, delay, weigh) {
  const weights = {};
  for (const template of templates(x, m, delay)) {
    const pattern = [...template.keys()].sort((i, j) => template[i] - template[j] || i - j).join();
    weights[pattern] = (weights[pattern] ?? 0) + weigh(template);
  }
  const shares = Object.values(weights).map((weight, _, all) => weight / sum(all));
  return -sum(shares.map((p) => (p === 0 ? 0 : p * Math.log2(p)))) / Math.log2([1, 1, 2, 6, 24, 120][m]);
}

const series = fc.oneof(
  tiedSeries(16, 40),
  fc.integer({ min: 1, max: 999 }).map((seed) => noise(1, 30, seed)[0]),
);
const upTo = (max, min = 1) => fc.integer({ min, max });

test("sample entropy follows its definition", () => {
  fc.assert(
    fc.property(series, upTo(3), upTo(4), fc.constantFrom(0.21, 0.53, 1.37), (x, m, delay, tol) => {
      expectClose(
        [sampleEntropy(x, { m, delay, tol })],
        [definedEntropy(x, m, delay, within(tol * Math.sqrt(variance(x))))],
      );
    }),
  );
});

test("the sample entropy of uniform noise is −ln of the chance that two samples are close", () => {
  const width = 0.5 / Math.sqrt(12);
  expect(sampleEntropy(noise(1, 1500)[0], { m: 2, delay: 1, tol: 0.5 })).toBeCloseTo(
    -Math.log(2 * width - width ** 2),
    1,
  );
});

test("samples exactly the tolerance apart match", () => {
  expect(sampleEntropy(of(1, -1, -1, 1, 1, 1, -1, -1), { m: 2, delay: 1, tol: 2 })).toBe(0);
});

test("no short match gives −∞, and no long match +∞", () => {
  const params = { m: 1, delay: 1, tol: 0.01 };
  expect([sampleEntropy(of(1, 2, 3, 4), params), sampleEntropy(of(1, 2, 1, 4), params)]).toEqual([-Infinity, Infinity]);
});

test("multiscale entropy keeps the original tolerance and drops the scales that are not finite", () => {
  fc.assert(
    fc.property(series, upTo(2), upTo(5), fc.constantFrom(0.21, 0.53), (x, m, scale, tol) => {
      const curve = Array.from({ length: scale }, (_, i) => i + 1)
        .map((s) => generate(Math.floor(x.length / s), (block) => sum(x.slice(block * s, (block + 1) * s)) / s))
        .map((coarse) => definedEntropy(coarse, m, 1, within(tol * Math.sqrt(variance(x)))));
      expectClose([multiscaleEntropyAuc(x, { m, tol, scale })], [area(curve.filter(Number.isFinite))]);
    }),
  );
  expect(
    multiscaleEntropyAuc(
      generate(12, (t) => t),
      { m: 2, tol: 0.01, scale: 2 },
    ),
  ).toBeNaN();
});

test("range entropy follows its definition, also where distances equal the tolerance", () => {
  fc.assert(
    fc.property(series, upTo(3), upTo(4), fc.constantFrom(0.2, 0.5, 1, 1.5), (x, m, delay, tol) => {
      expectClose([rangeEntropy(x, { m, delay, tol })], [definedEntropy(x, m, delay, rangeBelow(tol))]);
    }),
  );
});

test("range entropy subtracts no match of a template with itself", () => {
  // The short pairs are at 1/3, 1/4 and 1/5, and the long ones at 1/2, 2/5 and 1/3: three matches, then two.
  expectClose([rangeEntropy(of(0, 1, 3, 6, 10), { m: 2, delay: 1, tol: 0.45 })], [Math.log(3 / 2)]);
});

test("the area of range entropy starts from 0 at tolerance 0, whatever the delay", () => {
  fc.assert(
    fc.property(series, upTo(3), upTo(3), fc.constantFrom(1, 3, 4, 10), (x, m, delay, n_r) => {
      const curve = Array.from({ length: n_r }, (_, k) => k && definedEntropy(x, m, delay, rangeBelow(k / n_r)));
      expectClose([rangeEntropyAuc(x, { m, delay, n_r })], [area(curve)]);
    }),
  );
});

test("both permutation entropies follow their definitions", () => {
  fc.assert(
    fc.property(series, upTo(5, 2), upTo(3), (x, m, delay) => {
      expectClose(
        [permutationEntropy(x, { m, delay }), weightedPermutationEntropy(x, { m, delay })],
        [definedPermutationEntropy(x, m, delay, () => 1), definedPermutationEntropy(x, m, delay, variance)],
      );
    }),
  );
});

test("of equal samples the earlier ranks lower", () => {
  expect(permutationEntropy(of(1, 1, 2, 2, 3), { m: 2, delay: 1 })).toBe(0);
  expect(permutationEntropy(of(3, 3, 2, 2, 1), { m: 2, delay: 1 })).toBe(1);
});

const params = { m: 2, delay: 3, tol: 0.5, scale: 4, n_r: 10 };

describe.each([
  [sampleEntropy, 0, 8],
  [multiscaleEntropyAuc, 0, 12],
  [rangeEntropy, 0, 8],
  [rangeEntropyAuc, 0, 8],
  [permutationEntropy, 0, 4],
  [weightedPermutationEntropy, NaN, 4],
])("%p", (measure, ofConstant, shortest) => {
  test(`is NaN for an empty region and ${ofConstant} for a constant one`, () => {
    const values = [filled(30, NaN), filled(30, 0.1), nearlyConstant(30)].map((x) => measure(x, params));
    expect(values).toEqual([NaN, ofConstant, ofConstant]);
  });

  test(`needs ${shortest} volumes, and leaves them alone`, () => {
    const [x] = noise(1, shortest);
    measure(x, params);
    expect(x).toEqual(noise(1, shortest)[0]);
    expect(() => measure(x.slice(1), params)).toThrow(refusal("bad-input", new RegExp(`at least ${shortest} volumes`)));
  });

  test("refuses a fractional m", () => {
    expect(() => measure(noise(1, 30)[0], { ...params, m: 2.5 })).toThrow(refusal("bad-request", /m must be a whole/));
  });
});

test("parameters without a meaning are refused", () => {
  const [x] = noise(1, 100);
  expect(() => sampleEntropy(x, { ...params, tol: 0 })).toThrow(refusal("bad-request", /tol must be a positive/));
  expect(() => rangeEntropy(x, { ...params, delay: 0 })).toThrow(refusal("bad-request", /delay must/));
  expect(() => rangeEntropyAuc(x, { ...params, n_r: 1e9 })).toThrow(refusal("too-large", /n_r/));
  expect(() => permutationEntropy(x, { ...params, m: 1 })).toThrow(refusal("bad-request", /at least 2/));
  expect(() => permutationEntropy(x, { ...params, m: 19 })).toThrow(refusal("bad-request", /at most 18/));
});
