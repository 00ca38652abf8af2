/** The published files of Schaefer on surfaces, by name and as registered. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gifti, perVertexFile } from "../../libs/images/src/testing/surfaces.js";
import { featuresOf } from "../support/embedded.js";
import { captureProgress, mirror } from "../support/hosts.js";
import { range } from "../support/series.js";
import { scratch, write, writeImage } from "../support/study.js";

captureProgress();

const data = (path) => join(process.env.FORNIX_TEST_DATA, path);
const STEM = "Schaefer2018_100Parcels_7Networks_order";
const DLABEL = data(`atlases/schaefer/${STEM}.dlabel.nii`);
const VOLUME = data(`atlases/schaefer/${STEM}_FSLMNI152_2mm.nii.gz`);
const [left, right] = ["lh", "rh"].map((side) => data(`surfaces/fsaverage5/${side}.${STEM}.annot`));

test("one name is the volume, the dlabel or the annotations, by each data type's space", async () => {
  const JUNIFER = "junifer-data/v7/parcellations/Schaefer2018/Yeo2011";
  const files = {
    [`surfaces/${STEM}.dlabel.nii`]: DLABEL,
    "surfaces/fsa5_lh_schaefer_100.annot": left,
    "surfaces/fsa5_rh_schaefer_100.annot": right,
    [`${JUNIFER}/${STEM}_FSLMNI152_2mm.nii.gz`]: VOLUME,
    [`${JUNIFER}/${STEM}.txt`]: data(`atlases/schaefer/${STEM}.txt`),
  };
  await mirror(Object.fromEntries(Object.entries(files).map(([path, file]) => [path, readFileSync(file)])));
  const folder = scratch();
  for (const [i, side] of ["lh", "rh"].entries()) {
    write(folder, `a/${side}.func.gii`, gifti([1, 2].map((t) => range(32_492).map((v) => t * v + i))));
    write(folder, `a/${side}.thickness`, perVertexFile(range(10_242).map((v) => v + i)));
  }
  writeImage(folder, "a/gm.nii", (i) => i, {
    grid: { shape: [40, 50, 40], affine: [4, 0, 0, -80, 0, 4, 0, -110, 0, 0, 4, -60] },
  });
  const patterns = {
    BOLD: { pattern: "{subject}/{hemi}.func.gii", space: "fsLR" },
    Morphometry: { pattern: "{subject}/{hemi}.thickness", space: "fsaverage5" },
    VBM_GM: { pattern: "{subject}/gm.nii", space: "MNI152NLin6Asym" },
  };
  const paths = { BOLD: DLABEL, Morphometry: { left, right }, VBM_GM: VOLUME };
  const types = Object.keys(patterns);
  const features = await featuresOf(folder, {
    register: { parcellations: types.map((name) => ({ name, path: paths[name], space: patterns[name].space })) },
    datagrabber: { kind: "PatternDataGrabber", datadir: ".", types, replacements: ["subject"], patterns },
    markers: [
      { kind: "ParcelAggregation", name: "named", parcellation: "Schaefer100x7" },
      ...types.map((on) => ({ kind: "ParcelAggregation", name: `own${on}`, on, parcellation: on })),
    ],
    storage: { kind: "HDF5FeatureStorage", uri: "out/features.hdf5", single_output: true },
  });
  for (const type of types) {
    const { columns, values } = features[`${type}_named_aggregation`];
    expect(values).toEqual(features[`${type}_own${type}_aggregation`].values);
    expect(columns).toEqual(features.VBM_GM_named_aggregation.columns);
  }
});
