import { projectSeries, standardizeBlock } from "./project.js";

const VOLUMES = 24;
const wave = (k, t) => Math.cos((2 * Math.PI * k * t) / VOLUMES);
const fill = (voxels, valueAt) => ({
  volumes: VOLUMES,
  voxels,
  values: new Float32Array(VOLUMES * voxels).map((_, n) => valueAt(n % voxels, Math.floor(n / voxels))),
});

test.each([1, 3, 4, 9])("products of %i voxels are those of the centred series, whatever their mean", (voxels) => {
  // Small integers, so that float32 holds them exactly beside a mean of ten million.
  const change = (v, t) => ((t * (v + 2)) % 7) - (t % 3);
  const series = [1, 2, 3, 4, 5].map((k) => Float64Array.from({ length: VOLUMES }, (_, t) => 1 + wave(k, t)));
  const { products, squares } = projectSeries(series)(fill(voxels, (v, t) => 1e7 + change(v, t)));
  for (let v = 0; v < voxels; v++) {
    const own = Array.from({ length: VOLUMES }, (_, t) => change(v, t));
    const mean = own.reduce((sum, x) => sum + x) / VOLUMES;
    const dot = (other) => own.reduce((sum, x, t) => sum + (x - mean) * other[t], 0);
    expect(squares[v]).toBeCloseTo(dot(own.map((x) => x - mean)), 10);
    series.forEach((each, i) => expect(products[i * voxels + v]).toBeCloseTo(dot(each), 10));
  }
});

test("a constant voxel gives exact zeros", () => {
  const { products, squares } = projectSeries([new Float64Array(VOLUMES).fill(1)])(fill(1, () => 10000.1));
  expect([...products, ...squares]).toEqual([0, 0]);
});

test("a cosine is standardised to an amplitude of √2, and a constant to 0", () => {
  const values = standardizeBlock(fill(3, (v, t) => 5 + v * wave(2, t)));
  values.forEach((value, n) => expect(value).toBeCloseTo(n % 3 && Math.SQRT2 * wave(2, Math.floor(n / 3)), 5));
});
