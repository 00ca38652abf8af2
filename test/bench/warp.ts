/**
 * Volumes at 2 mm through a displacement field at 1 mm, by cubic spline, beside SciPy's map_coordinates. Both sides
 * start with the volumes in memory, read the field, and work out the positions once. One core each.
 */
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { niftiHeaderBytes } from "@fornix/images";
import { seededRandom } from "@fornix/images/simulation";
import { planResampling, buildPull, readTransform, resampleFrames } from "@fornix/images/transforms";
import { itkNiftiField, volumeOf } from "../../libs/images/src/transforms/testing/files.js";

const DATA_GRID = { shape: [91, 109, 91], affine: [-2, 0, 0, 90, 0, 2, 0, -126, 0, 0, 2, -72] };
const FIELD_GRID = { shape: [193, 229, 193], affine: [1, 0, 0, -96, 0, 1, 0, -132, 0, 0, 1, -78] };
/** The volumes repeat after this many, which is already more than the processor's cache holds. */
const DISTINCT_VOLUMES = 20;
const TOLERANCE = 1e-5;

async function withFornix(folder, distinct, volumes) {
  const started = process.cpuUsage();
  const pull = buildPull(await readTransform("field.nii", readFileSync(join(folder, "field.nii"))));
  const resampling = planResampling({ pull, source: DATA_GRID, target: DATA_GRID, conventions: "fsl" }, "spline");
  const voxels = resampling.needed.length;
  if (voxels !== distinct[0].length) throw new Error("The workload should need every voxel.");
  async function* frames() {
    for (let t = 0; t < volumes; t++) {
      yield { firstVolume: t, volumes: 1, firstVoxel: 0, voxels, values: distinct[t % distinct.length] };
    }
  }
  let last;
  for await (last of resampleFrames(resampling, frames(), 2 ** 28));
  const { user, system } = process.cpuUsage(started);
  return { seconds: (user + system) / 1e6, last: last.values };
}

export async function warpBenchmark(volumes = 200) {
  const folder = mkdtempSync(join(tmpdir(), "fornix-bench-"));
  try {
    const random = seededRandom(1);
    const distinct = Array.from({ length: Math.min(volumes, DISTINCT_VOLUMES) }, () =>
      volumeOf(DATA_GRID.shape, () => 1000 + 50 * random.noise()),
    );
    const header = niftiHeaderBytes(DATA_GRID, distinct.length);
    writeFileSync(join(folder, "bold.nii"), Buffer.concat([header, ...distinct.map((v) => Buffer.from(v.buffer))]));
    const shiftAt = ([x, y, z]) => [4 * Math.sin(y / 19), 4 * Math.sin(z / 23), 4 * Math.sin(x / 17)];
    writeFileSync(join(folder, "field.nii"), itkNiftiField(FIELD_GRID, shiftAt));

    const fornix = await withFornix(folder, distinct, volumes);
    const python = process.env.PYTHON ?? "/usr/bin/python3";
    const env = { ...process.env, OPENBLAS_NUM_THREADS: "1" };
    const scipy = Number(execFileSync(python, ["test/bench/warp.py", folder, String(volumes)], { env }));

    const expected = new Float32Array(new Uint8Array(readFileSync(join(folder, "scipy.bin"))).buffer);
    const errors = expected.map((value, v) => Math.abs(fornix.last[v] / value - 1)).filter((_, v) => expected[v] > 0);
    const worst = errors.reduce((a, b) => Math.max(a, b), 0);
    if (errors.length < expected.length / 2 || !(worst < TOLERANCE)) {
      throw new Error(`fornix and SciPy differ by up to ${worst} in ${errors.length} voxels.`);
    }
    console.log(`${volumes} volumes of ${DATA_GRID.shape.join("x")}; results agree within ${worst.toExponential(0)}`);
    console.log(`fornix ${fornix.seconds.toFixed(2)} CPU s, SciPy ${scipy.toFixed(2)} CPU s`);
    console.log(`fornix is ${(scipy / fornix.seconds).toFixed(1)} times as fast`);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
