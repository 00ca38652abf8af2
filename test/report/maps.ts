/** Studies whose maps are known. */
import { join } from "node:path";
import { gifti } from "../../libs/images/src/testing/surfaces.js";
import { scratch, smallStudy, SPACE, write, writeImage } from "../support/study.js";

/** Both hold the box from (0, 0, 0) to (18, 14, 10) mm. The second is stored from right to left and from the top down. */
const GRIDS = [
  { shape: [10, 8, 6], affine: [2, 0, 0, 0, 0, 2, 0, 0, 0, 0, 2, 0] },
  { shape: [10, 8, 6], affine: [-2, 0, 0, 18, 0, 2, 0, 0, 0, 0, -2, 10] },
];

/** 3D images with a spot of 8 or 4 at the left, back and top, and a weak negative plane on the right. */
export function spotStudy(space = SPACE) {
  const { folder, pipeline } = smallStudy({ subjects: [] });
  for (const [s, grid] of GRIDS.entries()) {
    function valueAt(i, j, k) {
      const [x, z] = s === 0 ? [i, k] : [9 - i, 5 - k];
      return x === 2 && j === 1 && z === 4 ? [8, 4][s] : x === 8 ? -0.5 : 0;
    }
    writeImage(folder, `study/<b>${s}/gm.nii`, valueAt, { grid });
  }
  const plan = pipeline({ register: {}, markers: [{ kind: "PreprocessedImage", name: "m" }] });
  Object.assign(plan.datagrabber, { types: ["VBM_GM"], patterns: { VBM_GM: { pattern: "{subject}/gm.nii", space } } });
  return { folder, plan, store: join(folder, "out/features.hdf5") };
}

/** Each hemisphere is an octahedron: left, right, back, front, bottom, top. Only the left one's left corner is 9. */
export function octahedronStudy({ withMesh }) {
  const folder = scratch();
  const ints = [0, 1].flatMap((x) =>
    [2, 3].flatMap((y) => [4, 5].flatMap((z) => ((x + y + z) % 2 ? [x, y, z] : [x, z, y]))),
  );
  const corners = [-1, 0, 0, 1, 0, 0, 0, -1, 0, 0, 1, 0, 0, 0, -1, 0, 0, 1];
  const numbers = Buffer.concat(
    [Int32Array.of(6, 8), Float32Array.from(corners), Int32Array.from(ints)].map(({ buffer }) => Buffer.from(buffer)),
  );
  for (const side of ["L", "R"]) {
    write(folder, `${side}.mesh`, Buffer.concat([Buffer.of(255, 255, 254, 10, 10), Buffer.from(numbers).swap32()]));
    write(folder, `study/01/hemi-${side}.shape.gii`, gifti([[side === "L" ? 9 : 1, 1, 1, 5, 1, 1]]));
  }
  const plan = {
    register: { meshes: withMesh ? [{ space: "tiny", left: "L.mesh", right: "R.mesh" }] : [] },
    datagrabber: {
      kind: "PatternDataGrabber",
      datadir: "study",
      types: ["Morphometry"],
      replacements: ["subject"],
      patterns: { Morphometry: { pattern: "{subject}/hemi-{hemi}.shape.gii", space: "tiny" } },
    },
    markers: [{ kind: "PreprocessedImage", name: "m" }],
    storage: { kind: "HDF5FeatureStorage", uri: "out/features.hdf5", single_output: true },
  };
  return { folder, plan, store: join(folder, "out/features.hdf5") };
}
