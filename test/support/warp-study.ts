/** A small study to take to native space by either tool's files. */
import { join } from "node:path";
import { flirtText, itkShift, itkText } from "../../libs/images/src/transforms/testing/files.js";
import { GRID, smallStudy, SPACE, write, writeImage } from "./study.js";

/**
 * Each native point lies `shift` mm before its point in the template, along x. The T1w image starts further out than
 * the data. `pipeline(using)` warps, and takes the means of the slabs and of a sphere at (4, 4, 2) in the template.
 */
export function warpStudy(warper, shift, options = {}) {
  const { folder, pipeline } = smallStudy({ volumes: 2, ...options });
  writeImage(folder, "study/sub-01/t1w.nii.gz", () => 1, {
    grid: { shape: [9, 5, 4], affine: GRID.affine.with(3, -4) },
  });
  // FSL's files mean nothing without the template's image.
  writeImage(folder, `templates/tpl-${SPACE}/tpl-${SPACE}_res-02_T1w.nii.gz`, () => 1);
  // In FSL's scaled voxels, the data has x' = 10 - x and the T1w image x' = 12 - x.
  const fileOf = (sign) =>
    warper === "ants"
      ? itkText(itkShift([sign * shift, 0, 0]))
      : flirtText([1, 0, 0, sign * (shift + 2), 0, 1, 0, 0, 0, 0, 1, 0]);
  write(folder, "study/sub-01/to-native.xfm", fileOf(1));
  write(folder, "study/sub-01/from-native.xfm", fileOf(-1));
  const { datagrabber } = pipeline();
  const patterns = {
    ...datagrabber.patterns,
    T1w: { pattern: "{subject}/t1w.nii.gz", space: "native" },
    Warp: [
      { pattern: "{subject}/to-native.xfm", src: SPACE, dst: "native", warper },
      { pattern: "{subject}/from-native.xfm", src: "native", dst: SPACE, warper },
    ],
  };
  return {
    folder,
    variables: { TEMPLATEFLOW_HOME: join(folder, "templates") },
    pipeline: (using) =>
      pipeline({
        register: { coordinates: [{ name: "Seed", points: [[4, 4, 2]], space: SPACE }] },
        datagrabber: { ...datagrabber, types: ["BOLD", "T1w", "Warp"], patterns },
        preprocess: [{ kind: "SpaceWarper", on: "BOLD", reference: "T1w", using }],
        markers: [
          { kind: "ParcelAggregation", name: "slabs", on: "BOLD", parcellation: "Slabs", masks: "inherit" },
          { kind: "SphereAggregation", name: "seed", on: "BOLD", coords: "Seed", radius: 1.5 },
        ],
      }),
  };
}
