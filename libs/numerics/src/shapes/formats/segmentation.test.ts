import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { damaged, mgh, outcome } from "../testing/files.js";
import { parseSegmentation } from "./segmentation.js";

const small = { shape: [2, 2, 1], values: [0, 17, 255, 4] };
const refusal = (bytes) => outcome(() => parseSegmentation(bytes, "aseg.mgz")).refusal;

test("a file from nibabel gives back its labels and its affine", () => {
  // gzip.compress(MGHImage(arange(12, dtype="i2").reshape((3, 2, 2), order="F"), affine).to_bytes())
  const file =
    "H4sIAAAAAAACA92Qyw2AMAxDX2j5D9XQyZigKxU2I4EeODABT7JsKzkZECCYuibvEUfSAWpB9e6k/fHa/I3fNvOzQI78A7FFgq3RMzAyMbOwfj1e1e60JUgBAAA=";
  const { shape, labels, affine } = parseSegmentation(Buffer.from(file, "base64"), "aseg.mgz");
  expect(shape).toEqual([3, 2, 2]);
  expect([...labels]).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]);
  expect([...affine]).toEqual([0, -2, 0, 10, 1.5, 0, 0, -20, 0, 0, 3, 30]);
});

test.each(["Uint8", "Int16", "Uint16", "Int32", "Float32"])(
  "%s voxels are read, gzipped or not, tags aside",
  (type) => {
    const file = Buffer.concat([Buffer.from("x"), mgh({ ...small, type }), Buffer.from("tags")]).subarray(1);
    for (const bytes of [file, gzipSync(file)])
      expect([...parseSegmentation(bytes, "any").labels]).toEqual(small.values);
  },
);

test("a long name in the gzip header is passed over", () => {
  const packed = gzipSync(mgh(small));
  packed[3] = 8;
  const named = Buffer.concat([packed.subarray(0, 10), Buffer.from("n".repeat(3000) + "\0"), packed.subarray(10)]);
  expect([...parseSegmentation(named, "any").labels]).toEqual(small.values);
});

test("labels beyond a byte do not wrap round to a structure", () => {
  const file = mgh({ ...small, values: [256 + 17, 1035, -239, 17] });
  expect([...parseSegmentation(file, "any").labels]).toEqual([0, 0, 0, 17]);
});

test("without the geometry flag, voxels are 1 mm whatever follows it", () => {
  const { hasGeometry, affine } = parseSegmentation(mgh({ ...small, flag: 0, geometry: [7, 7, 7] }), "any");
  expect(hasGeometry).toBe(false);
  expect([0, 1, 2].map((axis) => Math.hypot(affine[axis], affine[4 + axis], affine[8 + axis]))).toEqual([1, 1, 1]);
});

test.each([
  ["an empty file", Buffer.alloc(0), /^bad-input aseg.mgz: not a FreeSurfer volume/],
  ["another format", gzipSync(Buffer.alloc(400, 1)), /^bad-input aseg.mgz: not a FreeSurfer volume/],
  ["missing voxels", mgh(small).subarray(0, -1), /^bad-input .*need 300 bytes, and there are 299/],
  ["a gzip stream cut short", gzipSync(mgh(small)).subarray(0, -6), /^bad-input .*damaged or cut short/],
  ["a large header with no data", gzipSync(mgh({ ...small, shape: [512, 512, 512] })), /^bad-input .*cut short/],
  ["absurd dimensions", mgh({ ...small, shape: [2 ** 30, 2 ** 30, 4] }), /^too-large .*limit is 134217728/],
  ["negative dimensions", mgh({ ...small, shape: [-2, -2, 1] }), /^bad-input .*-2 x -2 x 1/],
  ["several frames", mgh({ ...small, frames: 2 }), /^bad-input .*2 frames/],
  ["an unknown voxel type", mgh({ ...small, code: 2 }), /^bad-input .*voxel type 2/],
  ["interpolated labels", mgh({ ...small, type: "Float32", values: [0, 0, 8.5, 17] }), /voxel \(0, 1, 0\) holds 8.5/],
  ["a label of NaN", mgh({ ...small, type: "Float32", values: [0, NaN, 0, 17] }), /voxel \(1, 0, 0\) holds NaN/],
  ["a voxel size of 0", mgh({ ...small, geometry: [1, 0, 1, 1, 0, 0, 0, 1, 0, 0, 0, 1] }), /geometry is damaged/],
  ["parallel axes", mgh({ ...small, geometry: [1, 1, 1, 1, 0, 0, 1, 0, 0, 0, 0, 1] }), /geometry is damaged/],
  ["a decompression bomb", gzipSync(Buffer.concat([mgh(small)], 2 ** 24)), /^too-large aseg.mgz: .*unpacks to more/],
])("%s is refused", (_, bytes, message) => {
  expect(refusal(bytes)).toMatch(message);
});

test("any damage gives a sound segmentation or a refusal that names the file", () => {
  const file = mgh({ ...small, type: "Float32" });
  const files = fc.oneof(
    damaged(file),
    damaged(gzipSync(file)),
    damaged(file).map((bytes) => gzipSync(bytes)),
  );
  fc.assert(
    fc.property(files, (bytes) => {
      const { value, refusal } = outcome(() => parseSegmentation(bytes, "aseg.mgz"));
      if (refusal !== undefined) return /^(bad-input|too-large) aseg\.mgz: /.test(refusal);
      return value.labels.length === value.shape.reduce((a, b) => a * b) && value.affine.every(Number.isFinite);
    }),
    { numRuns: 1500 },
  );
});
