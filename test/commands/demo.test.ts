import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fornix, ROOT } from "../support/command.js";
import { scratch, write } from "../support/study.js";

test("the demo recovers its networks, and would not without denoising", async () => {
  const cwd = scratch();
  expect(await fornix(["demo"], { cwd })).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/4 of 4 networks/),
  });
  expect(readFileSync(join(cwd, "fornix-demo/report.html"), "utf8")).toMatch(/id="element-5"[^]*id="cohort"/);

  const denoised = readFileSync(join(cwd, "fornix-demo/pipeline.yaml"), "utf8");
  expect(denoised).toContain("min_coverage: 0.5");
  const raw = denoised.replace(/preprocess:[^]*?\n\n/, "").replace("features.hdf5", "raw.hdf5");
  await fornix(["run", write(cwd, "fornix-demo/raw.yaml", raw)], { cwd });
  const feature = ["--feature", "BOLD_fc_functional_connectivity"];
  const { stdout } = await fornix(["export", "fornix-demo/raw.hdf5", ...feature], { cwd });
  const [header, first] = stdout.split("\n").map((line) => line.split("\t"));
  expect(Number(first[header.indexOf("Motor_1~Visual_1")])).toBeGreaterThan(0.5);
});

test("the demo never writes into a folder of the user's", async () => {
  const cwd = scratch();
  const mine = write(cwd, "fornix-demo/pipeline.yaml", "mine");
  expect(await fornix(["demo"], { cwd })).toMatchObject({ status: 2, stderr: expect.stringMatching(/another folder/) });
  expect(readFileSync(mine, "utf8")).toBe("mine");
});

test("the command gives the package's version", async () => {
  const { version } = JSON.parse(readFileSync(`${ROOT}package.json`, "utf8"));
  expect((await fornix(["--version"])).stdout).toBe(`${version}\n`);
});
