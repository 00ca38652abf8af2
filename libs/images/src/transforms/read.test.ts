import { gzipSync } from "node:zlib";
import { tooLarge } from "@fornix/errors";
import { niftiHeaderBytes } from "@fornix/images";
import { seededRandom } from "@fornix/numerics/random";
import { geometryOf, movePoints, buildPull, readTransform } from "./index.js";
import {
  COMPOSITE,
  flirtText,
  fslCoefficients,
  fslField,
  itkHdf5,
  itkMatlab,
  itkNiftiField,
  itkShift,
  itkText,
} from "./testing/files.js";

async function moved(content, point, images = undefined) {
  return movePoints(buildPull(await readTransform("file", Buffer.from(content)), images), [point])[0];
}
const near = (point) => point.map((value) => expect.closeTo(value, 5));
const NOWHERE = [NaN, NaN, NaN];

const ID = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0];
const RAS = { shape: [6, 5, 4], affine: [2, 0, 0, -4, 0, 2, 0, -6, 0, 0, 2, 10] };
const LAS = { shape: [6, 5, 4], affine: [-2, 0, 0, 6, 0, 2, 0, -6, 0, 0, 2, 10] };
const between = (src, dst) => ({ src: geometryOf({ grid: src }), dst: geometryOf({ grid: dst }) });

/** A quarter turn about z around (1, 2, 3), then a shift of (10, 20, 30), all in LPS. */
const TURN = {
  type: "AffineTransform_double_3_3",
  parameters: [0, -1, 0, 1, 0, 0, 0, 0, 1, 10, 20, 30],
  fixed: [1, 2, 3],
};
const DOUBLE = { ...TURN, parameters: [2, 0, 0, 0, 2, 0, 0, 0, 2, 0, 0, 0], fixed: [0, 0, 0] };
/** Two nodes, 2 mm apart along the LPS y axis from (1, 1, 1), which push by (1, 0, 0) and (3, 0, 0.1). */
const FIELD = {
  type: "DisplacementFieldTransform_double_3_3",
  parameters: [1, 0, 0, 3, 0, 0.1],
  fixed: [2, 1, 1, 1, 1, 1, 2, 5, 5, 0, -1, 0, 1, 0, 0, 0, 0, 1],
};

describe("ITK's files", () => {
  test.each([
    ["text", () => itkText(TURN)],
    ["text from Windows", () => Buffer.from(`\ufeff${itkText(TURN).toString().replaceAll("\n", "\r\n")}`, "utf16le")],
    ["MATLAB in float64", () => itkMatlab(TURN)],
    ["MATLAB in float32", () => itkMatlab({ ...TURN, type: "MatrixOffsetTransformBase_float_3_3" }, Float32Array)],
    ["HDF5", () => itkHdf5([TURN])],
    ["old HDF5", () => itkHdf5([COMPOSITE, TURN], { spelling: "Tranform", dtype: "<f" })],
  ])("an affine in %s turns about its centre, in LPS", async (_, content) => {
    // (-2, -2, 5) is (2, 2, 5) in LPS: (1, 0, 2) from the centre, (0, 1, 2) once turned, and (11, 23, 35) in the end.
    expect(await moved(await content(), [-2, -2, 5])).toEqual(near([-11, -23, 35]));
  });

  test("a point takes a composite's members from the last to the first, and HDF5's in numeric order", async () => {
    const shift = { type: "TranslationTransform_double_3_3", parameters: [0, 0, 1], fixed: [] };
    expect(await moved(itkText(COMPOSITE, DOUBLE, shift), [0, 0, 1])).toEqual(near([0, 0, 4]));
    expect(await moved(itkText(COMPOSITE, shift, DOUBLE), [0, 0, 1])).toEqual(near([0, 0, 3]));
    const members = [COMPOSITE, ...Array(9).fill(itkShift([0, 0, 1])), DOUBLE];
    expect(await moved(await itkHdf5(members), [0, 0, 1])).toEqual(near([0, 0, 11]));
  });

  test("Euler angles turn about y, x and z, or with the flag about x, y and z", async () => {
    const euler = (flag) =>
      itkText({
        type: "Euler3DTransform_double_3_3",
        parameters: [Math.PI / 2, Math.PI / 2, 0, 0, 0, 0],
        fixed: [0, 0, 0, flag],
      });
    // In LPS, z goes to x about y and stays there; or to -y about x and stays there.
    expect(await moved(euler(0), [0, 0, 1])).toEqual(near([-1, 0, 0]));
    expect(await moved(euler(1), [0, 0, 1])).toEqual(near([0, 1, 0]));
  });

  test("a field is linear between nodes, level for half a node beyond them, and then 0", async () => {
    const file = await itkHdf5([FIELD]);
    expect(await moved(file, [-1, -2, 1])).toEqual(near([-3, -2, 1.05]));
    expect(await moved(file, [-1, 0, 1])).toEqual(near([-2, 0, 1]));
    expect(await moved(file, [-1, -3.99, 1])).toEqual(near([-4, -3.99, 1.1]));
    expect(await moved(file, [-1, -4, 1])).toEqual(near([-1, -4, 1]));
  });

  test("a field keeps double precision, and takes half the memory if it has none", async () => {
    const exact = await readTransform("file", await itkHdf5([FIELD]));
    expect(movePoints(exact.pull, [[-1, -3, 1]])[0][2]).toBe(1.1);
    const rounded = await readTransform(
      "file",
      await itkHdf5([{ ...FIELD, parameters: FIELD.parameters.map(Math.fround) }]),
    );
    expect([exact.bytes, rounded.bytes]).toEqual([48, 24]);
  });

  test("a field that is read in several pieces is whole", async () => {
    const parameters = new Float64Array(3 * 400_000).map((_, i) => (i % 3 === 2 ? (i - 2) / 3 + (i > 1.1e6) / 10 : 0));
    const file = await itkHdf5([
      { ...FIELD, parameters, fixed: [400_000, 1, 1, 0, 0, 0, 1, 1, 1, 1, 0, 0, 0, 1, 0, 0, 0, 1] },
    ]);
    const points = [5, 349_525, 399_999].map((node) => [-node, 0, 0]);
    const { pull } = await readTransform("file", file);
    expect(movePoints(pull, points).map(([, , z]) => z)).toEqual([5, 349_525, 399_999.1]);
  });

  test.each([1007, 1006, 0])("a NIfTI field with the intent code %d has its vectors the right way", async (intent) => {
    const file = gzipSync(itkNiftiField(LAS, ([x, y]) => [x / 2, y / 4, 1], intent));
    expect(await moved(file, [1, -1, 13])).toEqual(near([1.5, -1.25, 14]));
  });
});

describe("FSL's files", () => {
  const SHIFT = [1, 0, 0, 1, 0, 1, 0, 2, 0, 0, 1, 3];

  test("a matrix runs from source to reference, in scaled voxels whose x always points left", async () => {
    for (const images of [between(RAS, RAS), between(LAS, LAS), between(RAS, LAS)]) {
      expect(await moved(flirtText(SHIFT), [0, 0, 12], images)).toEqual(near([1, -2, 9]));
    }
  });

  test("the identity matrix joins the images' corners, wherever they are in the world", async () => {
    const elsewhere = { ...LAS, affine: [-1, 0, 0, 50, 0, 1, 0, 60, 0, 0, 1, 70] };
    expect(await moved(flirtText(ID), [4, -6, 10], between(elsewhere, LAS))).toEqual(near([48, 60, 70]));
  });

  test.each([
    ["tabs and CRLF", "1\t0\t0\t1.5\r\n0\t1\t0\t2\r\n0\t0\t1\t3\r\n0\t0\t0\t1\r\n\r\n"],
    ["commas", "1,0,0,1.5\n0,1,0,2\n0,0,1,3\n0,0,0,1"],
    ["decimal commas", "1;0;0;1,5\n0;1;0;2\n0;0;1;3\n0;0;0;1"],
    ["hexadecimal numbers", "0x1p+0 0x0p+0 -0x0p+0 0x1.8p+0\n0 1 0 0x1p+1\n0 0 1 0x1.8p+1\n0 0 0 1"],
  ])("a matrix with %s is the same matrix", async (_, text) => {
    expect(await moved(text, [0, 0, 12], between(LAS, LAS))).toEqual(near([1.5, -2, 9]));
  });

  test("a field is relative or absolute by its intent code, else by its values, and has no answer outside", async () => {
    const relative = (i) => [i / 10, 2, 0];
    const absolute = (i, j, k) => [2 * (5 - i) + i / 10, 2 * j + 2, 2 * k];
    // The field's own grid places it, whatever image is given for its space.
    const images = between(RAS, { ...LAS, shape: [9, 9, 9], affine: ID });
    for (const file of [fslField(RAS, relative), fslField(RAS, relative, 0), fslField(RAS, absolute, 0)]) {
      expect(await moved(file, [1, -2, 12], images)).toEqual(near([0.75, 0, 12]));
      expect(await moved(file, [6, 2, 16], images)).toEqual(near([5.5, 4, 16]));
      expect(await moved(file, [6.01, 2, 16], images)).toEqual(NOWHERE);
    }
  });

  test("coefficients add a B-spline to the inverse of their matrix", async () => {
    // A B-spline reproduces a straight line, and knot a lies at voxel (a - 1) × spacing.
    const layout = { knots: [6, 6, 5], spacing: 2, shape: LAS.shape, voxelSize: 2, matrix: SHIFT };
    const file = fslCoefficients(layout, (a) => [0, a - 1, 0.5]);
    expect(await moved(file, [1, -2, 12], between(LAS, LAS))).toEqual(near([2, -4 + 1.25, 9.5]));
    expect(await moved(file, [7, -2, 12], between(LAS, LAS))).toEqual(NOWHERE);
  });
});

describe("a file that cannot be used is refused by name", () => {
  const huge = Buffer.from(itkNiftiField(LAS, () => [0, 0, 0]));
  [1, 2, 3].forEach((axis) => huge.writeInt16LE(500, 40 + 2 * axis));

  test.each([
    ["empty", () => "", /is empty/],
    ["prose", () => "hello", /no format that fornix knows/],
    ["a pointer", () => "/annex/objects/MD5E-s1--0.h5\n", /pointer/],
    ["an image", () => Buffer.concat([niftiHeaderBytes(RAS, 1), Buffer.alloc(480)]), /an image, not a transform/],
    ["head motion", () => itkText(TURN, TURN), /2 separate transforms/],
    ["an unknown type", () => itkText({ ...TURN, type: "BSplineTransform_double_3_3" }), /BSplineTransform_double_3_3/],
    ["two dimensions", () => itkText({ ...TURN, type: "AffineTransform_double_2_2" }), /AffineTransform_double_2_2/],
    ["too few numbers", () => itkText({ ...TURN, parameters: [1, 2] }), /2 parameters, not 12/],
    ["a word for a number", () => itkText({ ...TURN, fixed: [0, "nan", 0] }), /line 5: "nan" is not a number/],
    ["a flat matrix", () => itkText({ ...TURN, parameters: Array(12).fill(1) }), /singular/],
    ["MATLAB cut short", () => itkMatlab(TURN).subarray(0, 100), /cut short/],
    ["HDF5 cut short", async () => (await itkHdf5([TURN])).subarray(0, 3000), /cut short/],
    ["a field with a hole", () => itkHdf5([{ ...FIELD, parameters: [0, NaN, 0, 0, 0, 0] }]), /holds the number NaN/],
    ["a field of another size", () => itkHdf5([{ ...FIELD, parameters: [0, 0, 0] }]), /3 parameters, not 6/],
    ["a field that only claims to be huge", () => huge, /cut short/],
    ["three rows", () => "1 0 0 0\n0 1 0 0\n0 0 1 0\n", /3 rows/],
    ["a transposed matrix", () => "1 0 0 0\n0 1 0 0\n0 0 1 0\n5 0 0 1", /last row/],
    ["quadratic coefficients", () => fslField(RAS, () => [0, 0, 0], 2009), /fnirtfileutils --withaff/],
    ["too many members", () => itkText(COMPOSITE, ...Array(10_000).fill(TURN)), /more than 10000/],
  ])("%s", async (_, content, message) => {
    const error = await readTransform("xfm.file", Buffer.from(await content())).catch((thrown) => thrown);
    expect(error.message).toMatch(message);
    expect(error.message).toContain("xfm.file");
  });

  test("a field that cannot be afforded", async () => {
    for (const file of [await itkHdf5([FIELD]), fslField(RAS, () => [0, 0, 0])]) {
      const checkMemory = (bytes) => {
        if (bytes > 20) throw tooLarge("Too much.");
      };
      await expect(readTransform("xfm.file", file, checkMemory)).rejects.toThrow("Too much.");
    }
  });

  test("an HDF5 field that claims more numbers than its file can hold", async () => {
    const dataset = { name: "TransformParameters", data: new Float32Array(3), chunks: [3], maxshape: [null] };
    const edit = (file) => file.get("TransformGroup/0").create_dataset(dataset).resize([150_000_000]);
    const file = await itkHdf5([{ type: FIELD.type }], { edit });
    await expect(readTransform("xfm.file", file)).rejects.toThrow(/xfm.file is damaged: it is too small/);
  });

  test("an HDF5 file that links to another file", async () => {
    const edit = (file) => file.get("TransformGroup").create_external_link("other.h5", "/TransformGroup/0", "1");
    await expect(readTransform("xfm.file", await itkHdf5([COMPOSITE], { edit }))).rejects.toThrow(
      /xfm.file is damaged/,
    );
  });
});

test.each([
  ["ITK text", () => itkText(COMPOSITE, TURN, FIELD)],
  ["MATLAB", () => itkMatlab(TURN)],
  ["HDF5", () => itkHdf5([COMPOSITE, TURN, FIELD])],
  ["an ITK field", () => itkNiftiField({ ...RAS, shape: [2, 2, 2] }, () => [1, 2, 3])],
  ["a FLIRT matrix", () => flirtText(ID)],
  ["an FSL field", () => fslField({ ...RAS, shape: [2, 2, 2] }, () => [1, 2, 3], 0)],
  [
    "FSL coefficients",
    () =>
      fslCoefficients({ knots: [2, 2, 2], spacing: 2, shape: RAS.shape, voxelSize: 2, matrix: ID }, () => [1, 2, 3]),
  ],
])("%s, damaged at random, is either usable or refused in the user's words", async (_, content) => {
  const sound = Buffer.from(await content());
  const { uniform } = seededRandom(5);
  const upTo = (count) => Math.floor(uniform() * count);
  const used = [...sound.keys()].filter((at) => sound.length < 1000 || sound[at] !== 0);
  const kinds = new Set();
  for (let trial = 0; trial < 120; trial++) {
    const bytes = Buffer.from(sound.subarray(0, trial % 10 === 0 ? upTo(sound.length) : undefined));
    for (let n = upTo(3); n >= 0; n--) bytes[used[upTo(used.length)]] = upTo(256);
    await moved(bytes, [0, 0, 12], between(RAS, RAS)).catch((error) => kinds.add(error.kind ?? error.message));
  }
  kinds.delete("too-large");
  expect([...kinds]).toEqual(["bad-input"]);
  // Nothing is left broken for the next file.
  await expect(readTransform("file", sound)).resolves.toBeDefined();
});
