/** A cohort with known faults, and ways to get at its report. */
import { createWriteStream, readFileSync } from "node:fs";
import { pipeline } from "node:stream/promises";
import { pathToFileURL } from "node:url";
import { inflateSync } from "node:zlib";
import { renderReport } from "@fornix/results/report";
import { seededRandom } from "@fornix/images/simulation";
import { ROOT } from "../support/command.js";
import { CALL, embedded } from "../support/embedded.js";
import { noise, scratch, SPACE, write, writeImage, writeTable } from "../support/study.js";

export const MARKUP = '<img src=x onerror="alert(1)"></script>';
export const PARCELS = ["LH_Vis_1", "LH_Mot_1", "LH_Vis_2", "LH_Mot_2", "RH_Vis_1", "RH_Mot_1", "RH_Vis_2", MARKUP];
export const TIED = ["LH_Vis_1", "RH_Mot_1"];
export const ODD_NAME = '#7 "<b>a;b&amp;';
export const [MISALIGNED, BROKEN, HOLED] = ["sub-05", "sub-99", "sub-08"];
export const SUBJECTS = [...Array.from({ length: 23 }, (_, i) => `sub-${String(i + 1).padStart(2, "0")}`), ODD_NAME];

/** Stored from right to left. The brain is a box, and each parcel an eighth of it. */
const GRID = { shape: [12, 10, 8], affine: [-4, 0, 0, 22, 0, 4, 0, -18, 0, 0, 4, -14] };
const VOLUMES = 80;
const parcelAt = (i, j, k) =>
  i < 2 || i > 9 || j < 2 || j > 7 || k < 2 || k > 5 ? 0 : 1 + 4 * Number(i < 6) + 2 * Number(j > 4) + Number(k > 3);

/**
 * The more a subject moves, the more the parcels TIED share a signal. MISALIGNED lies 8 mm to the side, HOLED lacks a
 * parcel, and BROKEN has no readable image. The left half of every brain is brighter. The markers use no mask.
 */
export function simulateCohort() {
  const folder = scratch();
  writeImage(folder, "atlas.nii.gz", parcelAt, { grid: GRID });
  for (const [s, subject] of [...SUBJECTS, BROKEN].entries()) {
    const [motion, random] = [((s * 7) % 24) / 24, seededRandom(s + 1)];
    const own = PARCELS.map((_, p) => noise(VOLUMES, 100 * s + p + 1000));
    const shared = noise(VOLUMES, s + 500);
    function bold(i, j, k, t) {
      const p = parcelAt(i + (subject === MISALIGNED ? 2 : 0), j, k) - 1;
      if (p < 0) return 10 + random.noise();
      if (subject === HOLED && p === 2) return NaN;
      const artefact = TIED.includes(PARCELS[p]) ? 2 * motion * shared[t] : 0;
      return (p < 4 ? 900 : 500) + 5 * (own[p][t] + artefact) + random.noise();
    }
    writeImage(folder, `study/${subject}/bold.nii.gz`, bold, { grid: GRID, volumes: VOLUMES });
    writeTable(folder, `study/${subject}/confounds.tsv`, {
      csf: noise(VOLUMES, s + 600),
      white_matter: noise(VOLUMES, s + 700),
      framewise_displacement: noise(VOLUMES, s + 800).map((jitter, t) =>
        t === 0 ? NaN : t === 40 ? 1 : 0.08 + 0.25 * motion + 0.01 * jitter,
      ),
      std_dvars: noise(VOLUMES, s + 900).map((jitter) => 1 + 0.05 * jitter),
    });
  }
  write(folder, `study/${BROKEN}/bold.nii.gz`, "not an image");
  const confounds = { pattern: "{subject}/confounds.tsv", format: "fmriprep" };
  const plan = {
    register: { parcellations: [{ name: "Eighths", path: "atlas.nii.gz", labels: PARCELS, space: SPACE }] },
    datagrabber: {
      kind: "PatternDataGrabber",
      datadir: "study",
      types: ["BOLD"],
      replacements: ["subject"],
      patterns: { BOLD: { pattern: "{subject}/bold.nii.gz", space: SPACE, confounds } },
    },
    preprocess: [{ kind: "fMRIPrepConfoundRemover", strategy: { wm_csf: "basic", scrubbing: true } }],
    markers: [
      { kind: "FunctionalConnectivityParcels", name: "fc", parcellation: "Eighths" },
      { kind: "ALFFParcels", name: "amplitude", parcellation: "Eighths", using: "junifer" },
    ],
    storage: { kind: "HDF5FeatureStorage", uri: "out/features.hdf5", single_output: true },
  };
  return { folder, plan, store: `${folder}/out/features.hdf5` };
}

/** Gives the file's address. */
export async function writeReport(path, file) {
  const pieces = renderReport(
    { gateway: embedded().gateway, path, call: CALL },
    { assets: pathToFileURL(`${ROOT}dist/`) },
  );
  await pipeline(pieces, createWriteStream(file));
  return pathToFileURL(file).href;
}

/** What the page would unpack. */
export function blockIn(file, id) {
  const packed = new RegExp(`id="${id}">([^<]*)<`).exec(readFileSync(file, "utf8"))?.[1];
  return packed && JSON.parse(inflateSync(Buffer.from(packed, "base64")).toString());
}
