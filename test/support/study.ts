/** Small studies on disk, written value by value, so that a test can state its answer in closed form. */
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { niftiHeaderBytes } from "@fornix/images";
import { seededRandom } from "@fornix/images/simulation";

const made = [];
afterAll(() => made.splice(0).forEach((folder) => rmSync(folder, { recursive: true, force: true })));

/** A folder that goes when the test file is done. */
export function scratch() {
  made.push(realpathSync(mkdtempSync(join(tmpdir(), "fornix-test-"))));
  return made.at(-1);
}

export function write(folder, name, content) {
  mkdirSync(dirname(join(folder, name)), { recursive: true });
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

export const SPACE = "MNI152NLin6Asym";
export const GRID = { shape: [6, 5, 4], affine: [2, 0, 0, 0, 0, 2, 0, 0, 0, 0, 2, 0] };

/** Writes a float32 image whose voxels are `valueAt(i, j, k, t)`. */
export function writeImage(folder, name, valueAt, { grid = GRID, volumes = 1, tr = 2 } = {}) {
  const [nx, ny, nz] = grid.shape;
  const values = new Float32Array(nx * ny * nz * volumes).map((_, n) =>
    valueAt(n % nx, Math.floor(n / nx) % ny, Math.floor(n / (nx * ny)) % nz, Math.floor(n / (nx * ny * nz))),
  );
  const bytes = Buffer.concat([niftiHeaderBytes(grid, volumes, tr), Buffer.from(values.buffer)]);
  return write(folder, name, name.endsWith(".gz") ? gzipSync(bytes) : bytes);
}

/** Writes a TSV file from named columns. */
export function writeTable(folder, name, columns) {
  const values = Object.values(columns);
  const rows = values[0].map((_, row) => values.map((column) => (Number.isNaN(column[row]) ? "n/a" : column[row])));
  return write(folder, name, [Object.keys(columns), ...rows].map((row) => `${row.join("\t")}\n`).join(""));
}

export function noise(length, seed) {
  const random = seededRandom(seed);
  return Array.from({ length }, () => random.noise());
}

export const BASE_CONFOUNDS = "trans_x trans_y trans_z rot_x rot_y rot_z csf white_matter global_signal".split(" ");

/**
 * Subjects with a run on GRID, its confounds and a mask of the lower three slices, and the atlas "Slabs", whose parcels
 * A, B and C are i = 0-1, 2-3 and 4-5. `bold(i, j, k, t)` defaults to noise around 100; `confounds` adds or replaces
 * columns. Gives the folder, and `pipeline(parts)`, a pipeline for it with some top-level keys replaced.
 */
export function smallStudy({ subjects = ["sub-01"], volumes = 60, tr = 2, bold = undefined, confounds = {} } = {}) {
  const folder = scratch();
  writeImage(folder, "slabs.nii.gz", (i) => Math.floor(i / 2) + 1);
  for (const [s, subject] of subjects.entries()) {
    const random = seededRandom(s + 1);
    writeImage(folder, `study/${subject}/bold.nii.gz`, bold ?? (() => 100 + random.noise()), { volumes, tr });
    writeImage(folder, `study/${subject}/mask.nii.gz`, (_i, _j, k) => Number(k < 3));
    writeTable(folder, `study/${subject}/confounds.tsv`, {
      ...Object.fromEntries(BASE_CONFOUNDS.map((name, c) => [name, noise(volumes, 100 + c)])),
      framewise_displacement: Array.from({ length: volumes }, (_, t) => (t === 0 ? NaN : 0.1)),
      std_dvars: Array.from({ length: volumes }, (_, t) => (t === 0 ? NaN : 1)),
      ...confounds,
    });
  }
  const pipeline = ({ register = {}, ...parts } = {}) => ({
    register: {
      ...register,
      parcellations: [
        { name: "Slabs", path: "slabs.nii.gz", labels: ["A", "B", "C"], space: SPACE },
        ...(register.parcellations ?? []),
      ],
    },
    datagrabber: {
      kind: "PatternDataGrabber",
      datadir: "study",
      types: ["BOLD"],
      replacements: ["subject"],
      patterns: {
        BOLD: {
          pattern: "{subject}/bold.nii.gz",
          space: SPACE,
          mask: { pattern: "{subject}/mask.nii.gz", space: SPACE },
          confounds: { pattern: "{subject}/confounds.tsv", format: "fmriprep" },
        },
      },
    },
    markers: [{ kind: "ParcelAggregation", name: "m", parcellation: "Slabs" }],
    storage: { kind: "HDF5FeatureStorage", uri: "out/features.hdf5", single_output: true, force_float32: false },
    ...parts,
  });
  return { folder, pipeline };
}
