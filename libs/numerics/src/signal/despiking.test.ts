import { planDespiking } from "./despiking.js";

const range = (length) => Array.from({ length }, (_, i) => i);
const dot = (a, b) => a.reduce((sum, value, i) => sum + value * b[i], 0);

function median(values) {
  const sorted = [...values].sort((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The definition, word for word. */
function plainDespiker(n, [c1, c2]) {
  const cycles = range(Math.min(50, Math.floor(n / 30 + 0.5))).map((k) => k + 1);
  const curves = [
    ...[0, 1, 2].slice(0, n).map((power) => range(n).map((t) => t ** power)),
    ...cycles.flatMap((k) => [Math.sin, Math.cos].map((wave) => range(n).map((t) => wave((2 * Math.PI * k * t) / n)))),
  ];
  const basis = [];
  const rest = (x) =>
    basis.reduce((left, unit) => {
      const part = dot(left, unit);
      return left.map((value, t) => value - part * unit[t]);
    }, x);
  for (const curve of curves) {
    const direction = rest(rest(curve));
    const norm = Math.hypot(...direction);
    basis.push(direction.map((value) => value / norm));
  }
  const mirror = (t) => (t < 0 ? mirror(-1 - t) : t >= n ? mirror(2 * n - 1 - t) : t);
  return (x) => {
    const medians = x.map((_, t) => median(range(9).map((i) => x[mirror(t + i - 4)])));
    const r = rest(medians).map((left, t) => x[t] - medians[t] + left);
    const sigma = Math.sqrt(Math.PI / 2) * median(r.map(Math.abs));
    if (sigma < 1e-9 * Math.max(...x.map(Math.abs))) return x;
    return x.map((value, t) => {
      const s = Math.abs(r[t]) / sigma;
      return s > c1
        ? value - r[t] + Math.sign(r[t]) * sigma * (c1 + (c2 - c1) * Math.tanh((s - c1) / (c2 - c1)))
        : value;
    });
  };
}

/** Seeded noise with heavy tails, in float32. */
function spiky(length, seed) {
  let state = 7919 * seed + 1;
  const uniform = () => (state = (state * 48271) % 2147483647) / 2147483647;
  return range(length).map((t) => Math.fround(5 * Math.sin(t / 9) + Math.tan(3.1 * (uniform() - 0.5))));
}

function despiked(series, cuts = [2.5, 4]) {
  const [volumes, voxels] = [series[0].length, series.length];
  const values = new Float32Array(volumes * voxels).map((_, i) => series[i % voxels][Math.floor(i / voxels)]);
  const before = values.slice();
  const result = planDespiking(volumes, cuts)({ volumes, voxels, values }).values;
  expect(Buffer.from(values.buffer).equals(Buffer.from(before.buffer))).toBe(true);
  return series.map((each, v) => each.map((_, t) => result[t * voxels + v]));
}

test.each([
  ...[1, 2, 3, 4, 5, 8, 14, 15, 44, 45, 75, 150].map((volumes) => [volumes, 11, [2.5, 4]]),
  [61, 1, [1, 1.5]],
  [62, 21, [0.5, 6]],
  [1530, 3, [2.5, 4]],
])("%i volumes of %i voxels, cut at %j, follow the definition", (volumes, voxels, cuts) => {
  // Whole numbers have ties, in the running median and among the residuals.
  const forms = [(x) => x, (x) => Math.round(1000 + x), (x) => Math.fround(1e-6 * x), (x) => Math.sign(x)];
  const series = range(voxels).map((v) => spiky(volumes, v + 1).map(forms[v % 4]));
  const plain = plainDespiker(volumes, cuts);
  despiked(series, cuts).forEach((found, v) => {
    const expected = plain(series[v]);
    const error = Math.max(...found.map((value, t) => Math.abs(value - expected[t])));
    expect(error).toBeLessThanOrEqual(3e-7 * Math.max(...expected.map(Math.abs)));
  });
});

test("a spike of any size ends at the second cut", () => {
  // A constant running median, and residuals of size 1 at two volumes in three.
  const series = range(90).map((t) => 100 + (t % 3) - 1);
  const [high, low] = despiked([series.with(41, 1e7), series.with(42, -1e4)]);
  const size = 4 * Math.sqrt(Math.PI / 2);
  expect(high).toEqual(series.with(41, expect.closeTo(100 + size, 4)));
  expect(low).toEqual(series.with(42, expect.closeTo(100 - size, 4)));
});

test("voxels without spread or with a gap stay as they are, and do not disturb their neighbours", () => {
  const good = spiky(40, 3);
  const flat = range(40).map(() => 7);
  const idle = [
    flat.map(() => 0),
    flat,
    flat.with(9, 500),
    ...[NaN, Infinity, -Infinity].map((bad) => good.with(20, bad)),
  ];
  const [alone] = despiked([good]);
  expect(alone).not.toEqual(good);
  expect(despiked([...idle, good, ...idle, good])).toEqual([...idle, alone, ...idle, alone]);
});
