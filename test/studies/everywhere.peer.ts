/** Branches, joined runs and exclusions with GNU parallel, DataLad, Python's `prov` and Chromium. */
import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { lacksContent } from "@fornix/datalad";
import { stringify } from "yaml";
import { branchedStudy, STRICT } from "../support/branched-study.js";
import { launchBrowser, openPage } from "../support/browser.js";
import { fornix } from "../support/command.js";
import { datalad, git, holdingDatasets } from "../support/datalad.js";
import { readStore, runPipeline } from "../support/embedded.js";
import { valuesOf } from "../support/jobs.js";
import { scratch } from "../support/study.js";
import { ask, serveWeb } from "../web/support.js";

const SLOW = 900_000;
const storage = { kind: "HDF5FeatureStorage", uri: "out/features.hdf5", force_float32: false };
const plain = branchedStudy();
let local;
beforeAll(async () => (local = valuesOf((await runPipeline(plain.folder, plain.pipeline)).features)));

function inDataset(parts) {
  const study = branchedStudy(parts);
  datalad(holdingDatasets(study.folder), "create", "--force", "study");
  datalad(join(study.folder, "study"), "save");
  return study;
}

async function expectAllDone({ file, store }) {
  expect(await fornix(["queue", file, "--submit"])).toMatchObject({ status: 0 });
  expect(valuesOf(await readStore(store))).toEqual(local);
  const { stdout } = await fornix(["status", file, "--json"]);
  expect(JSON.parse(stdout).map(({ state }) => state)).toEqual(["stored", "stored", "stored", "skipped"]);
  expect((await fornix(["queue", file, "--overwrite"])).stdout).toMatch(/^Nothing to queue/);
}

test(
  "GNU parallel gives what a local run does, and leaves nothing to queue",
  () => expectAllDone(branchedStudy({ storage, queue: { kind: "GNUParallelLocal", max_parallel: 2 } })),
  SLOW,
);

test(
  "a job whose only element is excluded pushes that to the RIA store, and leaves no gap",
  () =>
    expectAllDone(
      inDataset({
        storage,
        queue: { kind: "GNUParallelLocal", batch: 3, ria: `ria+file://${holdingDatasets(scratch())}/ria` },
      }),
    ),
  SLOW,
);

test(
  "run --datalad fetches every run of an element, drops them again, and computes nothing a second time",
  async () => {
    const { folder, file, store } = inDataset();
    const out = join(folder, "out");
    const run = () => fornix(["run", file, "--datalad", "--jobs", "1"]);
    expect(await run()).toMatchObject({ status: 0, stdout: expect.stringContaining("1 element excluded by") });
    expect(valuesOf(await readStore(store))).toEqual(local);
    const func = join(out, "inputs/features-hdf5/sub-01/func");
    expect(readdirSync(func).map((name) => lacksContent(join(func, name)))).toEqual(Array(6).fill(true));
    const saved = git(out, "rev-parse", "HEAD");
    expect(await run()).toMatchObject({ status: 0, stderr: expect.not.stringContaining("Computing") });
    expect([git(out, "rev-parse", "HEAD"), git(out, "status", "--porcelain")]).toEqual([saved, ""]);
  },
  SLOW,
);

test("Python's prov reads the record of branches and joined runs", async () => {
  const script = `
import sys
from prov.model import ProvActivity, ProvDocument
document = ProvDocument.deserialize(content=sys.stdin.read(), format="json")
print(sum("fornix:JoinedRun" in map(str, each.get_asserted_types()) for each in document.get_records(ProvActivity)))`;
  const { stdout: input } = await fornix(["provenance", plain.store, "--prov"]);
  // Five runs of two subjects on both branches, and the third subject's one on the raw branch.
  expect(execFileSync("/usr/bin/python3", ["-c", script], { input, encoding: "utf8" })).toBe("11\n");
});

test("the web page says what each element is excluded from", async () => {
  const { folder, pipeline } = branchedStudy();
  const [browser, { url }] = await Promise.all([launchBrowser(), serveWeb([folder])]);
  try {
    const { id } = (await ask(`${url}api/v1/runs`, { body: { text: stringify(pipeline) } })).json;
    const { page, faults } = await openPage(browser, `${url}#runs/${id}`);
    const row = (name) => page.getByRole("row").filter({ hasText: name });
    await row("03,rest").getByText(`Excluded from ${STRICT}.`).waitFor();
    await row("04,rest").getByText("Skipped").waitFor();
    await page.getByRole("button", { name: `${STRICT} as TSV` }).waitFor();
    await page.getByRole("link", { name: "Runs" }).click();
    await page.getByText("3 of 4 stored, 1 skipped").waitFor();
    expect(faults).toEqual([]);
  } finally {
    await browser.close();
  }
});
