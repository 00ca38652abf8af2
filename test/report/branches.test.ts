/** What the report has for branches, joined runs and exclusions. */
import { join } from "node:path";
import { runPipeline } from "../support/embedded.js";
import { scratch, smallStudy } from "../support/study.js";
import { blockIn, writeReport } from "./cohort.js";
import { DAMAGED, RESTLESS, SHORTENED, simulateStrategies } from "./strategies.js";

async function reportOn(folder) {
  const file = join(scratch(), "report.html");
  await writeReport(join(folder, "out/features.hdf5"), file);
  const cohort = blockIn(file, "cohort");
  function find(name, branch = "") {
    const index = cohort.elements.findIndex((row) => row.name === name && row.branch === branch);
    return { index, row: cohort.elements[index], detail: blockIn(file, `element-${index}`) };
  }
  return { cohort, find };
}

describe("three strategies on joined runs", () => {
  const { folder, plan } = simulateStrategies(6);
  let cohort, find;
  beforeAll(async () => {
    expect(Object.keys((await runPipeline(folder, plan)).failures)).toEqual([DAMAGED]);
    ({ cohort, find } = await reportOn(folder));
  });

  test("an exclusion or a failure is of its own branch alone", () => {
    const amiss = cohort.elements.filter(({ hasResults, failure, exclusion }) => !hasResults || failure || exclusion);
    expect(amiss.map(({ name, branch, failure, exclusion }) => [name, branch, failure, exclusion])).toEqual([
      [RESTLESS, "strict", undefined, expect.stringMatching(/No run is left/)],
      [DAMAGED, "lenient", expect.stringMatching(/global_signal/), undefined],
    ]);
    expect(find(DAMAGED, "strict").detail.provenance).toEqual([expect.stringMatching(/BOLD_fc_strict/)]);
  });

  test("an element's measures are of the runs that its branch used", () => {
    // Each run spends its mean, a trend and the regressors. The pass band is 44% of all frequencies.
    expect(find("sub-01", "strict").row).toMatchObject({ volumes: { kept: 95, of: 100 }, measures: { freedom: 87 } });
    expect(find(SHORTENED, "lenient").row).toMatchObject({ runs: { used: 2 }, measures: { freedom: 25 + 16 } });
    const { row, detail } = find(SHORTENED, "strict");
    expect(row).toMatchObject({ runs: { used: 1, of: 2 }, volumes: { kept: 55, of: 60 }, measures: { freedom: 51 } });
    expect(detail.runs.map(({ exclusion }) => exclusion)).toEqual([undefined, expect.stringMatching(/min_time/)]);
    const [first, second] = find(SHORTENED, "lenient").detail.runs.map(({ measures }) => measures.displacement);
    expect(row.measures.displacement).toBe(first);
    expect(find(SHORTENED, "lenient").row.measures.displacement).toBeCloseTo((59 * first + 39 * second) / 98, 10);
  });

  test("each run has its own figures, and branches share its picture", () => {
    const { index, detail } = find("sub-01", "strict");
    expect(detail.runs).toMatchObject([
      { name: "run=1", firstVolume: 0, views: { motion: { censored: [[55, 60]] }, carpets: [{ volumes: 60 }] } },
      { name: "run=2", firstVolume: 55, views: { motion: { censored: [] }, carpets: [{ volumes: 40 }] } },
    ]);
    expect(detail.runs.map(({ views }) => views.images[0].atlases[0].planes.length)).toEqual([3, 3]);
    const { views } = find("sub-01", "raw").detail.runs[1];
    expect([views.sameImagesAs, views.motion]).toEqual([{ row: index, run: 1 }, undefined]);
    expect(views.carpets).not.toEqual(detail.runs[1].views.carpets);
  });

  test("branches are compared over the elements that all of them have", () => {
    const { commonElements, costs, features } = cohort.comparison;
    expect(commonElements).toBe(4);
    // SHORTENED is one of the four, with one run on `strict`.
    expect(costs.map(({ freedom, ...counts }) => [...Object.values(counts), freedom])).toEqual([
      ["strict", 5, 1, 0, 1, { volumes: 5, regression: 7, filter: 0, left: 78 }],
      ["lenient", 5, 0, 1, 0, { volumes: 0, regression: 6, filter: 53, left: 41 }],
      ["raw", 6, 0, 0, 0, { volumes: 0, regression: 0, filter: 0, left: 100 }],
    ]);
    expect(features.map(({ name }) => name)).toEqual(["BOLD_fc_functional_connectivity"]);
    expect(features[0].branches.map(({ common, own }) => [common.elements, own.elements])).toEqual([
      [4, 5],
      [4, 5],
      [4, 5],
    ]);
    // `strict` has no displacement of the runs that it left out.
    expect(features[0].branches.map(({ displacementFrom }) => displacementFrom)).toEqual([
      undefined,
      undefined,
      "lenient",
    ]);
    // With four elements, r is uniform by chance.
    expect(features[0].branches[0].common.chance).toBeCloseTo(0.5, 6);
    expect(cohort.coverage).toMatchObject([{ branches: ["strict", "lenient", "raw"] }]);
  });
});

const remover = (more) => ({ kind: "fMRIPrepConfoundRemover", strategy: { motion: "basic" }, ...more });

test("a store of exclusions alone has their reasons", async () => {
  const { folder, pipeline } = smallStudy();
  await runPipeline(folder, pipeline({ preprocess: [remover({ min_time: 500 })] }));
  const { row } = (await reportOn(folder)).find("sub-01");
  expect([row.hasResults, row.failure, row.exclusion]).toEqual([false, undefined, expect.stringMatching(/min_time/)]);
});

test("a branch that excludes everyone leaves the others comparable, and coverage is each branch's own", async () => {
  const { folder, pipeline } = smallStudy({ subjects: ["sub-01", "sub-02"] });
  const branches = { none: [remover({ min_time: 500 })], masked: [remover({ masks: "inherit" })], a_b: [] };
  const markers = [{ kind: "FunctionalConnectivityParcels", name: "a_b", parcellation: "Slabs" }];
  await runPipeline(folder, pipeline({ branches, markers }));
  const { comparison, coverage } = (await reportOn(folder)).cohort;
  expect(comparison).toMatchObject({
    commonElements: 2,
    costs: [{ excluded: 2 }, { freedom: { left: 52 } }, { freedom: { left: 60 } }],
    features: [
      { name: "BOLD_a_b_functional_connectivity", branches: [{ whyNone: expect.stringMatching(/^No/) }, {}, {}] },
    ],
  });
  expect(coverage.map(({ branches, mean }) => [branches, mean[0]])).toEqual([
    [["masked"], 75],
    [["a_b"], 100],
  ]);
});
