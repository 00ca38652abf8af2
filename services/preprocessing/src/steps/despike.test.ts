import { cifti, surface } from "../../../../libs/images/src/testing/files.js";
import { expectClose, featuresOf, runPipeline } from "../../../../test/support/embedded.js";
import { afterSteps, column, range } from "../../../../test/support/series.js";
import { smallStudy, write } from "../../../../test/support/study.js";

/** Its running median is 100, and the median size of its residuals 1. */
const INPUT = range(60).map((t) => (t === 41 ? 5000 : 99 + (t % 3)));
const cutAt = (cut) => INPUT.with(41, 100 + cut * Math.sqrt(Math.PI / 2));

test.each([
  [{}, 4],
  [{ cuts: null }, 4],
  [{ cuts: [3, 7] }, 7],
])("with %j a spike ends %i spreads from the curve, and the rest stays", async (parameters, cut) => {
  expectClose((await afterSteps(INPUT, [{ kind: "Despike", ...parameters }])).series, cutAt(cut));
});

test("missing voxels stay missing", async () => {
  const bold = (i, j, _k, t) => (i > 3 || j === 0 ? 0 : j === 1 && t === 7 ? NaN : INPUT[t]);
  const { folder, pipeline } = smallStudy({ bold });
  const markers = [{ kind: "ParcelAggregation", name: "m", parcellation: "Slabs", min_coverage: 0.5 }];
  const features = await featuresOf(folder, pipeline({ preprocess: [{ kind: "Despike" }], markers }));
  const values = features.BOLD_m_aggregation.values["sub-01"];
  expectClose(column(values, 3, 0), cutAt(4));
  expect(column(values, 3, 2)).toEqual(INPUT.map(() => NaN));
});

test("dummy scans are dropped from CIFTI, which is then despiked", async () => {
  const { folder, pipeline } = smallStudy({
    confounds: { non_steady_state_outlier00: range(60).map((t) => +(t === 2)) },
  });
  const structures = [surface("CORTEX_LEFT", 2, [0, 1])];
  write(folder, "study/sub-01/bold.dtseries.nii", cifti({ structures, rows: [INPUT, INPUT] }));
  write(folder, "grey.dlabel.nii", cifti({ structures, rows: [[1], [1]], labels: { 0: "???", 1: "One" } }));
  const written = pipeline({
    register: { parcellations: [{ name: "Grey", path: "grey.dlabel.nii", space: "fsLR" }] },
    preprocess: [{ kind: "TemporalSlicer", dummy_scans: "auto" }, { kind: "Despike" }],
    markers: [{ kind: "ParcelAggregation", name: "m", parcellation: "Grey" }],
  });
  Object.assign(written.datagrabber.patterns.BOLD, { pattern: "{subject}/bold.dtseries.nii", space: "fsLR" });
  expectClose((await featuresOf(folder, written)).BOLD_m_aggregation.values["sub-01"], cutAt(4).slice(3));
});

test.each([
  [{ cuts: [4, 2.5] }, /cuts.*second must be above/],
  [{ cuts: [4] }, /cuts.*2 entries/],
  [{ using: "afni", cuts: [2, 2.2] }, /3dDespike needs/],
])("%j is refused", async (parameters, message) => {
  const { folder, pipeline } = smallStudy({ volumes: 3 });
  const { refusal } = await runPipeline(folder, pipeline({ preprocess: [{ kind: "Despike", ...parameters }] }));
  expect(refusal).toMatch(message);
});
