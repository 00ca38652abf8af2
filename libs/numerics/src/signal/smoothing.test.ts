import fc from "fast-check";
import { planSmoothing } from "./smoothing.js";
import { largestDifference, mean, noise, range, refusal } from "./testing/series.js";

const triple = (arbitrary) => fc.tuple(arbitrary, arbitrary, arbitrary);
const shapes = triple(fc.integer({ min: 1, max: 11 }));
const sizes = triple(fc.constantFrom(1, 2, 3.5));
const widths = triple(fc.constantFrom(null, 0, 0.1, 3, 6, 20));
const volumeOf = ([nx, ny, nz]) => Float32Array.from(noise(nx * ny * nz, 1));
const indexOf = ([nx, ny], [i, j, k]) => i + nx * (j + ny * k);
const placesOf = ([nx, ny, nz]) =>
  range(nx * ny * nz).map((v) => [v % nx, Math.floor(v / nx) % ny, Math.floor(v / (nx * ny))]);

function plainGaussian(volume, shape, axis, sigma) {
  if (sigma === 0) return volume;
  const radius = Math.floor(4 * sigma + 0.5);
  const mirror = (i) => (i < 0 ? mirror(-1 - i) : i >= shape[axis] ? mirror(2 * shape[axis] - 1 - i) : i);
  return placesOf(shape).map((place) => {
    let [sum, total] = [0, 0];
    for (let k = -radius; k <= radius; k++) {
      const weight = Math.exp(-(k * k) / (2 * sigma * sigma));
      sum += weight * volume[indexOf(shape, place.with(axis, mirror(place[axis] + k)))];
      total += weight;
    }
    return sum / total;
  });
}

test("a Gaussian agrees with SciPy", () => {
  // scipy.ndimage.gaussian_filter(volume, fwhm / sqrt(8 ln 2) / sizes), with the first axis fastest
  const expected = [4.428419300242679, 8.998458096548388, 9.310932095604995, 3.6850834768338068];
  const smoothing = planSmoothing([5, 4, 3], [2, 3, 2.5], [4, 5, 12]);
  const result = smoothing.apply(Float32Array.from(range(60), (v) => v ** 2 % 19));
  expect(
    largestDifference(
      [0, 7, 31, 59].map((v) => result[v]),
      expected,
    ),
  ).toBeLessThan(1e-6);
  expect(smoothing.radius).toEqual([3, 3, 8]);
});

test("a Gaussian agrees with plain convolution and conserves the sum, on grids of any size", () => {
  fc.assert(
    fc.property(shapes, sizes, widths, (shape, size, fwhm) => {
      const volume = volumeOf(shape);
      const sigma = (axis) => (fwhm[axis] ?? 0) / Math.sqrt(8 * Math.log(2)) / size[axis];
      const expected = range(3).reduce((values, axis) => plainGaussian(values, shape, axis, sigma(axis)), volume);
      const result = planSmoothing(shape, size, fwhm).apply(volume);
      expect(largestDifference(result, expected)).toBeLessThan(2e-7);
      expect(mean(result)).toBeCloseTo(mean(volume), 6);
    }),
  );
});

test("the order in which the axes are stored does not matter", () => {
  fc.assert(
    fc.property(shapes, sizes, widths, fc.shuffledSubarray([0, 1, 2], { minLength: 3 }), (shape, size, fwhm, order) => {
      const permute = (values) => order.map((axis) => values[axis]);
      const transpose = (volume) => {
        const result = new Float32Array(volume.length);
        placesOf(shape).forEach((place, v) => (result[indexOf(permute(shape), permute(place))] = volume[v]));
        return result;
      };
      const result = planSmoothing(permute(shape), permute(size), permute(fwhm)).apply(transpose(volumeOf(shape)));
      const expected = transpose(planSmoothing(shape, size, fwhm).apply(volumeOf(shape)));
      expect(largestDifference(result, expected)).toBeLessThan(2e-7);
    }),
  );
});

test("fast smoothing adds a fifth of each face neighbour inside the grid, and divides by 2.2", () => {
  fc.assert(
    fc.property(shapes, (shape) => {
      const volume = volumeOf(shape);
      const at = (place) => (place.every((i, axis) => i >= 0 && i < shape[axis]) ? volume[indexOf(shape, place)] : 0);
      const expected = placesOf(shape).map((place) => {
        const faces = range(3).flatMap((axis) => [-1, 1].map((step) => at(place.with(axis, place[axis] + step))));
        return (at(place) + 0.2 * 6 * mean(faces)) / 2.2;
      });
      expect(largestDifference(planSmoothing(shape, [1, 2, 3], "fast").apply(volume), expected)).toBeLessThan(1e-7);
    }),
  );
});

test.each([6, "fast"])("an image of whole numbers is not truncated, and spreads as far as the radius (%s)", (fwhm) => {
  const shape = [15, 15, 15];
  const counts = new Uint8Array(15 ** 3).with(indexOf(shape, [7, 7, 7]), 1);
  const smoothing = planSmoothing(shape, [2, 3, 4], fwhm);
  const result = smoothing.apply(Float32Array.from(counts));
  expect(mean(result) * result.length).toBeCloseTo(1, 6);
  const reached = placesOf(shape).filter((_, v) => result[v] > 0);
  expect(range(3).map((axis) => Math.max(...reached.map((place) => place[axis] - 7)))).toEqual(smoothing.radius);
});

test.each([6, "fast", null])("non-finite values count as 0, and the input is untouched (%s)", (fwhm) => {
  const shape = [3, 5, 3];
  const spoilt = () => volumeOf(shape).with(0, NaN).with(20, Infinity).with(44, -Infinity);
  const [input, smoothing] = [spoilt(), planSmoothing(shape, [2, 2, 2], fwhm)];
  expect(smoothing.apply(input)).toEqual(smoothing.apply(input.map((x) => (Number.isFinite(x) ? x : 0))));
  expect(input).toEqual(spoilt());
});

test.each([[0], [null], [[0, null, 0]]])("a width of %j gives an exact copy", (fwhm) => {
  const volume = volumeOf([9, 2, 5]);
  const result = planSmoothing([9, 2, 5], [2, 2, 2], fwhm).apply(volume);
  expect(result).toEqual(volume);
  expect(result).not.toBe(volume);
});

test("meaningless widths and sizes are refused", () => {
  const shape = [4, 4, 4];
  expect(() => planSmoothing(shape, [2, 2, 2], -1)).toThrow(refusal("bad-request", /0 mm or more, not -1/));
  expect(() => planSmoothing(shape, [2, 2, 2], [6, 6])).toThrow(refusal("bad-request", /has 2 values/));
  expect(() => planSmoothing(shape, [2, 0, 2], 6)).toThrow(refusal("bad-input", /one is 0/));
  expect(() => planSmoothing(shape, [0.002, 2, 2], 6)).toThrow(refusal("too-large", /5096 voxels.*limit is 1000/));
  expect(() => planSmoothing(shape, [2, 2, 2], 6).apply(new Float32Array(63))).toThrow(refusal("bad-input", /64.*63/));
});
