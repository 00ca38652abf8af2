/** Against nibabel and SciPy. */
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { fileSource } from "@fornix/io/files";
import {
  allVoxels,
  fileNamesOf,
  niftiHeaderBytes,
  openImageFiles,
  resampleCubic,
  resampleNearest,
  voxelCount,
} from "@fornix/images";
import { listOf, valuesOf } from "../../libs/images/src/testing/files.js";

const GRID = { shape: [2, 1, 3], affine: [0, -3, 0, 5, 2, 0, 0, 6, 0, 0, 4, 7] };
/** The second is too long for NIfTI-1. */
const WRITTEN_VOLUMES = [2, 40_000];

const folder = mkdtempSync(join(tmpdir(), "fornix-peer-"));
let peer;

beforeAll(() => {
  const written = WRITTEN_VOLUMES.map((volumes) => {
    const path = join(folder, `written-${volumes}.nii`);
    const values = new Float32Array(6 * volumes).map((_, i) => i + 1);
    writeFileSync(path, Buffer.concat([niftiHeaderBytes(GRID, volumes, 0.75), Buffer.from(values.buffer)]));
    return path;
  });
  const script = fileURLToPath(new URL("../../libs/images/src/testing/peer.py", import.meta.url));
  peer = JSON.parse(execFileSync("/usr/bin/python3", [script, folder, ...written], { encoding: "utf8" }));
});
afterAll(() => rmSync(folder, { recursive: true }));

const open = (path) => openImageFiles(fileNamesOf(path).map((names) => fileSource(names.find(existsSync))));
const framesOf = (image) =>
  valuesOf(image.frames(allVoxels(voxelCount(image.grid))), image.volumes, voxelCount(image.grid));
const near = (numbers, digits) => numbers.map((value) => expect.closeTo(value, digits));

test("every type, byte order, version, file layout and form gives nibabel's values and position", async () => {
  expect(peer.volumes).toHaveLength(80);
  for (const { path, grid, values } of peer.volumes) {
    const image = await open(path);
    expect(image.grid).toEqual({ shape: grid.shape, affine: near(grid.affine, 5) });
    expect((await listOf(image.wholeVolumes())).flatMap((volume) => [...volume])).toEqual(near(values, 10));
    expect(await framesOf(image)).toEqual(near(values, 5));
  }
});

test("MGH files and five dimensions give the values, position and time that nibabel was given", async () => {
  expect(peer.others).toHaveLength(12);
  for (const { path, grid, values } of peer.others) {
    const image = await open(path);
    expect(image).toMatchObject({ grid: { shape: grid.shape, affine: near(grid.affine, 4) }, repetitionTime: 0.75 });
    expect(await framesOf(image)).toEqual(values);
  }
});

test("CIFTI files are read with nibabel's default intent code, and with their axes in either order", async () => {
  for (const path of peer.cifti.plain) expect(await framesOf(await open(path))).toEqual(peer.cifti.values);
  expect([...(await open(peer.cifti.plainLabels)).labels]).toEqual(peer.cifti.table);
});

test("resampling between oblique grids gives SciPy's values, at the edges too", () => {
  for (const { source, target, values, nearest, cubic } of peer.resamplings) {
    expect(nearest.filter(Boolean).length).toBeGreaterThan(20);
    expect([...resampleNearest(Float64Array.from(values), source, target)]).toEqual(nearest);
    expect([...resampleCubic(Float64Array.from(values), source, target)]).toEqual(near(cubic, 10));
  }
});

test("nibabel reads what the writer makes", () => {
  expect(peer.written).toEqual(
    WRITTEN_VOLUMES.map((volumes) => ({ grid: GRID, zooms: [2, 3, 4, 0.75], units: ["mm", "sec"], last: 6 * volumes })),
  );
});

test("nibabel's CIFTI files give its values, names and matches", async () => {
  const [series, labels] = [await open(peer.cifti.series), await open(peer.cifti.labels)];
  expect(series.repetitionTime).toBe(0.8);
  expect(await framesOf(series)).toEqual(peer.cifti.values);
  expect([...labels.labels]).toEqual(peer.cifti.table);
  const [keys] = await listOf(labels.wholeVolumes());
  expect([...resampleNearest(keys, labels.grid, series.grid)]).toEqual(peer.cifti.keys);
});
