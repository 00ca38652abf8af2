/** A study with the store that commit c4b901b made of it. Voxel i of subject s is 100 s + i + t in volume t. */
import { cpSync } from "node:fs";
import { join } from "node:path";
import { fornix, ROOT } from "../support/command.js";
import { readStore } from "../support/embedded.js";
import { scratch } from "../support/study.js";

test("a released store keeps its values, words and id, and a run brings it up to date", async () => {
  const cwd = scratch();
  cpSync(`${ROOT}test/storage/released-study`, cwd, { recursive: true });
  const said = async (...args) => (await fornix(args, { cwd })).stdout;
  const stored = async () => (await readStore(join(cwd, "features.hdf5"))).BOLD_m_aggregation;
  const means = (s) => [2, 3, 4].flatMap((t) => [100 * s + 0.5 + t, 100 * s + 2.5 + t]);
  const expected = {
    id: "32fa1051b11e244d8d05d5b84d2b4edc",
    columns: ["L", "R"],
    values: { 1: means(1), 2: means(2) },
  };

  expect(await stored()).toMatchObject(expected);
  expect(await said("provenance", "features.hdf5", "--methods")).toContain(
    "Volumes were kept from 4 s to 10 s. The regional signal was computed for the parcels of Halves",
  );
  expect(await said("verify", "features.hdf5")).toContain("0 damaged, 2 unchecked");
  expect(await said("status", "pipeline.yaml")).toContain("ParcelAggregation changed from revision 1 to");

  expect(await said("run", "pipeline.yaml")).toContain("Stored 2 of 2 elements");
  expect(await stored()).toMatchObject(expected);
  expect(await said("verify", "features.hdf5")).toContain("2 results intact, 0 damaged");
});
