import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { copyOverlap, emptyFrame, openSurfacePair } from "../index.js";
import { refusalOf, sourceOf } from "../testing/files.js";
import { binary, gifti, mghOverlay, perVertexFile } from "../testing/surfaces.js";

const series = (vertices, volumes, base) =>
  Array.from({ length: volumes }, (_, t) => Array.from({ length: vertices }, (_, v) => base + 10 * v - t));
const [LEFT, RIGHT] = [series(5, 3, 100), series(4, 3, -700)];
const BOTH = LEFT.map((volume, t) => [...volume, ...RIGHT[t]]);

const open = (left, right, { chunk = Infinity, names = ["a.gii", "b.gii"], ...options } = {}) =>
  openSurfacePair(...[left, right].map((file, i) => sourceOf(Buffer.from(file), chunk, names[i])), options);

async function readVolumes(image) {
  const volumes = [];
  for await (const volume of image.wholeVolumes()) volumes.push(volume);
  return volumes.map((volume) => [...volume]);
}

async function readFrames(image, voxels) {
  const whole = emptyFrame({ firstVolume: 0, volumes: image.volumes, firstVoxel: 0, voxels: voxels.length });
  for await (const frame of image.frames(Uint32Array.from(voxels), 7)) copyOverlap(frame, whole);
  return [...whole.values];
}

const refusal = (...given) => refusalOf(async () => readFrames(await open(...given), [0]));

const layout = fc.record({
  encoding: fc.constantFrom("ASCII", "Base64Binary", "GZipBase64Binary"),
  endian: fc.constantFrom("LittleEndian", "BigEndian"),
  type: fc.constantFrom("FLOAT32", "FLOAT64", "INT32"),
  order: fc.constantFrom(undefined, "RowMajorOrder", "ColumnMajorOrder"),
});

test("GIFTI gives the same values in every layout, wherever its chunks break", async () => {
  const wanted = fc.subarray([0, 1, 2, 3, 4, 5, 6, 7, 8], { minLength: 1 });
  await fc.assert(
    fc.asyncProperty(layout, layout, fc.integer({ min: 3, max: 300 }), wanted, async (left, right, chunk, voxels) => {
      const inCdata = gifti(RIGHT, right).replace(/<Data>([^<]*)/g, "<!-- <Data> --><Data ><![CDATA[$1]]> ");
      const image = await open(gifti(LEFT, left), gzipSync(inCdata), { chunk });
      expect(await readVolumes(image)).toEqual(BOTH);
      expect(await readFrames(image, voxels)).toEqual(BOTH.flatMap((volume) => voxels.map((v) => volume[v])));
    }),
    { numRuns: 60 },
  );
});

test("the grid has every left vertex and then every right one", async () => {
  const { grid, hemispheres } = await open(gifti(LEFT), gifti(RIGHT));
  expect([hemispheres, grid.shape]).toEqual([true, [9, 1, 1]]);
  expect(
    grid.grayordinates.structures.map(({ name, meshVertices, indices }) => [name, meshVertices, ...indices]),
  ).toEqual([
    ["CORTEX_LEFT", 5, 0, 1, 2, 3, 4],
    ["CORTEX_RIGHT", 4, 0, 1, 2, 3],
  ]);
});

test("data in an external file is read from beside the GIFTI file", async () => {
  const files = [gifti(LEFT, { encoding: "ExternalFileBinary" }), gifti(RIGHT)];
  const opened = [];
  const openBeside = (path) => opened.push(path) && sourceOf(binary(LEFT.flat()), 7, path);
  expect(await readVolumes(await open(...files, { names: ["/in/a.gii", "/in/b.gii"], openBeside }))).toEqual(BOTH);
  expect(opened).toEqual(["/in/data.bin"]);
  expect(await refusal(files[0].replaceAll("data.bin", "../x"), files[1], { openBeside })).toMatch(/same folder/);
});

test.each([
  ["0.72", 0.72],
  ["2000.000000", 2],
  ["0.000000", undefined],
])("a TimeStep of %s is %s seconds", async (step, seconds) => {
  expect((await open(gifti(LEFT, { step }), gifti(RIGHT, { step }))).repetitionTime).toBe(seconds);
});

test("text may hold values that are not finite", async () => {
  const image = await open(gifti([["nan", "-inf", 0]], { encoding: "ASCII" }), gifti([[1, 2]]));
  expect(await readVolumes(image)).toEqual([[NaN, -Infinity, 0, 1, 2]]);
});

test("FreeSurfer's per-vertex files are read in both forms, and its overlays with their repetition time", async () => {
  const names = ["lh.x", "rh.x"];
  const old = Buffer.of(0, 0, 2, 0, 0, 9, 0, 250, 255, 206);
  expect(await readVolumes(await open(perVertexFile([1.5, 0]), old, { names }))).toEqual([[1.5, 0, 2.5, -0.5]]);
  const image = await open(mghOverlay(LEFT, 800), gzipSync(mghOverlay(RIGHT, 800)), { names });
  expect([image.repetitionTime, await readVolumes(image)]).toEqual([0.8, BOTH]);
});

const [left, right] = [gifti(LEFT, { structure: "CortexLeft" }), gifti(RIGHT, { structure: "CortexRight" })];
const flat = (vertices) => perVertexFile(Array(vertices).fill(1));
const matrix = gifti(RIGHT, { order: "RowMajorOrder" });

test.each([
  ["swapped hemispheres", [right, left], /a.gii is given as the left hemisphere, beside b.gii.*CortexRight/],
  ["two left ones", [left, left], /b.gii is given as the right hemisphere, beside a.gii.*CortexLeft/],
  ["swapped names", [flat(3), flat(3), { names: ["rh.curv", "lh.curv"] }], /rh.curv .* lh.curv.* named as a right/],
  ["other numbers of volumes", [left, gifti(RIGHT.slice(1))], /a.gii has 3 volumes, but b.gii has 2/],
  ["other time steps", [gifti(LEFT, { step: 1 }), gifti(RIGHT, { step: 2 })], /a.gii .* 1 s, but b.gii has 2 s/],
  [
    "another space's mesh",
    [flat(642), flat(642), { names: ["l", "r"], space: "fsaverage5" }],
    /l has 642 vertices and r has 642, but fsaverage5 has 10242/,
  ],
  ["a subject's own meshes as fsLR", [flat(700), flat(701), { names: ["l", "r"], space: "fsLR" }], /the same number/],
  ["a mesh", [left.replace("NONE", "POINTSET"), right], /a.gii: it is a mesh/],
  ["a missing array", [left, right.replace(/<DataArray.*\n/, "")], /b.gii: it has 2 arrays, but declares 3/],
  ["an array too many", [left, right.replace(/<DataArray.*\n/, "$&$&")], /b.gii: it has 4 arrays/],
  ["arrays of several lengths", [left, gifti([[1, 2], [1, 2], [3]])], /b.gii: array 3 is shaped 1/],
  ["a matrix with too few values", [left, matrix.replace('Dim0="4"', 'Dim0="5"')], /b.gii: it has 48 bytes/],
  ["a damaged matrix", [left, matrix.replace(/(<Data>.{9}).../, "$1AAA")], /b.gii: the compressed data is damaged/],
  ["a cut per-vertex file", [flat(3), flat(3).subarray(0, -1), { names: ["l", "r"] }], /r is cut short/],
])("%s: the pair is refused", async (_, given, message) => {
  expect(await refusal(...given)).toMatch(new RegExp(`^bad-input .*${message.source}`));
});

test("a GIFTI file that is cut anywhere is refused by name, even if the vertices wanted are whole", async () => {
  await fc.assert(
    fc.asyncProperty(layout, fc.nat(999), async (options, share) => {
      const file = gifti(RIGHT, options);
      const cut = file.slice(0, Math.floor((file.length * share) / 1000));
      expect(await refusal(gifti(LEFT, options), cut, { chunk: 64 })).toMatch(/^bad-input b\.gii/);
    }),
    { numRuns: 80 },
  );
});
