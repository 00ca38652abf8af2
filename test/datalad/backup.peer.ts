import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fornix } from "../support/command.js";
import { datasetStudy, git } from "../support/datalad.js";
import { write } from "../support/study.js";

test("the backup of junifer's file is saved in the dataset of results", async () => {
  const original = readFileSync(join(process.env.FORNIX_TEST_DATA, "junifer-files/hdf5_single/features.hdf5"));
  const { folder } = datasetStudy({ "sub-01": 1 });
  write(folder, "out/features.hdf5", original);
  const { status, stderr } = await fornix(["run", "pipeline.yaml", "--datalad"], { cwd: folder });
  expect({ status, stderr }).toEqual({ status: 0, stderr: expect.stringContaining("features.hdf5.junifer-backup") });
  expect(readFileSync(join(folder, "out/features.hdf5.junifer-backup")).equals(original)).toBe(true);
  expect(git(join(folder, "out"), "status", "--porcelain")).toBe("");
}, 300_000);
