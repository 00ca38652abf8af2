/**
 * One head in three spaces, Alpha, Beta and native, which differ by shifts of whole voxels. Its signal is linear in the
 * position, so a region's mean is the signal at its centre however it was reached.
 */
import { join } from "node:path";
import { applyAffine } from "@fornix/images";
import { flirtText, fslField, itkShift, itkText } from "../../libs/images/src/transforms/testing/files.js";
import { scratch, write, writeImage } from "./study.js";

export const HEAD_GRID = { shape: [14, 12, 10], affine: [2, 0, 0, 0, 0, 2, 0, 0, 0, 0, 2, 0] };
const OFFSETS = { Alpha: [0, 0, 0], Beta: [0, -2, 2], native: [2, 4, 0] };

export const signal = ([x, y, z], t = 0) => x + 10 * y + 100 * z + t;
/** Two cubes of 4 mm around CENTRES. */
export const cubes = ([x, y, z]) => (y > 7 && y < 11 && z > 7 && z < 11 && x > 7 && x < 15 ? 1 + Number(x > 11) : 0);
const CENTRES = [
  [9, 9, 9],
  [13, 9, 9],
];
export const SEEDS = [
  [8, 10, 8],
  [14, 8, 10],
];
const seriesAt = (points) => [0, 1].flatMap((t) => points.map((point) => signal(point, t)));
export const CUBE_MEANS = seriesAt(CENTRES);
export const SEED_VALUES = seriesAt(SEEDS);

/** What a point of `dst` is short of the same point in `src`. */
const pullShift = (src, dst) => OFFSETS[src].map((offset, axis) => offset - OFFSETS[dst][axis]);

/** For FSL, the images that were registered lie on HEAD_GRID, whose x it reverses. */
const FORMATS = {
  itk: (shift) => itkText(itkShift(shift)),
  flirt: ([x, y, z]) => flirtText([1, 0, 0, x, 0, 1, 0, -y, 0, 0, 1, -z]),
  fnirt: ([x, y, z]) => fslField(HEAD_GRID, () => [-x, y, z]),
};

/** It also makes its own folder `templates` the TEMPLATEFLOW_HOME. */
export function headStudy(subjects = ["sub-01"]) {
  const folder = scratch();
  process.env.TEMPLATEFLOW_HOME = join(folder, "templates");

  /** `valueAt` takes the position in the head, which is that in Alpha. */
  function image(name, space, valueAt, { grid = HEAD_GRID, volumes = 1 } = {}) {
    const inHead = (voxel) => applyAffine(grid.affine, voxel).map((value, axis) => value - OFFSETS[space][axis]);
    writeImage(folder, name, (i, j, k, t) => valueAt(inHead([i, j, k]), t), { grid, volumes });
    return name;
  }
  function ofSubjects(name, make) {
    for (const subject of subjects) make(`study/${subject}/${name}`);
    return `{subject}/${name}`;
  }
  const own = (name, space, valueAt, options = {}) => ({
    pattern: ofSubjects(`${name}.nii`, (path) => image(path, space, valueAt, options)),
    space,
  });

  return {
    folder,
    image,
    own,
    bold: (space, grid = HEAD_GRID) => own("bold", space, signal, { grid, volumes: 2 }),
    t1w: (grid = HEAD_GRID) => own("T1w", "native", () => 1, { grid }),
    atlas: (space, grid = HEAD_GRID) => ({ name: "Cubes", path: image("cubes.nii", space, cubes, { grid }), space }),
    template: (space, { suffix = "T1w", valueAt = () => 1, grid = HEAD_GRID } = {}) =>
      image(`templates/tpl-${space}/tpl-${space}_res-01_${suffix}.nii.gz`, space, valueAt, { grid }),

    /** An entry of `register.transforms`. */
    transform(src, dst, { format = "itk", shift = pullShift(src, dst) } = {}) {
      write(folder, `${src}-${dst}.xfm`, FORMATS[format](shift));
      return { src, dst, path: `${src}-${dst}.xfm` };
    },
    /** A Warp entry. */
    entry(src, dst, { format = "itk", shift = pullShift(src, dst) } = {}) {
      const pattern = ofSubjects(`${src}-${dst}.xfm`, (path) => write(folder, path, FORMATS[format](shift)));
      return { src, dst, pattern, warper: format === "itk" ? "ants" : "fsl" };
    },

    /** `patterns` are the data grabber's. The marker "m" is the mean of "Cubes", with `marker` laid over it. */
    pipeline: (patterns, { marker = {}, ...parts } = {}) => ({
      datagrabber: {
        kind: "PatternDataGrabber",
        datadir: "study",
        types: Object.keys(patterns),
        replacements: ["subject"],
        patterns,
      },
      markers: [{ kind: "ParcelAggregation", name: "m", parcellation: "Cubes", on: "BOLD", ...marker }],
      storage: { kind: "HDF5FeatureStorage", uri: "out/features.hdf5", single_output: true, force_float32: false },
      ...parts,
    }),
  };
}
