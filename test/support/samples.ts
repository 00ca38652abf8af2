/** Small stand-ins for nilearn's sample data, under the published names. Each file's values tell which it is. */
import { readFileSync } from "node:fs";
import { range } from "./series.js";
import { BASE_CONFOUNDS, noise, scratch, writeImage, writeTable } from "./study.js";

const padded = (number, digits) => String(number).padStart(digits, "0");

/** The members of OASIS's archive. Subject n's maps have the value n. */
export function oasisFiles() {
  const image = (n) => readFileSync(writeImage(scratch(), "map.nii.gz", () => n));
  return Object.fromEntries(
    range(13, 1).flatMap((n) => {
      const scan = `OAS1_${padded(n, 4)}_MR1`;
      return [1, 2].map((tissue) => [`${scan}/mwrc${tissue}${scan}_mpr_anon_fslswapdim_bet.nii.gz`, image(n)]);
    }),
  );
}

/** The first 122 of 155 are children. Participant n's run is n + t, at a stated repetition time of 1 s. */
export function partlyCloudyFiles(numbers, rows = range(155, 1)) {
  const table = rows.map((n) => `sub-pixar${padded(n, 3)}\t9.5\t8-12yo\t${n > 122 ? "adult" : "child"}\tF\tR\n`);
  const folder = scratch();
  const names = [...BASE_CONFOUNDS, "framewise_displacement", ...range(6).map((n) => `a_comp_cor_0${n}`)];
  const files = numbers.flatMap((n) => {
    const run = `sub-pixar${padded(n, 3)}_task-pixar`;
    const bold = `${run}_space-MNI152NLin2009cAsym_desc-preproc_bold.nii.gz`;
    const confounds = `${run}_desc-confounds_regressors.tsv`;
    const columns = Object.fromEntries(names.map((name, c) => [name, noise(20, 100 * n + c)]));
    columns.framewise_displacement[0] = NaN;
    return [
      [bold, readFileSync(writeImage(folder, bold, (_i, _j, _k, t) => n + t, { volumes: 20, tr: 1 }))],
      [confounds, readFileSync(writeTable(folder, confounds, columns))],
    ];
  });
  const heading = "participant_id\tAge\tAgeGroup\tChild_Adult\tGender\tHandedness\n";
  return { "participants.tsv": heading + table.join(""), ...Object.fromEntries(files) };
}

/** Big-endian Analyze of 6 x 5 x 4 voxels of 2 mm. Voxel v holds `first + v`, scaled by a half. */
function analyzePair(stem, first, origin) {
  const header = Buffer.alloc(348);
  header.writeInt32BE(348);
  for (const [i, length] of [4, 6, 5, 4, 1].entries()) header.writeInt16BE(length, 40 + 2 * i);
  header.write("mm", 56);
  header.writeInt16BE(4, 70);
  header.writeInt16BE(16, 72);
  for (const axis of [1, 2, 3]) header.writeFloatBE(2, 76 + 4 * axis);
  header.writeFloatBE(0.5, 112);
  for (const [axis, at] of origin.entries()) header.writeInt16BE(at, 253 + 2 * axis);
  const voxels = Buffer.from(Int16Array.from(range(120, first)).buffer).swap16();
  return [
    [`${stem}.hdr`, header],
    [`${stem}.img`, voxels],
  ];
}

/** The members of SPM's archive. The file numbered n starts at 10 n. The run's origin is voxel (5, 0, 0). */
export const spmAuditoryFiles = () =>
  Object.fromEntries([
    ...range(96, 4).flatMap((n) => analyzePair(`fM00223/fM00223_${padded(n, 3)}`, 10 * n, [6, 1, 1])),
    ...analyzePair("sM00223/sM00223_002", 7, [0, 0, 0]),
  ]);
