import { gzipSync } from "node:zlib";
import { openImageFiles, openNifti } from "@fornix/images";
import fc from "fast-check";
import { damaged, listOf, refusalOf, sourceOf } from "../../libs/images/src/testing/files.js";
import { mgh } from "../../libs/numerics/src/shapes/testing/files.js";
import { featuresOf } from "../support/embedded.js";
import { GRID, smallStudy, SPACE, write, writeImage } from "../support/study.js";

const open = (bytes) => openImageFiles([sourceOf(bytes, Infinity, "a.mgz")]);
const wholeOf = async (image) => (await listOf(image.wholeVolumes())).flatMap((volume) => [...volume]);
const SMALL = { shape: [2, 1, 1], frames: 2, values: [0, 17, 255, 4] };

function withTime(bytes, milliseconds) {
  const footer = Buffer.alloc(20);
  footer.writeFloatBE(milliseconds);
  return Buffer.concat([bytes, footer]);
}

test.each(["Uint8", "Int16", "Uint16", "Int32", "Float32"])("%s is read, gzipped or not", async (type) => {
  for (const pack of [gzipSync, Buffer.from])
    expect(await wholeOf(await open(pack(mgh({ ...SMALL, type }))))).toEqual(SMALL.values);
});

test("the repetition time follows the voxels, in milliseconds, and seconds in its place are not believed", async () => {
  const files = [withTime(mgh(SMALL), 720), withTime(mgh(SMALL), 2), withTime(mgh(SMALL), 0), mgh(SMALL)];
  const images = await Promise.all(files.map((bytes) => open(gzipSync(bytes))));
  expect(images.map(({ repetitionTime }) => repetitionTime)).toEqual([0.72, undefined, undefined, undefined]);
});

test("a volume with no position is warned of", async () => {
  expect((await open(mgh({ ...SMALL, flag: 0 }))).warnings).toEqual([expect.stringContaining("states no position")]);
});

test("a surface's values are not taken for a volume, nor three frames for a transform", async () => {
  expect(await refusalOf(() => open(mgh({ shape: [642, 1, 1], values: Array(642).fill(1) })))).toMatch(/mri_surf2vol/);
  const field = sourceOf(mgh({ shape: [1, 1, 1], frames: 3, values: [1, 2, 3] }));
  expect(await refusalOf(() => openNifti([field], { vectors: true }))).toMatch(/FreeSurfer volume.*mri_warp_convert/);
});

test("any damage gives a whole image or a refusal by name", async () => {
  await fc.assert(
    fc.asyncProperty(damaged(mgh(SMALL), 0, 90), async (bytes) => {
      const refusal = await refusalOf(async () => {
        const image = await open(bytes);
        expect(image.grid.affine.every(Number.isFinite)).toBe(true);
        expect(await wholeOf(image)).toHaveLength(image.grid.shape.reduce((a, b) => a * b, image.volumes));
      });
      return refusal === undefined || /^(bad-input|too-large) a\.mgz/.test(refusal);
    }),
    { numRuns: 300 },
  );
});

/** On GRID's voxels, but in FreeSurfer's order of axes: left, inferior, anterior. */
function writeMgz(folder, name, valueAt, { volumes: frames = 1 } = {}) {
  const [nx, ny, nz] = GRID.shape;
  const values = Array.from({ length: nx * ny * nz * frames }, (_, n) =>
    valueAt(
      nx - 1 - (n % nx),
      Math.floor(n / (nx * nz)) % ny,
      nz - 1 - (Math.floor(n / nx) % nz),
      Math.floor(n / (nx * ny * nz)),
    ),
  );
  const geometry = [2, 2, 2, -1, 0, 0, 0, 0, -1, 0, 1, 0, nx - 2, ny, nz - 2];
  write(
    folder,
    name,
    gzipSync(withTime(mgh({ shape: [nx, nz, ny], frames, type: "Float32", geometry, values }), 2000)),
  );
}

test("as atlas, mask, maps and data, it gives the numbers that NIfTI gives", async () => {
  async function numbers(save, ending, saveData, dataEnding) {
    const { folder, pipeline } = smallStudy();
    save(folder, `atlas${ending}`, (i, j) => (i < 2 ? 1000 : 2 + Number(j > 0)));
    save(folder, `mask${ending}`, (_i, _j, k) => Number(k < 3));
    save(folder, `maps${ending}`, (i, j, k, map) => [i + 1, j * k][map], { volumes: 2 });
    const bold = (i, j, k, t) => i + 3 * j + 7 * k + Math.sin(t * (1 + i));
    saveData(folder, `study/sub-01/data${dataEnding}`, bold, { volumes: 40 });
    const entry = (name) => [{ name, path: name + ending, space: SPACE }];
    const made = pipeline({
      register: { parcellations: entry("atlas"), masks: entry("mask"), maps: entry("maps") },
      preprocess: [{ kind: "TemporalFilter", low_pass: 0.1, detrend: false, standardize: false }],
      markers: [
        { kind: "ParcelAggregation", name: "p", parcellation: "atlas", masks: "mask" },
        { kind: "MapsAggregation", name: "m", maps: "maps" },
      ],
    });
    made.datagrabber.patterns.BOLD.pattern = `{subject}/data${dataEnding}`;
    const features = await featuresOf(folder, made);
    return Object.keys(features)
      .sort()
      .flatMap((name) => Object.values(features[name].values).flat());
  }
  const expected = await numbers(writeImage, ".nii", writeImage, ".nii");
  expect(expected).toHaveLength(40 * (3 + 2));
  const near = expected.map((value) => expect.closeTo(value, 3));
  expect(await numbers(writeMgz, ".mgz", writeImage, ".nii")).toEqual(near);
  expect(await numbers(writeImage, ".nii", writeMgz, ".mgz")).toEqual(near);
});
