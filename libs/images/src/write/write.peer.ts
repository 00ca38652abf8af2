/** What the writers give, as nibabel and nilearn read it. */
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { grayordinateGrid, splitIntoTiles } from "@fornix/images";
import { encodeImage, imageFiles, writeChunks } from "./index.js";

const READER = `
import json, sys, nibabel as nb, numpy as np
from nilearn.image import load_img
plain = lambda a: np.where(np.isnan(a), None, a).tolist()
def read(path):
    image = nb.load(path)
    if path.endswith(".gii"):
        return dict(meta=dict(image.meta), names=[a.meta.get("Name") for a in image.darrays],
                    values=[plain(a.data) for a in image.darrays])
    if isinstance(image, nb.Cifti2Image):
        maps, models = (image.header.get_axis(i) for i in (0, 1))
        return dict(intent=image.nifti_header.get_intent()[0], values=plain(image.get_fdata()),
                    maps=maps.name.tolist() if hasattr(maps, "name") else [maps.step, maps.unit],
                    structures=models.name.tolist(), vertices=models.vertex.tolist(), voxels=models.voxel.tolist(),
                    affine=models.affine[:3].ravel().tolist())
    h = image.header
    return dict(shape=image.shape, sform=load_img(image).affine[:3].ravel().tolist(), qform=h.get_qform()[:3].ravel().tolist(),
                codes=[int(h["sform_code"]), int(h["qform_code"])], units=h.get_xyzt_units(), step=float(h["pixdim"][4]),
                values=plain(image.get_fdata().reshape(-1, order="F")[:100]))
print(json.dumps({path: read(path) for path in sys.argv[1:]}))`;

const folder = mkdtempSync(join(tmpdir(), "fornix-write-"));
afterAll(() => rmSync(folder, { recursive: true }));

/** Selected voxel v has 10 t + v + 1 in volume t. */
async function write(name, image, order = "volumes", frameValues = 4) {
  const volumes = image.maps === "series" ? image.header.volumes : image.maps.length;
  const frames = splitIntoTiles({ volumes, voxels: image.voxels.length }, order, frameValues).map((tile) => ({
    ...tile,
    values: Float32Array.from(
      { length: tile.volumes * tile.voxels },
      (_, i) => 10 * (tile.firstVolume + Math.floor(i / tile.voxels)) + tile.firstVoxel + (i % tile.voxels) + 1,
    ),
  }));
  const paths = imageFiles(image).map(({ extension, hemisphere = "" }) => join(folder, name + hemisphere + extension));
  await writeChunks(encodeImage(image, frames, { bytes: 8, scratchFolder: folder, frameValues }), paths);
  return paths;
}

const [c, s] = [Math.cos(0.3), Math.sin(0.3)];
const AFFINES = {
  ras: [2, 0, 0, -9, 0, 3, 0, 8, 0, 0, 4, -7],
  las: [-2, 0, 0, 9, 0, 3, 0, 8, 0, 0, 4, -7],
  lps: [-2, 0, 0, 9, 0, -3, 0, 8, 0, 0, 4, -7],
  rpi: [2, 0, 0, 9, 0, -3, 0, 8, 0, 0, -4, -7],
  sagittal: [0, 0, -4, 9, -2, 0, 0, 8, 0, 3, 0, -7],
  oblique: [-2 * c, -3 * s, 0, 1, -2 * s, 3 * c, 0, 2, 0, 0, 4, 3],
  sheared: [2, 0.5, 0, 0, 0, 3, 0, 0, 0, 0, 4, 0],
};
const NAMES = ['<b>PCC</b> & "co" ]]>', "größe 脳"];
const mesh = (name, ...indices) => ({ name, meshVertices: 4, indices: Uint32Array.from(indices) });
const CORTEX = [mesh("CORTEX_LEFT", 0, 2, 3), mesh("CORTEX_RIGHT", 1, 3)];
const THALAMUS = { name: "THALAMUS_LEFT", meshVertices: 0, indices: Uint32Array.of(23) };
const image = (grid, maps, header = {}) => ({
  header: { grid, space: "MNI152NLin6Asym", volumes: 2, repetitionTime: 0.72, ...header },
  voxels: Uint32Array.of(1, 2, 4),
  maps,
});
const box = (affine = AFFINES.las) => ({ shape: [3, 2, 1], affine });
const cifti = grayordinateGrid([...CORTEX, THALAMUS], { shape: [2, 3, 4], affine: AFFINES.las });
const pair = grayordinateGrid(CORTEX, undefined);

const IMAGES = {
  ...Object.fromEntries(Object.entries(AFFINES).map(([name, affine]) => [name, image(box(affine), ["map"])])),
  series: image(box(), "series", { space: "native" }),
  plain: { ...image(box(), NAMES, { space: "NKI" }), gzip: false },
  long: { ...image(box(), new Array(40000).fill("")), gzip: false },
  empty: { ...image(box(), ["map"]), voxels: new Uint32Array() },
  scalars: image(cifti, NAMES),
  dense: image(cifti, "series"),
  pairMaps: image(pair, NAMES, { hemispheres: true }),
  pairSeries: image(pair, "series", { hemispheres: true }),
};
const found = {};

beforeAll(async () => {
  const paths = {};
  for (const [name, each] of Object.entries(IMAGES))
    paths[name] = await write(name, each, "volumes", name === "long" ? 2 ** 18 : 4);
  const read = JSON.parse(execFileSync("conda-python", ["-c", READER, ...Object.values(paths).flat()]));
  for (const name of Object.keys(IMAGES)) found[name] = paths[name].map((path) => read[path]);
}, 120_000);

const close = (numbers) => numbers.map((number) => expect.closeTo(number, 4));

test.each(Object.keys(AFFINES))("a map stored %s lies where it did, with NaN outside", (name) => {
  const hasQform = name !== "sheared";
  expect(found[name][0]).toMatchObject({
    shape: [3, 2, 1],
    sform: close(AFFINES[name]),
    ...(hasQform && { qform: close(AFFINES[name]) }),
    codes: [4, hasQform ? 4 : 0],
    units: ["mm", "unknown"],
    values: [null, 1, 2, null, 3, null],
  });
});

test("a series has its repetition time, and 0 outside", () => {
  expect(found.series[0]).toMatchObject({
    shape: [3, 2, 1, 2],
    codes: [1, 1],
    units: ["mm", "sec"],
    step: expect.closeTo(0.72, 6),
    values: [0, 1, 2, 0, 3, 0, 0, 11, 12, 0, 13, 0],
  });
});

test("plain files, more volumes than NIfTI-1 counts, and an empty selection", () => {
  expect(found.plain[0]).toMatchObject({ shape: [3, 2, 1, 2], codes: [5, 5] });
  expect(found.long[0]).toMatchObject({ shape: [3, 2, 1, 40000], qform: close(AFFINES.las), codes: [4, 4] });
  expect(found.long[0].values.slice(0, 12)).toEqual(found.plain[0].values);
  expect(found.empty[0].values).toEqual(new Array(6).fill(null));
});

test("CIFTI keeps its grayordinates, names and time step", () => {
  expect(found.scalars[0]).toEqual({
    intent: "ConnDenseScalar",
    maps: NAMES,
    structures: [0, 0, 0, 1, 1, 2].map((i) => `CIFTI_STRUCTURE_${[...CORTEX, THALAMUS][i].name}`),
    vertices: [0, 2, 3, 1, 3, -1],
    voxels: [...new Array(5).fill([-1, -1, -1]), [1, 2, 3]],
    affine: AFFINES.las,
    values: [
      [null, 1, 2, null, 3, null],
      [null, 11, 12, null, 13, null],
    ],
  });
  expect(found.dense[0]).toMatchObject({ intent: "ConnDenseSeries", maps: [0.72, "SECOND"] });
  expect(found.dense[0].values[1]).toEqual([0, 11, 12, 0, 13, 0]);
});

test("GIFTI has a file for each hemisphere, over the whole mesh", () => {
  expect(found.pairMaps.map(({ meta, names, values }) => [meta, names, values[1]])).toEqual([
    [{ AnatomicalStructurePrimary: "CortexLeft" }, NAMES, [null, null, 11, 12]],
    [{ AnatomicalStructurePrimary: "CortexRight" }, NAMES, [null, null, null, 13]],
  ]);
  expect(found.pairSeries[1].meta.TimeStep).toBe("0.72");
  expect(found.pairSeries[1].values[0]).toEqual([0, 0, 0, 3]);
});

test.each(["series", "plain", "scalars", "pairMaps"])(
  "%s has the same bytes in either order of frames",
  async (name) => {
    const bytes = async (...how) =>
      (await write(`again-${name}`, IMAGES[name], ...how)).map((path) => readFileSync(path));
    expect(await bytes("series", 2)).toEqual(await bytes("volumes", 100));
  },
);

test.each(["series", "scalars", "pairMaps"])("%s is refused if its frames end early", async (name) => {
  const frame = { firstVolume: 0, volumes: 1, firstVoxel: 0, voxels: 3, values: new Float32Array(3) };
  const chunks = encodeImage(IMAGES[name], [frame], { bytes: 100, scratchFolder: folder });
  await expect(writeChunks(chunks, [join(folder, "a"), join(folder, "b")])).rejects.toThrow("do not cover 2 volumes");
});
