/** Against tables that aparcstats2table and asegstats2table wrote of real subjects. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { featuresOf } from "../support/embedded.js";
import { scratch } from "../support/study.js";

const datadir = join(process.env.FORNIX_TEST_DATA, "freesurfer-stats");
let features;

beforeAll(async () => {
  const patterns = { FreeSurfer: { pattern: "{subject}/stats/aseg.stats" } };
  features = await featuresOf(scratch(), {
    datagrabber: { kind: "PatternDataGrabber", datadir, types: ["FreeSurfer"], replacements: ["subject"], patterns },
    markers: ["aparc", "aseg"].map((table) => ({ kind: "FreeSurferStats", name: table, table })),
    storage: { kind: "HDF5FeatureStorage", uri: "out/features.hdf5", single_output: true, force_float32: false },
  });
});

const THICKNESS = "data-cortical_type-aparc_measure-thickness_hemi";

test.each([
  ["fs6-bert", "aparc.area.table", "aparc_area", 34],
  ["fs6-bert", "aparc.volume.table", "aparc_volume", 34],
  ["fs6-bert", "aseg.volume.table", "aseg_volume", 45],
  ["fs6-bert", "aseg.volume.table", "aseg_global", 19],
  ["fs6-aomic", `${THICKNESS}-lh.tsv`, "aparc_thickness", 34],
  ["fs6-aomic", `${THICKNESS}-rh.tsv`, "aparc_thickness", 34],
])("%s's %s has the values of %s", (subject, file, feature, count) => {
  const lines = readFileSync(join(datadir, subject, "tables", file), "utf8").split("\n");
  const [headings, row] = lines.map((line) => line.trim().split(/\s+/));
  const { columns, values } = features[`FreeSurfer_${feature}`];
  const shared = headings.flatMap((heading, i) => {
    const name = heading.replace(/_(area|volume|thickness)$|-Proper$/, "").replace(/^EstimatedTotal.*/, "eTIV");
    return columns.includes(name) ? [[values[subject][columns.indexOf(name)], Number(row[i])]] : [];
  });
  expect(shared).toHaveLength(count);
  // The scripts write 12 significant digits.
  expect(shared.filter(([own, theirs]) => !(Math.abs(own - theirs) <= 1e-11 * theirs))).toEqual([]);
});
