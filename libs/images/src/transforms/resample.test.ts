import { applyAffine, resampleCubic, voxelCount } from "@fornix/images";
import { seededRandom } from "@fornix/numerics/random";
import { chain, planResampling, resampleFrames, resampleLabels, resampleVolume } from "./index.js";
import { affinePull } from "./pull.js";
import { volumeOf } from "./testing/files.js";

const ID = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0];
const gridOf = (shape, affine = ID) => ({ shape, affine });
const random = seededRandom(3);
const noise = (shape) => volumeOf(shape, () => random.noise());
const worstGap = (a, b) => a.reduce((worst, value, v) => Math.max(worst, Math.abs(value - b[v])), 0);

/** A volume's values at some fractional indices. */
function valuesAt(points, volume, source, method, conventions) {
  const warpTo = ([x, y, z]) => ({
    pull: chain([]),
    source,
    target: gridOf([1, 1, 1], [1, 0, 0, x, 0, 1, 0, y, 0, 0, 1, z]),
    conventions,
  });
  return points.map((point) => resampleVolume(warpTo(applyAffine(source.affine, point)), volume, method)[0]);
}
const alongX = (positions) => positions.map((x) => [x, 0, 0]);

describe("the edge and ties", () => {
  const row = Float32Array.of(1, 2, 3);
  const [rightwards, leftwards] = [gridOf([3, 1, 1]), gridOf([3, 1, 1], [-1, ...ID.slice(1)])];

  test("ITK finds values for half a voxel beyond the outermost centres, and FSL does not", () => {
    const points = alongX([-0.51, -0.5, -0.01, 0, 2, 2.01, 2.49, 2.5]);
    expect(valuesAt(points, row, leftwards, "nearest", "ants")).toEqual([0, 1, 1, 1, 3, 3, 3, 0]);
    expect(valuesAt(points, row, leftwards, "linear", "ants")).toEqual([0, 1, 1, 1, 3, 3, 3, 0]);
    expect(valuesAt(points, row, leftwards, "nearest", "fsl")).toEqual([0, 0, 0, 1, 3, 0, 0, 0]);
  });

  test("a tie goes to the higher index, but for FSL on an axis that it reverses", () => {
    const tie = (grid, conventions) => valuesAt(alongX([0.5]), row, grid, "nearest", conventions)[0];
    expect([tie(rightwards, "ants"), tie(leftwards, "fsl"), tie(rightwards, "fsl")]).toEqual([2, 2, 1]);
  });

  test("a point with no answer is 0, and an image that misses the source still asks for a voxel", () => {
    const warp = { pull: (points) => points.fill(NaN), source: rightwards, target: rightwards, conventions: "fsl" };
    expect([...resampleLabels(warp, row)]).toEqual([0, 0, 0]);
    expect([...resampleVolume(warp, row, "spline")]).toEqual([0, 0, 0]);
    expect(planResampling(warp, "sinc").needed).toHaveLength(1);
  });
});

describe("the smooth methods", () => {
  const shape = [9, 7, 6];
  const source = gridOf(shape);
  const volume = noise(shape);
  const scattered = (margin) =>
    Array.from({ length: 40 }, () => shape.map((length) => -margin + (length - 1 + 2 * margin) * random.uniform()));

  test.each(["linear", "spline", "sinc"])("%s passes through the voxels' own values", (method) => {
    for (const lengths of [shape, [1, 2, 3], [40, 3, 1]]) {
      const [grid, values] = [gridOf(lengths), noise(lengths)];
      const result = resampleVolume(
        { pull: chain([]), source: grid, target: grid, conventions: "ants" },
        values,
        method,
      );
      // Only at the edge does the spline differ, since it repeats the last coefficient there.
      const inner = volumeOf(lengths, (...at) =>
        at.every((i, axis) => lengths[axis] < 2 || (i > 0 && i < lengths[axis] - 1)),
      );
      const judged = (array) => array.filter((_, v) => method !== "spline" || inner[v]);
      expect(worstGap(judged(result), judged(values))).toBeLessThan(3e-6);
    }
  });

  test("linear reproduces a plane", () => {
    const plane = (x, y, z) => 3 * x - 2 * y + z;
    const points = scattered(0);
    const expected = points.map((point) => plane(...point));
    expect(worstGap(valuesAt(points, volumeOf(shape, plane), source, "linear", "fsl"), expected)).toBeLessThan(1e-5);
  });

  test("sinc is the sum that defines Lanczos' window, with zeros beyond the grid", () => {
    const sinc = (t) => (t === 0 ? 1 : Math.sin(Math.PI * t) / (Math.PI * t));
    const weight = (t) => (Math.abs(t) < 3 ? sinc(t) * sinc(t / 3) : 0);
    const points = [...scattered(0.5), [3 - 1e-9, 2 + 1e-9, 4]];
    const expected = points.map(([x, y, z]) =>
      volumeOf(shape, (i, j, k) => weight(x - i) * weight(y - j) * weight(z - k)).reduce(
        (sum, w, v) => sum + w * volume[v],
        0,
      ),
    );
    expect(worstGap(valuesAt(points, volume, source, "sinc", "ants"), expected)).toBeLessThan(3e-6);
  });

  test("spline agrees with the double-precision spline inside", () => {
    const target = gridOf([8, 6, 5], [0.7, 0.1, 0, 1.1, 0, 0.6, 0.1, 1.2, 0.05, 0, 0.6, 1.05]);
    const result = resampleVolume({ pull: chain([]), source, target, conventions: "fsl" }, volume, "spline");
    expect(worstGap(result, resampleCubic(Float64Array.from(volume), source, target))).toBeLessThan(3e-6);
  });

  test("beyond the grid, spline repeats the last coefficient", () => {
    // The samples 0 and 6 have the mirrored coefficients -6 and 12. At voxel 0 the weights are 1/6, 4/6 and 1/6.
    expect(valuesAt(alongX([0, 1]), Float32Array.of(0, 6), gridOf([2, 1, 1]), "spline", "fsl")).toEqual([
      expect.closeTo(-3, 5),
      expect.closeTo(9, 5),
    ]);
  });

  test.each(["linear", "spline", "sinc"])(
    "to %s a voxel that is not finite is 0, but NaN where it is nearest",
    (method) => {
      const warp = {
        pull: affinePull([1, 0, 0, 0.3, 0, 1, 0, 0, 0, 0, 1, 0]),
        source,
        target: source,
        conventions: "ants",
      };
      const expected = resampleVolume(warp, volume.with(100, 0).with(200, 0), method).with(100, NaN).with(200, NaN);
      expect(resampleVolume(warp, volume.with(100, NaN).with(200, -Infinity), method)).toEqual(expected);
    },
  );
});

describe.each(["nearest", "linear", "spline", "sinc"])("%s, for a few voxels", (method) => {
  const source = gridOf([60, 10, 9]);
  const bend = (points) => points.forEach((value, p) => (points[p] = value + 0.8 * Math.sin(value + (p % 3))));
  const wanted = Uint32Array.of(2415, 2416, 2481, 3018);

  test("asks for part of the source, finds each position once, and gives what the whole would", async () => {
    let pulled = 0;
    const counting = (points) => (pulled += points.length / 3);
    const warp = { pull: bend, source, target: source, conventions: "ants" };
    const resampling = planResampling({ ...warp, pull: chain([bend, counting]) }, method, wanted);
    const { needed } = resampling;
    expect(needed.length).toBeLessThan(voxelCount(source) * (method === "spline" ? 0.75 : 0.2));

    const volumes = Array.from({ length: 7 }, () => noise(source.shape));
    async function* frames() {
      for (const [firstVolume, count] of [
        [0, 5],
        [5, 2],
      ]) {
        const values = volumes
          .slice(firstVolume, firstVolume + count)
          .flatMap((all) => Array.from(needed, (v) => all[v]));
        yield { firstVolume, volumes: count, firstVoxel: 0, voxels: needed.length, values: Float32Array.from(values) };
      }
    }
    const expected = volumes.map((all) => resampleVolume(warp, all, method).filter((_, v) => wanted.includes(v)));
    for (const availableBytes of [0, Infinity]) {
      const gaps = [];
      for await (const frame of resampleFrames(resampling, frames(), availableBytes)) {
        gaps[frame.firstVolume] = worstGap(expected[frame.firstVolume], frame.values);
      }
      expect(gaps).toEqual(volumes.map(() => expect.closeTo(0, 6)));
    }
    expect(pulled).toBe(wanted.length);
  });
});
