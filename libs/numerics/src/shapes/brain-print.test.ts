import { brainPrint, brainPrintBytes, parseSegmentation } from "./index.js";
import { worstError } from "./testing/dense-spectrum.js";
import { mgh, outcome } from "./testing/files.js";
import { cube, gridOf, joined, meshOf, moved, pointsOf, rectangle, sphere, trianglesOf } from "./testing/meshes.js";

const plain = { num: 5, norm: "none", reweight: false, asymmetry: false };
const segmented = (shape, labelAt, header = {}) =>
  parseSegmentation(mgh({ shape, values: gridOf(shape, labelAt).labels, ...header }), "aseg.mgz");
/** One voxel of each hippocampus. */
const segmentation = segmented([3, 1, 1], (x) => [17, 0, 53][x]);
const cortex = {
  lhWhite: cube(2),
  rhWhite: moved(cube(2), (p) => p.map((x) => 2 * x)),
  lhPial: cube(3),
  rhPial: sphere(2),
};

function column(result, name) {
  const at = result.structures.indexOf(name);
  return {
    eigenvalues: [...result.eigenvalues.filter((_, i) => i % result.structures.length === at)],
    area: result.areas[at],
    volume: result.volumes[at],
    warnings: result.warnings.filter((warning) => warning.startsWith(`${name}: `)).join("\n"),
  };
}
const withWhite = (lhWhite, options = {}) =>
  column(brainPrint({ segmentation, cortex: { ...cortex, lhWhite } }, { ...plain, ...options }), "lh-white-2d");
const failed = (reason, num = plain.num) => ({
  eigenvalues: Array(num).fill(NaN),
  area: NaN,
  volume: NaN,
  warnings: expect.stringMatching(reason),
});

test("there are 30 structures and 12 pairs, and the cortex adds 4 and 2", () => {
  const without = brainPrint({ segmentation }, { ...plain, asymmetry: true });
  const all = brainPrint({ segmentation, cortex }, { ...plain, asymmetry: true });
  expect([without.structures.length, without.distances.pairs.length]).toEqual([30, 12]);
  expect([0, 5, 6, 17, 18].map((i) => all.structures[i])).toEqual([
    "CorpusCallosum",
    "Brain-Stem",
    "Left-Striatum",
    "Left-VentralDC",
    "Right-Striatum",
  ]);
  expect(all.structures).toEqual([...without.structures, "lh-white-2d", "rh-white-2d", "lh-pial-2d", "rh-pial-2d"]);
  expect(all.distances.pairs).toEqual([...without.distances.pairs, "lh-white-2d_rh-white-2d", "lh-pial-2d_rh-pial-2d"]);
  expect(brainPrint({ segmentation }, plain).distances).toBeUndefined();
});

test("a voxel of 2 mm has the area, volume and spectrum of a regular octahedron", () => {
  const geometry = [2, 2, 2, -1, 0, 0, 0, 0, -1, 0, 1, 0, 5, 6, 7];
  const result = brainPrint({ segmentation: segmented([1, 1, 1], () => 54, { geometry }) }, { ...plain, num: 6 });
  const { eigenvalues, area, volume, warnings } = column(result, "Right-Amygdala");
  // With edges of √2 and adjacency eigenvalues a = 4, 0, -2, λ = 4 (4 - a) / (4 + a).
  expect(worstError(eigenvalues, [0, 4, 4, 4, 12, 12])).toBeLessThan(1e-12);
  expect(area).toBeCloseTo(4 * Math.sqrt(3), 12);
  expect(volume).toBeCloseTo(4 / 3, 12);
  expect(warnings).toBe("");
});

test("a composite structure joins its labels, and only the largest piece counts", () => {
  const result = brainPrint({ segmentation: segmented([5, 1, 1], (x) => [26, 0, 11, 12, 26][x]) }, plain);
  expect(column(result, "Left-Striatum").volume).toBeCloseTo(1 / 6 + 2 / 2, 12);
  expect(column(result, "Left-Accumbens-area").volume).toBeCloseTo(1 / 6, 12);
});

test("a structure in scattered specks gets a warning", () => {
  const result = brainPrint({ segmentation: segmented([9, 1, 1], (x) => (x % 2) * 17) }, plain);
  expect(column(result, "Left-Hippocampus").warnings).toMatch("largest of 4 pieces, with 6 of 24 vertices");
});

test.each([
  ["surface", 54],
  ["geometry", 54],
  ["volume", 9],
])("norm %s multiplies a cube of side 3 by %i, and reweighting divides by the rank", (norm, factor) => {
  const { eigenvalues } = withWhite(cube(3));
  expect(
    worstError(
      withWhite(cube(3), { norm }).eigenvalues,
      eigenvalues.map((v) => v * factor),
    ),
  ).toBeLessThan(1e-12);
  const reweighted = withWhite(cube(3), { norm, reweight: true });
  expect(
    worstError(
      reweighted.eigenvalues,
      eigenvalues.map((v, k) => (v * factor) / (k + 1)),
    ),
  ).toBeLessThan(1e-12);
  expect([reweighted.area, reweighted.volume]).toEqual([54, 27]);
});

test("a distance is between the final eigenvalues, and is NaN if a side is", () => {
  const run = (options) =>
    brainPrint({ segmentation, cortex }, { ...plain, asymmetry: true, reweight: true, ...options });
  const distance = ({ distances }, pair) => distances.values[distances.pairs.indexOf(pair)];
  const result = run({});
  // The right surface is the left one doubled, so its eigenvalues are a quarter as large.
  const expected = 0.75 * Math.hypot(...column(result, "lh-white-2d").eigenvalues);
  expect(distance(result, "lh-white-2d_rh-white-2d")).toBeCloseTo(expected, 10);
  expect(distance(run({ norm: "volume" }), "lh-white-2d_rh-white-2d")).toBeCloseTo(0, 10);
  expect(distance(result, "Left-Hippocampus_Right-Hippocampus")).toBeCloseTo(0, 10);
  expect(distance(run({ num: 19, norm: "none" }), "Left-Hippocampus_Right-Hippocampus")).toBeNaN();
});

test("a structure that is absent or too small is NaN with a warning, and the others are computed", () => {
  const result = brainPrint({ segmentation, cortex }, { ...plain, num: 7 });
  expect(column(result, "3rd-Ventricle")).toEqual(failed(/aseg.mgz has no voxel of it \(aseg 14, 24\)/, 7));
  expect(column(result, "Left-Hippocampus")).toEqual(failed(/6 vertices, too few for 7 eigenvalues/, 7));
  expect(column(result, "lh-pial-2d")).toMatchObject({ area: 54, volume: 27, warnings: "" });
});

test("an open surface has a volume of 0, and cannot be normalised by it", () => {
  expect(withWhite(rectangle(3, 2))).toMatchObject({
    area: 6,
    volume: 0,
    warnings: expect.stringMatching("not closed"),
  });
  expect(withWhite(rectangle(3, 2), { norm: "volume" })).toEqual(failed(/not closed, so there is no volume/));
});

test("a closed surface pressed flat cannot be normalised by volume", () => {
  const pressed = moved(sphere(2), ([x, y]) => [x, y, 0.3 * x + 0.7 * y]);
  expect(withWhite(pressed, { norm: "volume" })).toEqual(failed(/encloses nothing/));
});

test.each([0, 1e200])("a surface scaled by %d has no usable area, and is NaN", (scale) => {
  expect(withWhite(moved(cube(2), (point) => point.map((x) => x * scale)))).toEqual(failed(/its area is/));
});

test("a cortical surface keeps all its pieces, with a warning", () => {
  const { eigenvalues, area, warnings } = withWhite(
    joined(
      cube(1),
      moved(cube(2), (point) => point.map((x) => x + 5)),
    ),
  );
  expect(eigenvalues.map(Math.sign)).toEqual([0, 0, 1, 1, 1]);
  expect(area).toBe(30);
  expect(warnings).toMatch("2 separate pieces");
});

test("a triangle that names a vertex twice changes nothing", () => {
  expect(withWhite(meshOf(pointsOf(cube(2)), [...trianglesOf(cube(2)), [3, 3, 20]]))).toEqual(withWhite(cube(2)));
});

test("a header without geometry gets a warning", () => {
  const { warnings } = brainPrint({ segmentation: segmented([1, 1, 1], () => 17, { flag: 0 }) }, plain);
  expect(warnings[0]).toMatch(/^aseg.mgz: .*1 mm/);
});

test("the input is not changed", () => {
  const contents = () => [segmentation.labels, ...Object.values(cortex).flatMap(Object.values)].map(String);
  const before = contents();
  brainPrint({ segmentation, cortex }, { num: 6, norm: "volume", reweight: true, asymmetry: true });
  expect(contents()).toEqual(before);
});

test("a segmentation with none of the structures is an error", () => {
  const { refusal } = outcome(() => brainPrint({ segmentation: segmented([2, 2, 2], (x) => x), cortex }, plain));
  expect(refusal).toMatch(/^bad-input aseg.mgz: none of its 8 voxels/);
});

test.each([0, 2.5, 1001, NaN])("a num of %d is an error", (num) => {
  expect(outcome(() => brainPrint({ segmentation }, { ...plain, num })).refusal).toMatch(/^bad-request .*1 to 1000/);
});

test("a surface that would not fit the solver is refused by name", () => {
  const rhPial = { ...cube(1), vertices: new Float64Array(3 * 400_000) };
  const { refusal } = outcome(() =>
    brainPrint({ segmentation, cortex: { ...cortex, rhPial } }, { ...plain, num: 1000 }),
  );
  expect(refusal).toMatch(/^too-large rh-pial-2d: 1000 eigenvalues of 400000 vertices .*Lower num/);
});

test("the memory estimate covers the vectors, and is some hundreds of MiB for a usual cortex", () => {
  expect(brainPrintBytes(140_000, 200) - brainPrintBytes(140_000, 50)).toBeGreaterThan(8 * 140_000 * 2 * 150);
  expect(brainPrintBytes(140_000, 50)).toBeLessThan(512 * 2 ** 20);
});
