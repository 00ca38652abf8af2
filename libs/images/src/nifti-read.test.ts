import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { allVoxels, applyAffine, fileNamesOf, niftiHeaderBytes, openNifti, voxelCount } from "./index.js";
import { AFFINE, damaged, listOf, nifti, niftiParts, refusalOf, sourceOf, TYPES, valuesOf } from "./testing/files.js";

const open = (bytes, most = undefined) => openNifti([sourceOf(bytes, most)]);
const headerOf = (options) => open(nifti(options));
const wholeOf = async (image) => (await listOf(image.wholeVolumes())).flatMap((volume) => [...volume]);
const read = async (bytes) => wholeOf(await open(bytes));
const near = (numbers) => numbers.map((value) => expect.closeTo(value, 5));
const COUNTING = Array.from({ length: 24 }, (_, i) => i);

describe("voxels", () => {
  const EXTREMES = {
    Uint8: [0, 255],
    Int8: [-128, 127],
    Int16: [-32768, 32767],
    Uint16: [1, 65535],
    Int32: [-(2 ** 31), 2 ** 31 - 1],
    Uint32: [1, 2 ** 32 - 1],
    BigInt64: [-(2 ** 53), 2 ** 40 + 1],
    BigUint64: [2 ** 63, 2 ** 40 + 1],
    Float32: [NaN, -Infinity],
    Float64: [Math.PI, -1e-300],
  };

  test.each(Object.keys(TYPES))("%s keeps its extreme values in both versions and byte orders", async (type) => {
    const values = EXTREMES[type];
    for (const version of [1, 2]) {
      for (const little of [true, false]) {
        const image = await headerOf({ shape: [2], values, type, version, little });
        expect(await wholeOf(image)).toEqual(values);
        expect(await valuesOf(image.frames(allVoxels(2)), 1, 2)).toEqual(values.map(Math.fround));
        expect(image.grid).toEqual({ shape: [2, 1, 1], affine: AFFINE });
      }
    }
  });

  test("any selection comes out right, wherever chunks and frames break", async () => {
    const layouts = fc.record({
      type: fc.constantFrom(...Object.keys(TYPES)),
      little: fc.boolean(),
      gap: fc.nat(9).map((length) => Buffer.alloc(4 + length, 0xff)),
      volumes: fc.integer({ min: 1, max: 5 }),
      wanted: fc.subarray(COUNTING, { minLength: 1 }),
      chunk: fc.oneof(fc.integer({ min: 2, max: 40 }), fc.constant(4096)),
      frameValues: fc.option(fc.integer({ min: 1, max: 60 }), { nil: undefined }),
      pack: fc.constantFrom(gzipSync, (bytes) => bytes),
    });
    await fc.assert(
      fc.asyncProperty(layouts, async ({ volumes, wanted, chunk, frameValues, pack, ...layout }) => {
        const image = await open(pack(nifti({ ...layout, shape: [2, 3, 4, volumes], scaling: [0.5, -3] })), chunk);
        const valueAt = (i) => (i % 101) * 0.5 - 3;
        const expected = (voxels) => COUNTING.slice(0, volumes).flatMap((t) => voxels.map((v) => valueAt(24 * t + v)));
        const frames = await listOf(image.frames(Uint32Array.from(wanted), frameValues));
        expect(await valuesOf(frames, volumes, wanted.length)).toEqual(expected(wanted));
        expect(await wholeOf(image)).toEqual(expected(COUNTING));
      }),
      { numRuns: 150 },
    );
  });

  test.each([0, NaN, Infinity])("a slope of %d switches off the intercept too", async (slope) => {
    expect(await read(nifti({ scaling: [slope, 7] }))).toEqual(COUNTING);
  });

  test("bytes after the last voxel are ignored", async () => {
    expect(await read(Buffer.concat([nifti(), Buffer.alloc(50, 1)]))).toEqual(COUNTING);
  });

  test("gzip may have many members, empty ones, and zeros at its end", async () => {
    const bytes = nifti();
    const members = [[0, 0], [0, 100], [100, 361], [361, 361], [361]].map((range) =>
      gzipSync(bytes.subarray(...range)),
    );
    const file = Buffer.concat([...members, Buffer.alloc(600)]);
    // Every size, so that a chunk also ends exactly between two members.
    for (let chunk = 2; chunk <= file.length - 590; chunk++)
      expect(await wholeOf(await open(file, chunk))).toEqual(COUNTING);
  });

  test.each([1, 2])("a NIfTI-%d pair takes its voxels from the second file, at the offset", async (version) => {
    const [header, ...rest] = niftiParts({ version, paired: true, gap: Buffer.alloc(7, 0xff) });
    expect(await wholeOf(await openNifti([sourceOf(gzipSync(header)), sourceOf(Buffer.concat(rest))]))).toEqual(
      COUNTING,
    );
  });

  test.each([1, 2])(
    "in NIfTI-%d an offset inside the header means its end, with the flag or without",
    async (version) => {
      const size = version === 1 ? 348 : 540;
      for (const offset of [-16, 0, size, size + 1])
        for (const gap of [Buffer.alloc(4), Buffer.alloc(0)])
          for (const pack of [gzipSync, Buffer.from])
            expect(await read(pack(nifti({ version, offset, gap, values: COUNTING.toReversed() })))).toEqual(
              COUNTING.toReversed(),
            );
    },
  );

  test("an offset that is not whole is cut down", async () => {
    expect(await read(nifti({ offset: 368.9, gap: Buffer.alloc(20) }))).toEqual(COUNTING);
  });

  test("a pair whose second file holds only the voxels has no offset, whatever its header says", async () => {
    const [header, , voxels] = niftiParts({ offset: 352 });
    for (const pack of [gzipSync, Buffer.from])
      expect(await wholeOf(await openNifti([sourceOf(header), sourceOf(pack(voxels))]))).toEqual(COUNTING);
  });

  test.each([[[1, 4]], [[1, 4, 1]], [[1, 1, 4]], [[1, 1, 1, 4]]])(
    "further axes of %j are 4 volumes",
    async (further) => {
      const image = await headerOf({ shape: [2, 3, 1, ...further] });
      expect(image).toMatchObject({ volumes: 4, vectors: false, grid: { shape: [2, 3, 1] } });
      expect(await valuesOf(image.frames(Uint32Array.of(1)), 4, 1)).toEqual([1, 7, 13, 19]);
    },
  );

  test("either file of a pair names the other, in either case and zipped or not", () => {
    expect(fileNamesOf("a.hdr/b.nii.gz")).toEqual([["a.hdr/b.nii.gz"]]);
    expect(fileNamesOf("b.IMG.gz")).toEqual([expect.arrayContaining(["b.hdr", "b.HDR", "b.hdr.gz"]), ["b.IMG.gz"]]);
    expect(fileNamesOf("b.hdr")).toEqual([["b.hdr"], expect.arrayContaining(["b.img", "b.img.gz"])]);
  });
});

describe("headers", () => {
  const QFORM = { qformCode: 1, quaternion: [0, 0, Math.SQRT1_2], qoffset: [5, 6, 7] };

  test.each([1, 2])("in NIfTI-%d the sform wins even over a qform with a higher code", async (version) => {
    expect((await headerOf({ ...QFORM, qformCode: 4, version })).grid.affine).toEqual(AFFINE);
  });

  test.each([1, 2])("in NIfTI-%d a qform is a rotation, and pixdim[0] turns the third axis round", async (version) => {
    const turned = async (qfac) =>
      (await headerOf({ ...QFORM, version, sformCode: 0, pixdim: [qfac, 2, 3, 4] })).grid.affine;
    expect(await turned(0)).toEqual(near([0, -3, 0, 5, 2, 0, 0, 6, 0, 0, 4, 7]));
    expect(await turned(-1)).toEqual(near([0, -3, 0, 5, 2, 0, 0, 6, 0, 0, -4, 7]));
  });

  test("a half turn whose quaternion was rounded to above or below length 1 is still a half turn", async () => {
    for (const b of [0.70710677, 0.7071069]) {
      const { grid } = await headerOf({ ...QFORM, sformCode: 0, quaternion: [b, b, 0] });
      expect(grid.affine).toEqual(near([0, 3, 0, 5, 2, 0, 0, 6, 0, 0, -4, 7]));
    }
  });

  test("with neither form, the middle is the origin, the first axis points left, and there is a warning", async () => {
    const { grid, warnings } = await headerOf({ sformCode: 0 });
    expect(applyAffine(grid.affine, [0.5, 1, 1.5])).toEqual([0, 0, 0]);
    expect(applyAffine(grid.affine, [1.5, 2, 2.5])).toEqual([-2, 3, 4]);
    expect(warnings).toEqual([expect.stringContaining("a.nii has neither")]);
  });

  test.each([
    ["no unit", 0, 2, 2],
    ["seconds", 10, 2, 2],
    ["milliseconds", 18, 800, 0.8],
    ["microseconds", 26, 2_500_000, 2.5],
    ["hertz", 34, 2, undefined],
    ["a step of 0", 10, 0, undefined],
  ])("the repetition time follows the header with %s", async (_, units, step, seconds) => {
    for (const version of [1, 2]) {
      const image = await headerOf({ shape: [1, 1, 1, 2], units, pixdim: [1, 1, 1, 1, step], version });
      expect(image.repetitionTime).toBe(seconds);
    }
  });

  test.each([
    ["metres", 1, 0.001],
    ["micrometres", 3, 1000],
  ])("lengths in %s become millimetres, unless no voxel is that size", async (name, unit, perMm) => {
    const pixdim = [1, 2 * perMm, 3 * perMm, 4 * perMm];
    const image = await headerOf({ units: 8 | unit, pixdim, sform: AFFINE.map((entry) => entry * perMm) });
    expect(image).toMatchObject({ grid: { affine: near(AFFINE) }, pixdim: near([2, 3, 4]), warnings: [] });
    expect(await headerOf({ units: unit })).toMatchObject({
      grid: { affine: AFFINE },
      warnings: [expect.stringContaining(`in ${name}, which fits no scan`)],
    });
  });

  test("a single slice needs no thickness", async () => {
    expect((await headerOf({ shape: [2, 3], sform: AFFINE.with(10, 0) })).grid.affine).toEqual(
      near(AFFINE.with(10, 1)),
    );
  });

  test.each([1, 2])("a NIfTI-%d volume stays one with an intent code left over from CIFTI", async (version) => {
    expect(await read(nifti({ version, intent: 3002 }))).toEqual(COUNTING);
  });

  test("lengths beyond the number of axes, and further axes of length 1, mean nothing", async () => {
    expect(await headerOf({ dim: [3, 2, 3, 4, 99, 0, -1] })).toMatchObject({ volumes: 1, repetitionTime: undefined });
    expect(await headerOf({ shape: [2, 3, 4, 2, 1, 1] })).toMatchObject({ volumes: 2 });
  });

  test("a vector field has a volume for each component, and a warning unless a field was asked for", async () => {
    const bytes = nifti({ shape: [2, 1, 1, 1, 3], intent: 1007, intentParameters: [1, 2, 3], qoffset: [4, 5, 6] });
    expect(await open(bytes)).toMatchObject({
      vectors: false,
      volumes: 3,
      warnings: [expect.stringContaining("vector field")],
    });
    const field = await openNifti([sourceOf(bytes)], { vectors: true });
    const intent = { code: 1007, parameters: [1, 2, 3], qoffset: [4, 5, 6] };
    expect(field).toMatchObject({ vectors: true, volumes: 3, pixdim: [2, 3, 4], intent, warnings: [] });
    expect(await wholeOf(field)).toEqual([0, 1, 2, 3, 4, 5]);
  });

  test.each([
    [[2, 3, 4], 1],
    [[2, 3, 4], 2],
    [[1, 1, 1], 40_000],
    [[40_000, 1, 1], 1],
  ])("what the writer makes of %j and %d volumes is read back", async (shape, volumes) => {
    const grid = { shape, affine: [0, -3, 0, 5, 2, 0, 0.5, 6, 0, 0, 4, 7] };
    const values = new Float32Array(voxelCount(grid) * volumes).map((_, i) => i);
    const image = await open(Buffer.concat([niftiHeaderBytes(grid, volumes, 0.75), Buffer.from(values.buffer)]));
    expect(image).toMatchObject({ grid, volumes, repetitionTime: volumes > 1 ? 0.75 : undefined, warnings: [] });
    expect((await wholeOf(image)).every((value, i) => value === i)).toBe(true);
  });
});

describe("bad files", () => {
  const flipped = (bytes, at) => bytes.map((byte, i) => (i === bytes.length + at ? byte ^ 1 : byte));

  test.each([
    ["an empty file", Buffer.alloc(0), /is empty/],
    ["a web page", Buffer.from("<html>".repeat(99)), /not a NIfTI image/],
    ["a pointer", Buffer.from("/annex/objects/MD5E-s1--0.nii"), /git-annex or Git LFS pointer/],
    ["half a header", nifti().subarray(0, 200), /cut short/],
    ["Analyze 7.5", nifti().fill(0, 344, 348), /Analyze/],
    ["complex numbers", nifti({ datatype: 32 }), /data type 32/],
    ["a length of 0", nifti({ dim: [3, 2, 0, 4] }), /impossible dimensions/],
    ["eight axes", nifti({ dim: 8 }), /impossible dimensions/],
    ["a flat affine", nifti({ sform: [0] }), /singular/],
    ["NaN in the affine", nifti({ sform: AFFINE.with(3, NaN) }), /not finite/],
    ["voxels inside an extension", nifti({ offset: 0, gap: Buffer.alloc(20, 1) }), /cannot start at byte 0/],
    ["an offset of NaN", nifti({ offset: NaN }), /cannot start at byte NaN/],
    ["half of a pair", niftiParts({ paired: true })[0], /only the header of a NIfTI pair/],
    ["volumes on two axes", nifti({ shape: [2, 1, 1, 2, 3] }), /shaped 2x1x1x2x3/],
    ["an unknown data type", nifti({ datatype: 3 }), /damaged: NIfTI has no data type 3/],
    ["an intercept of NaN", nifti({ scaling: [2, NaN] }), /scl_inter/],
    ["a missing last byte", nifti().subarray(0, -1), /cut short/],
    ["far more voxels than could be zipped", gzipSync(nifti({ dim: [3, 600, 600, 600] })), /cut short/],
    ["too many voxels", nifti({ dim: [3, 32767, 32767, 32767] }), /^too-large .*32767x32767x32767; the limits/],
    ["too many volumes", nifti({ version: 2, dim: [4, 1, 1, 1, 100_001] }), /^too-large/],
    ["a length beyond 32 bits", nifti({ version: 2, dim: [3, 2 ** 32 + 2, 3, 4] }), /^too-large/],
  ])("%s is refused by name before any voxel is read", async (_, bytes, message) => {
    const refusal = await refusalOf(() => open(bytes));
    expect(refusal).toMatch(message);
    expect(refusal).toContain("a.nii");
  });

  const long = nifti({ shape: [20, 20, 20, 2] });
  test.each([
    ["zipped after it was cut", gzipSync(long.subarray(0, -1))],
    ["cut after it was zipped", gzipSync(long).subarray(0, -4)],
    ["zipped with a wrong checksum", flipped(gzipSync(long), -6)],
  ])("a file that was %s fails even if only its first voxel is wanted", async (_, bytes) => {
    const refusal = await refusalOf(async () => listOf((await open(bytes)).frames(Uint32Array.of(0))));
    expect(refusal).toMatch(/^bad-input a\.nii is (damaged|cut short)/);
  });

  test.each([1, 2])("any damage to a NIfTI-%d header gives a whole image or a refusal by name", async (version) => {
    const file = nifti({ shape: [2, 3, 4, 2], version, qformCode: 1, sformCode: version - 1, scaling: [1, 0] });
    const outcomes = new Set();
    await fc.assert(
      fc.asyncProperty(damaged(file, 0, file.length - 192), async (bytes) => {
        const refusal = await refusalOf(async () => {
          const image = await open(bytes);
          expect(image.grid.affine.every(Number.isFinite)).toBe(true);
          expect(await wholeOf(image)).toHaveLength(voxelCount(image.grid) * image.volumes);
        });
        outcomes.add(refusal === undefined);
        return refusal === undefined || /^(bad-input|too-large) a\.nii /.test(refusal);
      }),
      { numRuns: 1000 },
    );
    expect(outcomes.size).toBe(2);
  });

  test("no damage to a zipped file ever changes a value", async () => {
    await fc.assert(
      fc.asyncProperty(damaged(gzipSync(nifti())), async (bytes) => {
        const refusal = await refusalOf(async () => expect(await read(bytes)).toEqual(COUNTING));
        return refusal === undefined || /^(bad-input|too-large) a\.nii /.test(refusal);
      }),
      { numRuns: 300 },
    );
  });
});
