import { nifti } from "../../libs/images/src/testing/files.js";
import { runPipeline } from "../support/embedded.js";
import { GRID, noise, smallStudy, write } from "../support/study.js";

const FILTER = { kind: "TemporalFilter", low_pass: 0.1 };
const SLICER = { kind: "TemporalSlicer", start: 4 };
const WARNING = expect.stringMatching(/repetition time of 1 s .* no time unit.*RepetitionTime.*`t_r`/);

async function warningsOf({ preprocess = [], step = 1, units = 2, sidecar = undefined, method = "run" }) {
  const { folder, pipeline } = smallStudy({ volumes: 40 });
  const header = { shape: [...GRID.shape, 40], sform: GRID.affine, pixdim: [1, 2, 2, 2, step], units };
  write(folder, "study/sub-01/bold.nii.gz", nifti({ ...header, values: noise(120 * 40, 1) }));
  if (sidecar) write(folder, "study/sub-01/bold.json", JSON.stringify({ RepetitionTime: sidecar }));
  const { refusal, failures, warnings } = await runPipeline(folder, pipeline({ preprocess }), { method });
  expect({ refusal, failures }).toEqual({ refusal: undefined, failures: {} });
  return warnings;
}

test.each([
  ["a filter uses it", [FILTER]],
  ["a slicer uses it, though a later step is given another", [SLICER, { ...FILTER, t_r: 2 }]],
  ["it is stored with the results", []],
])("1 with no unit is warned of once, by validate and by run, where %s", async (_, preprocess) => {
  for (const method of ["validate", "run"]) expect(await warningsOf({ preprocess, method })).toEqual([WARNING]);
});

test.each([
  ["the header names seconds", { units: 10 }],
  ["it is another number", { step: 2 }],
  ["a sidecar confirms it", { sidecar: 1 }],
  ["a sidecar replaces it", { sidecar: 2 }],
  ["`t_r` confirms it", { preprocess: [{ ...FILTER, t_r: 1 }] }],
  ["an earlier step replaced it", { preprocess: [{ ...SLICER, duration: 60, t_r: 2 }, FILTER] }],
])("nothing is said if %s", async (_, options) => {
  expect(await warningsOf({ preprocess: [FILTER], ...options })).toEqual([]);
});
