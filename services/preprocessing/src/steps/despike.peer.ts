/** Despiking by a stand-in for AFNI, which holds each value within the second cut of the median. */
import { featuresOf } from "../../../../test/support/embedded.js";
import { column, range } from "../../../../test/support/series.js";
import { setVariables, standIns } from "../../../../test/support/stand-ins.js";
import { smallStudy } from "../../../../test/support/study.js";

test.each([
  [undefined, [], 104],
  [[3, 6], ["-cut", "3", "6"], 106],
])("3dDespike gets the cuts %j, and missing voxels do not come back as data", async (cuts, options, peak) => {
  const tools = standIns();
  setVariables(tools.onPath);
  const bold = (_i, j, _k, t) => (j === 0 ? 0 : t !== 7 ? 100 : j === 1 ? NaN : 500);
  const { folder, pipeline } = smallStudy({ volumes: 16, bold });
  const preprocess = [{ kind: "Despike", using: "afni", ...(cuts && { cuts }) }];
  const markers = [{ kind: "ParcelAggregation", name: "m", parcellation: "Slabs", min_coverage: 0.5 }];
  const { BOLD_m_aggregation } = await featuresOf(folder, pipeline({ preprocess, markers }));
  expect(column(BOLD_m_aggregation.values["sub-01"], 3, 0)).toEqual(range(16).map((t) => (t === 7 ? peak : 100)));
  expect(tools.calls("3dDespike")).toEqual([["-nomask", "-NEW", ...options, "-prefix", "out.nii", "in.nii"]]);
});
