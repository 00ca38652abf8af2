import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { fornix, ROOT } from "../support/command.js";
import { scratch, smallStudy, write } from "../support/study.js";

test("wtf --long names every variable, but shows only values that cannot be secret", async () => {
  const env = {
    FORNIX_CACHE: "/scratch/cache",
    FORNIX_TOKEN: "hunter2",
    FORNIX_DATABASE: "postgres://me:hunter2@db/runs",
    HTTPS_PROXY: "http://me:hunter2@127.0.0.1:1",
    TEMPLATEFLOW_HOME: "https://me:hunter2@127.0.0.1/templates",
    INNOCENT: "hunter2",
  };
  const { status, stdout } = await fornix(["wtf", "--long"], { env });
  expect(status).toBe(0);
  expect(stdout).not.toContain("hunter2");
  const report = parse(stdout);
  expect(Object.keys(report)).toEqual(["fornix", "node", "dependencies", "sqlite", "system", "environment"]);
  expect(report.environment).toMatchObject({ FORNIX_CACHE: "/scratch/cache", INNOCENT: "(set, not shown)" });
});

test("schema prints a JSON Schema with the kinds of every service", async () => {
  const { definitions } = JSON.parse((await fornix(["schema"])).stdout);
  expect(Object.keys(definitions)).toEqual(
    expect.arrayContaining([
      "datagrabber.PatternDataGrabber",
      "step.Smoothing",
      "marker.HurstExponent",
      "storage.HDF5FeatureStorage",
    ]),
  );
});

test("a file past the limit is refused with status 2 and one line", async () => {
  const file = write(scratch(), "large.yaml", Buffer.alloc(5 * 2 ** 20, "#"));
  expect(await fornix(["run", file])).toEqual({
    status: 2,
    stdout: "",
    stderr: `error: ${file} has 5 MiB; a pipeline may have at most 4 MiB.\n`,
  });
});

test("the manual's first pipeline runs from another folder, and dumps into that one", async () => {
  const [{ folder }, cwd] = [smallStudy(), scratch()];
  const [, text] = /```yaml\n([^]*?)```/.exec(readFileSync(`${ROOT}docs/pipelines.md`, "utf8"));
  write(folder, "atlas.nii.gz", readFileSync(join(folder, "slabs.nii.gz")));
  write(folder, "labels.tsv", "A\nB\nC\n");
  const env = { JUNIFER_PREPROCESSING_DUMP_LOCATION: "dumps", JUNIFER_PREPROCESSING_DUMP_GRANULARITY: "final" };
  expect(await fornix(["run", write(folder, "pipeline.yaml", text)], { cwd, env })).toMatchObject({ status: 0 });
  expect(readdirSync(join(folder, "out"))).toContain("features.hdf5");
  expect(readdirSync(join(cwd, "dumps/subject=sub-01/final_preprocessor_fMRIPrepConfoundRemover"))).toEqual([
    "BOLD.nii.gz",
    "BOLD_confounds.csv",
    "data.yaml",
  ]);
});
