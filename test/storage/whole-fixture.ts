/** What make-fixtures.ts puts in a store, which every later release must find there. */
import { readdirSync } from "node:fs";
import { elementName, decodeNumbers } from "@fornix/contracts";
import { featuresIn, recordsIn, resultsIn, runsIn, valuesIn } from "../../services/storage/src/testing/client.js";
import { ROOT } from "../support/command.js";
import { expectClose } from "../support/embedded.js";

const FOLDER = `${ROOT}test/storage/fixtures/`;

export const fixtures = (suffix) =>
  readdirSync(FOLDER).flatMap((name) => (name.endsWith(suffix) ? [FOLDER + name] : []));

export async function expectWhole(path) {
  const labels = ["A", "B", "Cé"];
  const listed = (await featuresIn(path)).map(({ feature, axes }) => [feature.name, { ...axes, ...feature.metadata }]);
  expect(Object.fromEntries(listed)).toMatchObject({
    BOLD_fc_functional_connectivity: {
      kind: "RESULT_KIND_MATRIX",
      rows: labels,
      columns: labels,
      triangle: "TRIANGLE_LOWER",
    },
    BOLD_mean_aggregation: { kind: "RESULT_KIND_TIMESERIES", columns: labels, marker: { class: "ParcelAggregation" } },
    VBM_GM_mean_aggregation: { kind: "RESULT_KIND_VECTOR", columns: labels },
    series_2d: { kind: "RESULT_KIND_TIMESERIES_2D", rows: ["x"], columns: ["A", "B"] },
    table: { kind: "RESULT_KIND_SCALAR_TABLE", rowAxis: "eigenvalue" },
  });

  const hasImages = !path.includes("/version-1.");
  const { BOLD_fc_functional_connectivity: connectivity, ...exact } = await valuesIn(path);
  const series = (mean) => [1, 1, -1, -1, 1, 1, 1, -1, -1, -1, -1, 1].map((value) => mean + value);
  expect(exact).toEqual({
    BOLD_mean_aggregation: { "sub-01": series(100), "sub-02": series(200) },
    VBM_GM_mean_aggregation: { "sub-01": [0.25, 0.125, NaN], "sub-02": [0.5, 0.25, NaN] },
    ...(hasImages && { BOLD_clean_image: { "sub-01": series(100), "sub-02": series(200) } }),
    series_2d: { "sub-01": [1, 2, 3, 4] },
    table: { "sub-01": [5, 6] },
  });
  for (const subject of ["sub-01", "sub-02"]) expectClose(connectivity[subject], [1, 0, -1, 0, 1, 0, -1, 0, 1]);
  expect((await resultsIn(path, "series_2d"))["sub-01"].annotations).toEqual(
    hasImages ? [{ name: "onset", values: ["0.5", "8"], numeric: true }] : [],
  );

  const records = await recordsIn(path, { detail: "RECORD_DETAIL_ARRAYS" });
  expect(
    records.map(({ outcome, features }) => [elementName(outcome.element), outcome.state, features.length]),
  ).toEqual([
    ["sub-01", "ELEMENT_STATE_STORED", hasImages ? 4 : 3],
    ["sub-01", "ELEMENT_STATE_STORED", 2],
    ["sub-02", "ELEMENT_STATE_STORED", hasImages ? 4 : 3],
    ["sub-03", "ELEMENT_STATE_FAILED", 0],
  ]);
  expect(records[0].trace.inputs).toContainEqual(
    expect.objectContaining({
      path: expect.stringMatching(/sub-01_gm/),
      sha256: expect.stringMatching(/^\w{64}$/),
      size: 364,
    }),
  );
  expect(records[0].coverage).toContainEqual({
    feature: "VBM_GM_mean_aggregation",
    coverage: [{ regions: "Three", shares: [1, 1, 0] }],
  });
  expect(Array.from(decodeNumbers(Float64Array, records[1].trace.steps[0].arrays[0].values))).toEqual([0.1, NaN]);
  expect(records[3].outcome.reason).toMatch(/sub-03/);

  const [{ run, files }] = await runsIn(path, { ids: [records[0].runId], withFiles: true });
  expect(run.pipeline).toMatch(/FunctionalConnectivityParcels/);
  expect(files.map(({ name, content }) => [name, ...decodeNumbers(Float32Array, content.subarray(-12))])).toEqual([
    ["atlas.nii", 1, 2, 3],
  ]);
}
