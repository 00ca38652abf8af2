import { join } from "node:path";
import { labelsMasker } from "../../libs/sdk/src/maskers/families.js";
import { featuresOf, expectClose, runPipeline } from "../support/embedded.js";
import { smallStudy, SPACE, writeImage } from "../support/study.js";

/** Sheared and mirrored: a voxel has 24 mm³, which is not the product of its edges. */
const grid = { shape: [4, 2, 1], affine: [-2, 1, 0, 0, 0, 3, 1, 0, 0, 0, 4, 0] };

function study(markers) {
  const { folder, pipeline } = smallStudy();
  const value = (i, j, _k, t) => (i === 1 && j === 1 && t === 0 ? NaN : (t + 1) * (i + 1));
  writeImage(folder, "study/sub-01/bold.nii.gz", value, { volumes: 2, grid });
  writeImage(folder, "p.nii", (i) => (i < 2 ? 1 : 2), { grid });
  writeImage(folder, "m.nii", (i) => Number(i === 0), { grid });
  const [parcellations, masks] = ["p", "m"].map((name) => [{ name, path: `${name}.nii`, space: SPACE }]);
  const written = markers.map((marker) => ({ kind: "ParcelAggregation", parcellation: "p", ...marker }));
  return [folder, pipeline({ register: { parcellations, masks }, markers: written })] as const;
}

test("sum and volume add up the voxels that are there, and a region with none is NaN", async () => {
  const features = await featuresOf(
    ...study([
      { name: "sum", method: "sum" },
      { name: "ml", method: "volume" },
      { name: "masked", method: "sum", masks: "m" },
      { name: "covered", method: "volume", min_coverage: 0.8 },
      { name: "time", method: "sum", time_method: "sum" },
    ]),
  );
  const values = (name) => features[`BOLD_${name}_aggregation`].values["sub-01"];
  expect(values("sum")).toEqual([4, 14, 8, 28]);
  expectClose(values("ml"), [0.096, 0.336, 0.192, 0.672]);
  expect(values("masked")).toEqual([2, NaN, 4, NaN]);
  expectClose(values("covered"), [NaN, 0.336, NaN, 0.672]);
  expect(values("time")).toEqual([12, 42]);
});

test("a masker gives the same volumes", async () => {
  const [folder] = study([]);
  const masker = labelsMasker(join(folder, "p.nii"), { aggregation: "volume" });
  expectClose((await masker.fitTransform(join(folder, "study/sub-01/bold.nii.gz"))).data, [0.096, 0.336, 0.192, 0.672]);
});

test.each([
  [{ time_method: "volume" }, /time_method: `volume` is over a region's voxels/],
  [{ kind: "MapsAggregation", parcellation: undefined, maps: "p", method: "volume" }, /method: .*nothing is added up/],
])("%j is refused", async (marker, message) =>
  expect((await runPipeline(...study([marker]))).refusal).toMatch(message),
);
