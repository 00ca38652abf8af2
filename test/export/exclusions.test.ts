import { featuresOf } from "../support/embedded.js";
import { taskStudy } from "../support/task-study.js";
import { exported, storeAt } from "./support.js";

let store;
beforeAll(async () => {
  const { folder, pipeline } = taskStudy({ "1_rest": {}, "1_go": {}, "2_rest": {}, "2_3": {} }, { volumes: 2 });
  await featuresOf(folder, pipeline([{ kind: "ParcelAggregation", parcellation: "Slabs", time_method: "mean" }]));
  store = storeAt(`${folder}/out/features.hdf5`);
});

async function without(...exclude) {
  const { rows, warnings } = await exported(store, { exclude });
  return [rows.slice(1).map(([subject, run]) => `${subject},${run}`), ...warnings];
}

test("values to exclude may come in any order, with their keys, or under a heading", async () => {
  expect(await without(["rest"])).toEqual([["1,go", "2,3"]]);
  expect(await without(["rest", "sub-1"], ["run=3"])).toEqual([["1,go", "2,rest"]]);
  expect(await without(["run", "subject"], ["go", "1"])).toEqual([["1,rest", "2,3", "2,rest"]]);
});

test("a subject that the store lacks does not exclude the runs of that number", async () => {
  const [kept, warning] = await without(["3"]);
  expect([kept.length, warning]).toEqual([4, expect.stringContaining('If you mean "run=3"')]);
});
