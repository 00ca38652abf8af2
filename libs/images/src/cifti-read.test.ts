import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { allVoxels, gridKey, openImageFiles, openNifti, resampleNearest, sameGrid, voxelCount } from "./index.js";
import {
  cifti,
  damaged,
  listOf,
  nifti,
  refusalOf,
  sourceOf,
  surface,
  TYPES,
  valuesOf,
  voxels,
} from "./testing/files.js";

const LEFT = surface("CORTEX_LEFT", 10, [4, 0, 9]);
const THALAMUS = voxels("THALAMUS_LEFT", [
  [1, 2, 3],
  [3, 0, 0],
]);
const RIGHT = surface("CORTEX_RIGHT", 12, [4]);
const rowsOf = (count, maps) =>
  Array.from({ length: count }, (_, g) => Array.from({ length: maps }, (_, t) => 10 * g + t));
const file = (options = {}) => cifti({ structures: [LEFT, THALAMUS, RIGHT], rows: rowsOf(6, 3), ...options });
const open = (bytes, most = undefined) => openImageFiles([sourceOf(bytes, most)]);
const edited = (from, to) => file({ edit: (xml) => xml.replaceAll(from, to) });

test("a series knows its structures in the matrix's order, its volume and its repetition time", async () => {
  const { grid, volumes, repetitionTime, warnings } = await open(file());
  expect({ volumes, repetitionTime, warnings }).toEqual({ volumes: 3, repetitionTime: 0.72, warnings: [] });
  expect(grid.shape).toEqual([6, 1, 1]);
  expect(grid.grayordinates).toEqual({
    structures: [
      { name: "CORTEX_LEFT", meshVertices: 10, indices: Uint32Array.of(4, 0, 9) },
      { name: "THALAMUS_LEFT", meshVertices: 0, indices: Uint32Array.of(1 + 4 * (2 + 5 * 3), 3) },
      { name: "CORTEX_RIGHT", meshVertices: 12, indices: Uint32Array.of(4) },
    ],
    volume: { shape: [4, 5, 6], affine: [2, 0, 0, -4, 0, 2, 0, -6, 0, 0, 2, -8] },
  });
});

test("a series that is not in seconds has no repetition time", async () => {
  expect((await open(edited("SECOND", "HERTZ"))).repetitionTime).toBeUndefined();
});

test.each([0, 3000, 3002, 3006, 3007])("the XML says what a file is, also with the intent code %d", async (intent) => {
  expect(await open(file({ intent }))).toMatchObject({ volumes: 3, repetitionTime: 0.72, labels: undefined });
  expect((await open(file({ intent, labels: { 1: "a" } }))).labels).toEqual(new Map([[1, "a"]]));
});

test("the grayordinates may be on the first axis", async () => {
  const byTime = [0, 1, 2].flatMap((t) => rowsOf(6, 3).map((row) => row[t]));
  const edit = (xml) => xml.replace(/Dimension="(\d)"/g, (_, axis) => `Dimension="${1 - axis}"`);
  const image = await open(file({ edit, shape: [1, 1, 1, 1, 6, 3], values: byTime }));
  expect(image).toMatchObject({ grid: (await open(file())).grid, volumes: 3 });
  expect(await valuesOf(image.frames(Uint32Array.of(1, 5)), 3, 2)).toEqual([10, 50, 11, 51, 12, 52]);
});

test("any selection of grayordinates comes out right, in any type, wherever chunks and frames break", async () => {
  const layouts = fc.record({
    type: fc.constantFrom(...Object.keys(TYPES)),
    little: fc.boolean(),
    volumes: fc.integer({ min: 1, max: 9 }),
    wanted: fc.subarray([0, 1, 2, 3, 4, 5], { minLength: 1 }),
    chunk: fc.oneof(fc.integer({ min: 5, max: 40 }), fc.constant(4096)),
    frameValues: fc.integer({ min: 1, max: 60 }),
    pack: fc.constantFrom(gzipSync, (bytes) => bytes),
  });
  await fc.assert(
    fc.asyncProperty(layouts, async ({ volumes, wanted, chunk, frameValues, pack, ...layout }) => {
      const rows = rowsOf(6, volumes);
      const image = await open(pack(file({ ...layout, rows, scaling: [2, 1] })), chunk);
      const expected = (some) => rows[0].flatMap((_, t) => some.map((g) => 2 * rows[g][t] + 1));
      const frames = await listOf(image.frames(Uint32Array.from(wanted), frameValues));
      expect(frames.every((frame) => frame.volumes === volumes)).toBe(true);
      expect(await valuesOf(frames, volumes, wanted.length)).toEqual(expected(wanted));
      expect((await listOf(image.wholeVolumes())).flatMap((map) => [...map])).toEqual(expected([0, 1, 2, 3, 4, 5]));
    }),
  );
});

test("label names stay text, and lose their escapes exactly once", async () => {
  const names = {
    "007": "007",
    "&lt;a&gt; &amp; &quot;b&quot;": '<a> & "b"',
    "&amp;lt; &amp;#65;": "&lt; &#65;",
    "caf&#233; caf&#xE9; café": "café café café",
    "<![CDATA[x &amp; <y>]]>": "x &amp; <y>",
    true: "true",
  };
  const { labels } = await open(file({ labels: { ...Object.keys(names) } }));
  expect([...labels]).toEqual([...Object.values(names).entries()]);
});

test("a label table may hold thousands of escapes", async () => {
  const { labels } = await open(file({ rows: rowsOf(6, 1), labels: { ...Array(3000).fill("a &amp; b") } }));
  expect(labels.get(2999)).toBe("a & b");
});

describe("matching", () => {
  const gridOf = async (structures, volume = {}) =>
    (await open(cifti({ structures, volume, rows: structures.flatMap(({ indices }) => indices.map(() => [0])) }))).grid;
  const lay = (source, target) => [
    ...resampleNearest(
      Int32Array.from(allVoxels(voxelCount(source)), (i) => i + 1),
      source,
      target,
    ),
  ];

  test("a vertex is found by structure and number, and a voxel by its indices in whichever structure", async () => {
    const source = await gridOf([
      voxels("PUTAMEN_LEFT", [[3, 0, 0]]),
      surface("CORTEX_RIGHT", 12, [0, 4]),
      surface("CORTEX_LEFT", 10, [0, 3, 4]),
    ]);
    expect(lay(source, await gridOf([LEFT, THALAMUS, RIGHT]))).toEqual([6, 4, 0, 0, 1, 3]);
  });

  test("two files of the same length are not taken to have the same grayordinates", async () => {
    const [one, other] = [await gridOf([LEFT]), await gridOf([surface("CORTEX_LEFT", 10, [0, 9, 4])])];
    expect([sameGrid(one, other), gridKey(one) === gridKey(other)]).toEqual([false, false]);
    expect(lay(one, other)).toEqual([2, 3, 1]);
    expect(gridKey(one)).toBe(gridKey(await gridOf([LEFT])));
  });

  test("a volume is the same in metres as in millimetres", async () => {
    const metres = { matrix: ".002 0 0 -.004 0 .002 0 -.006 0 0 .002 -.008 0 0 0 1", exponent: 0 };
    expect(lay(await gridOf([THALAMUS], metres), await gridOf([THALAMUS]))).toEqual([1, 2]);
  });

  test.each([
    ["mesh", [surface("CORTEX_LEFT", 42, [0])], {}, /CORTEX_LEFT is a mesh of 42 vertices, not of 10/],
    ["volume size", [THALAMUS], { dimensions: "4,5,7" }, /4x5x7 .*4x5x6/],
    ["direction", [THALAMUS], { matrix: "-2 0 0 2 0 2 0 -6 0 0 2 -8 0 0 0 1" }, /affine -2 0 0 2 .*affine 2 0 0 -4/],
  ])("another %s is refused, giving both", async (_, structures, volume, message) => {
    const [source, target] = [await gridOf(structures, volume), await gridOf([LEFT, THALAMUS])];
    expect(() => lay(source, target)).toThrow(message);
  });

  test("a row of voxels is never taken for grayordinates, nor the reverse", async () => {
    const listed = await gridOf([LEFT]);
    const row = { shape: listed.shape, affine: listed.affine };
    expect(() => lay(row, listed)).toThrow(/cannot be laid on 3 CIFTI grayordinates/);
    expect(() => lay(listed, row)).toThrow(/cannot be laid on 3x1x1 voxels/);
  });
});

test.each([
  ["version 1", edited('Version="2"', 'Version="1.0"'), /version "1.0".*wb_command/],
  ["a parcellated file", edited("TYPE_SERIES", "TYPE_PARCELS"), /another kind: parcels by grayordinates/],
  ["a series of parcels", edited("TYPE_BRAIN_MODELS", "TYPE_PARCELS"), /another kind: time points by parcels/],
  ["no XML", nifti({ version: 2, shape: [1, 1, 1, 1, 2, 2], intent: 3002 }), /XML is missing/],
  ["a box of voxels", file({ dim: [3, 2, 3, 3] }), /shaped 2x3x3/],
  ["swapped axes", file({ dim: [6, 1, 1, 1, 1, 6, 3] }), /3 entries, while the header has 6/],
  ["fewer rows than grayordinates", file({ rows: rowsOf(5, 3) }), /6 grayordinates, while the header has 5/],
  ["an unknown type of axis", edited("TYPE_SERIES", "TYPE_X"), /axis 0 is not described once/],
  ["a gap between structures", edited('IndexOffset="3"', 'IndexOffset="4"'), /does not start at grayordinate 3/],
  ["a short list", edited("4 0 9", "4 0"), /2 indices for 3/],
  ["a vertex beyond the mesh", edited("4 0 9", "4 0 10"), /index 10/],
  ["a voxel beyond the volume", edited("3 0 0<", "4 0 0<"), /index 4/],
  ["a repeated vertex", edited("4 0 9", "4 0 4"), /repeats/],
  ["a repeated surface", edited("CORTEX_RIGHT", "CORTEX_LEFT"), /two surfaces/],
  ["a repeated key", file({ labels: { 1: "a", "01": "b" } }), /key "01" is repeated/],
  ["an unclosed element", edited("</Matrix>", ""), /markup is broken/],
  ["declared entities", edited("<CIFTI ", '<!DOCTYPE CIFTI [<!ENTITY a "b">]><CIFTI '), /entities are declared/],
  ["endless nesting", edited("<Matrix>", `${"<a>".repeat(20_000)}${"</a>".repeat(20_000)}<Matrix>`), /damaged/],
  ["a missing last byte", file().subarray(0, -1), /cut short/],
  ["too many time points", file({ dim: [6, 1, 1, 1, 1, 100_001, 6] }), /^too-large/],
  ["too much XML", Buffer.concat([file({ offset: 2 ** 25 + 16 })], 2 ** 25 + 100), /^too-large .*CIFTI XML/],
])("%s is refused by name", async (_, bytes, message) => {
  const refusal = await refusalOf(() => open(bytes));
  expect(refusal).toMatch(message);
  expect(refusal).toContain("a.nii");
});

test("where a volume is needed, a CIFTI file is refused as such", async () => {
  expect(await refusalOf(() => openNifti([sourceOf(file())]))).toMatch(/a\.nii is a CIFTI file, but a NIfTI volume/);
});

describe.each([
  ["series", file()],
  ["label file", file({ labels: { 0: "???", 1: "a &amp; b" } })],
])("any damage to a %s gives a sound image or a refusal by name", (_, whole) => {
  const xml = whole.toString("latin1");
  // Random bytes mostly break the markup, so whole words and numbers are replaced as well.
  const words = [...xml.matchAll(/[\w.-]+/g)].filter(({ index }) => index > xml.indexOf("<CIFTI"));
  const reworded = fc
    .tuple(
      fc.noBias(fc.nat(words.length - 1)),
      fc.constantFrom("", "0", "1", "-1", "2.5", "1e99", "NaN", "__proto__", "Volume"),
    )
    .map(([n, word]) => {
      const labels = xml.includes("LABELS") ? { 0: "???", 1: "a &amp; b" } : undefined;
      const at = words[n].index - xml.indexOf("<?xml");
      return file({ labels, edit: (text) => text.slice(0, at) + word + text.slice(at + words[n][0].length) });
    });

  test.each([
    ["in the header", damaged(whole, 0, 580)],
    ["in the markup", damaged(whole, 580, whole.length - 72, fc.constantFrom(...Buffer.from('<>/&"![ 9\0')))],
    ["in a word", reworded],
  ])("%s", async (_, files) => {
    const outcomes = new Set();
    await fc.assert(
      fc.asyncProperty(files, async (bytes) => {
        const refusal = await refusalOf(async () => {
          const image = await open(bytes);
          const { structures, volume } = image.grid.grayordinates;
          for (const { indices, meshVertices } of structures) {
            expect(Math.max(...indices)).toBeLessThan(meshVertices || voxelCount(volume));
          }
          expect(await valuesOf(image.frames(allVoxels(6)), 3, 6)).toHaveLength(voxelCount(image.grid) * image.volumes);
        });
        outcomes.add(refusal === undefined);
        return refusal === undefined || /^(bad-input|too-large) a\.nii /.test(refusal);
      }),
      { numRuns: 200 },
    );
    expect(outcomes.size).toBe(2);
  });
});
