/** The readers of values on surfaces against nibabel, on files that it writes and on real ones. */
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { allVoxels, copyOverlap, emptyFrame, openImageFiles, openSurfacePair } from "@fornix/images";
import { fileSource, memorySource, sha256 } from "@fornix/io/files";
import { listOf, refusalOf } from "../../libs/images/src/testing/files.js";
import { scratch } from "../support/study.js";

if (!process.env.FORNIX_TEST_DATA) throw new Error("Set FORNIX_TEST_DATA to the folder that holds surfaces.");
const DATA = resolve(process.env.FORNIX_TEST_DATA);
let cases;

beforeAll(() => {
  const script = fileURLToPath(new URL("../../libs/images/src/testing/surfaces.py", import.meta.url));
  cases = JSON.parse(execFileSync("/usr/bin/python3", [script, scratch(), DATA], { encoding: "utf8" }));
});

const open = (files) => (files.length === 1 ? openImageFiles(files) : openSurfacePair(...files));
const bytesOf = ({ buffer }) => new Uint8Array(buffer);

async function readAll(image) {
  const [voxels] = image.grid.shape;
  const whole = emptyFrame({ firstVolume: 0, volumes: image.volumes, firstVoxel: 0, voxels });
  for await (const frame of image.frames(allVoxels(voxels))) copyOverlap(frame, whole);
  return whole.values;
}

test("every file gives nibabel's values bit for bit, and is digested as it is read", async () => {
  expect(cases).toHaveLength(26);
  for (const { paths, shape, values } of cases) {
    const digests = {};
    const image = await open(paths.map((path) => fileSource(path, (digest) => (digests[path] = digest.sha256))));
    const expected = Float32Array.from(new Float64Array(new Uint8Array(readFileSync(values)).buffer));
    const read = sha256(bytesOf(await readAll(image)));
    expect([paths, image.volumes, image.grid.shape[0], read]).toEqual([paths, ...shape, sha256(bytesOf(expected))]);
    expect(digests).toEqual(Object.fromEntries(paths.map((path) => [path, sha256(readFileSync(path))])));
  }
});

test("a file that has lost its second half is refused by name", async () => {
  for (const { paths } of cases) {
    const whole = readFileSync(paths.at(-1));
    const files = [
      ...paths.slice(0, -1).map((path) => fileSource(path)),
      memorySource("half", whole.subarray(0, whole.length / 2)),
    ];
    const refusal = await refusalOf(async () => listOf((await open(files)).frames(Uint32Array.of(0))));
    expect(refusal).toMatch(/^bad-input half\b.*(cut short|damaged)/);
  }
});

test("real hemispheres that are swapped, or of another space, are refused", async () => {
  const [left, right] = ["L", "R"].map((side) =>
    fileSource(join(DATA, `surfaces/fsLR/${side}.atlasroi.32k_fs_LR.shape.gii`)),
  );
  await expect(openSurfacePair(right, left)).rejects.toThrow(/R\.atlasroi.*L\.atlasroi.*CortexRight/);
  await expect(openSurfacePair(left, right, { space: "fsaverage5" })).rejects.toThrow(/32492.*10242/);
});
