/** A simulated fMRIPrep study whose networks are known, and hidden under head motion until it is denoised. */
import { createWriteStream } from "node:fs";
import { mkdir, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { type Grid, niftiHeaderBytes, voxelCount } from "@fornix/images";
import type { Shape } from "@fornix/kernels";
import { formatRow } from "@fornix/io/tables";
import { type Random, seededRandom } from "@fornix/numerics/random";

export interface StudyDesign {
  readonly shape: Shape;
  readonly voxelMm: number;
  readonly subjects: number;
  readonly volumes: number;
  readonly parcels: number;
  /** Parcel i belongs to network i modulo their number. */
  readonly networks: readonly string[];
}

export const SIMULATED_SPACE = "MNI152NLin6Asym";
const REPETITION_SECONDS = 2;
const MOTION = ["trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z"];

// In scanner units.
const [BRAIN, AIR, NETWORK_SIGNAL, MOTION_ARTEFACT, NOISE] = [800, 20, 6, 15, 8];

interface Anatomy {
  readonly grid: Grid;
  readonly brain: Float32Array;
  readonly atlas: Float32Array;
}

/** Writes `atlas.nii.gz`, `atlas.tsv` and `sub-NN/func/*` into a folder. */
export async function simulateStudy(folder: string, design: StudyDesign): Promise<void> {
  const anatomy = simulateAnatomy(design, seededRandom(0));
  await writeImage(join(folder, "atlas.nii.gz"), anatomy.grid, 1, () => anatomy.atlas);
  const { networks } = design;
  const labels = Array.from({ length: design.parcels }, (_, i) => [
    i + 1,
    `${networks[i % networks.length]}_${Math.floor(i / networks.length) + 1}`,
  ]);
  await writeFile(
    join(folder, "atlas.tsv"),
    [["index", "name"], ...labels].map((row) => formatRow(row, "\t")).join(""),
  );
  const subjects = Array.from({ length: design.subjects }, (_, i) => `sub-${String(i + 1).padStart(2, "0")}`);
  await Promise.all(
    subjects.map((subject, i) =>
      simulateRun(join(folder, subject, "func", `${subject}_task-rest`), anatomy, design, seededRandom(i + 1)),
    ),
  );
}

/** Writes `atlas.nii.gz` and `sub-NNN/gm.nii.gz`, a map of grey matter that is 0 outside the brain. */
export async function simulateGreyMatter(folder: string, design: Omit<StudyDesign, "volumes">): Promise<void> {
  const { grid, brain, atlas } = simulateAnatomy(design, seededRandom(0));
  await writeImage(join(folder, "atlas.nii.gz"), grid, 1, () => atlas);
  for (let subject = 1; subject <= design.subjects; subject++) {
    const random = seededRandom(subject);
    const path = join(folder, `sub-${String(subject).padStart(3, "0")}`, "gm.nii.gz");
    await writeImage(path, grid, 1, () => brain.map((inside) => inside && random.uniform()));
  }
}

/** An ellipsoid, whose outer shell is cut into the cells around random centres. */
function simulateAnatomy({ shape, voxelMm, parcels }: Omit<StudyDesign, "volumes">, random: Random): Anatomy {
  const [nx, ny, nz] = shape;
  const corner = shape.map((length) => (-voxelMm * (length - 1)) / 2);
  const grid = { shape, affine: [voxelMm, 0, 0, corner[0], 0, voxelMm, 0, corner[1], 0, 0, voxelMm, corner[2]] };
  const brain = new Float32Array(voxelCount(grid));
  const cortex: { voxel: number; at: number[]; draw: number }[] = [];
  for (let voxel = 0; voxel < brain.length; voxel++) {
    const at = [voxel % nx, Math.floor(voxel / nx) % ny, Math.floor(voxel / (nx * ny))];
    const radius = Math.hypot(at[0] / (nx - 1) - 0.5, at[1] / (ny - 1) - 0.5, at[2] / (nz - 1) - 0.5) / 0.41;
    brain[voxel] = Number(radius < 1);
    if (radius > 0.75 && radius < 0.99) cortex.push({ voxel, at, draw: random.uniform() });
  }
  const centres = cortex.toSorted((a, b) => a.draw - b.draw).slice(0, parcels);
  const atlas = new Float32Array(brain.length);
  for (const {
    voxel,
    at: [x, y, z],
  } of cortex) {
    const distances = centres.map(({ at }) => (at[0] - x) ** 2 + (at[1] - y) ** 2 + (at[2] - z) ** 2);
    atlas[voxel] = distances.indexOf(Math.min(...distances)) + 1;
  }
  return { grid, brain, atlas };
}

/** A slowly changing series of variance 1. */
function wander(volumes: number, random: Random): number[] {
  let level = random.noise();
  return Array.from({ length: volumes }, () => (level = 0.6 * level + 0.8 * random.noise()));
}

async function simulateRun(
  stem: string,
  { grid, brain, atlas }: Anatomy,
  { volumes, networks }: StudyDesign,
  random: Random,
): Promise<void> {
  const activity = networks.map(() => wander(volumes, random));
  const motion = MOTION.map((name) =>
    wander(volumes, random).map((value) => value * (name.startsWith("rot") ? 0.001 : 0.05)),
  );
  const tissues = ["white_matter", "csf", "global_signal"].map((name) => ({ name, values: wander(volumes, random) }));
  const volume = new Float32Array(brain.length);
  await writeImage(`${stem}_space-${SIMULATED_SPACE}_desc-preproc_bold.nii.gz`, grid, volumes, (t) => {
    const level = BRAIN + (MOTION_ARTEFACT * motion[2][t]) / 0.05 + tissues[2].values[t] + t / 10;
    for (let v = 0; v < volume.length; v++) {
      const signal = atlas[v] ? NETWORK_SIGNAL * activity[(atlas[v] - 1) % networks.length][t] : 0;
      volume[v] = (brain[v] ? level : AIR) + signal + NOISE * random.noise();
    }
    return volume;
  });
  await writeImage(`${stem}_space-${SIMULATED_SPACE}_desc-brain_mask.nii.gz`, grid, 1, () => brain);
  // Power's measure, with rotations taken on a sphere of 50 mm.
  const displacement = (t: number): number =>
    motion.reduce((sum, values, i) => sum + Math.abs(values[t] - values[t - 1]) * (i < 3 ? 1 : 50), 0);
  const rows = Array.from({ length: volumes }, (_, t) => [
    ...motion.map((values) => values[t]),
    ...tissues.map(({ values }) => values[t]),
    displacement(t),
    0.8 + displacement(t),
  ]);
  const header = [...MOTION, ...tissues.map(({ name }) => name), "framewise_displacement", "std_dvars"];
  await writeFile(
    `${stem}_desc-confounds_timeseries.tsv`,
    [header, ...rows].map((row) => formatRow(row, "\t")).join(""),
  );
}

async function writeImage(
  path: string,
  grid: Grid,
  volumes: number,
  volumeAt: (t: number) => Float32Array,
): Promise<void> {
  function* content(): Generator<Uint8Array> {
    yield niftiHeaderBytes(grid, volumes, volumes > 1 ? REPETITION_SECONDS : 0);
    for (let t = 0; t < volumes; t++) yield new Uint8Array(volumeAt(t).slice().buffer);
  }
  await mkdir(dirname(path), { recursive: true });
  await pipeline(content(), createGzip({ level: 1, chunkSize: 2 ** 20 }), createWriteStream(path));
}
