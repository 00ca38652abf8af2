/** A made-up subject's `stats` folder, laid out as each release of FreeSurfer writes it. */
import { GLOBAL_MEASURES, STRUCTURES } from "../../services/markers/src/freesurfer/structures.js";
import { write } from "./study.js";

const VERSIONS = {
  5: ["$Id: mri_segstats.c,v 1.75.2.9 2013/02/16 00:09:33 $", "$Id: mrisurf.c,v 1.693.2.7 2013/05/12 22:28:01 $"],
  6: ["$Id: mri_segstats.c,v 1.121 2016/05/31 17:27:11 $", "$Id: mrisurf.c,v 1.781.2.6 2016/12/27 16:47:14 $"],
  7: ["7.4.1", "7.4.1"],
};

/** Structure i, from 0, has the volume 1000.5 + i, and measure i the value 2000.25 + i. */
export function asegStats(release = 7) {
  const spell = (name) => (release === 5 ? name.replace("CerebralWhite", "CorticalWhite") : name);
  return [
    `# cvs_version ${VERSIONS[release][0]}`,
    ...GLOBAL_MEASURES.flatMap((name, i) =>
      release === 5 && name === "VentricleChoroidVol" ? [] : `# Measure X, ${spell(name)}, Words, ${2000.25 + i}, mm^3`,
    ),
    `# NRows ${STRUCTURES.aseg.length} `,
    "# ColHeaders  Index SegId NVoxels Volume_mm3 StructName normMean ",
    ...STRUCTURES.aseg.map(
      (name, i) =>
        `  ${i + 1} ${i + 4} 9 ${1000.5 + i} ${release < 7 ? name.replace("Thalamus", "$&-Proper") : name} 80 `,
    ),
    "",
  ].join("\n");
}

/** Region i has the area 100 + i, the volume 300 + i and the thickness 2 + i/8. On the right, each is 50 more. */
export function aparcStats(hemisphere, table = "aparc", release = 7) {
  const names = STRUCTURES[table.replace(/40$/, "")];
  const more = hemisphere === "rh" ? 50 : 0;
  return [
    `# mrisurf.c-cvs_version ${VERSIONS[release][1]}`,
    `# hemi ${hemisphere}`,
    `# AnnotationFile ../label/${hemisphere}.${table}.annot`,
    `# Measure Cortex, NumVert, Number of Vertices, ${10 * names.length}, unitless`,
    "# Measure Cortex, CortexVol Total cortical gray matter volume, 5.5, mm^3",
    "# ColHeaders StructName NumVert SurfArea GrayVol ThickAvg ThickStd MeanCurv",
    ...names.map(
      (name, i) =>
        `${release === 6 ? name.replace("_and_", "&") : name}  10 ${100 + i + more} ${300 + i + more} ${2 + i / 8 + more} 0.5 0.125`,
    ),
    "",
  ].join("\n");
}

export function writeStats(folder, subject, release = 7) {
  write(folder, `${subject}/stats/aseg.stats`, asegStats(release));
  for (const table of ["aparc", "aparc.a2009s", release === 5 ? "aparc.DKTatlas40" : "aparc.DKTatlas"])
    for (const side of ["lh", "rh"])
      write(folder, `${subject}/stats/${side}.${table}.stats`, aparcStats(side, table, release));
}
