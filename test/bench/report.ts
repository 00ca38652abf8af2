/** The report on a large cohort: making it, and using it in Chromium. 1,000 elements need 1.5 GB of disk. */
import { mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { WriteRequest } from "@fornix/contracts";
import { anyPath } from "@fornix/io/files";
import { createStorage } from "@fornix/storage";
import { partsOf, recordOf } from "../report/large-cohort.js";
import { launchBrowser, openPage } from "../support/browser.js";
import { measure, medians } from "./measure.js";

const CALL = { signal: new AbortController().signal };

async function writeCohort(uri, elements) {
  const service = createStorage(anyPath);
  const storage = { kind: "HDF5FeatureStorage", parameters: { uri, single_output: true } };
  async function* requests(i) {
    yield await WriteRequest.create({ storage, record: recordOf(i) });
    for (const result of partsOf(i)) yield WriteRequest.create({ result });
  }
  for (let i = 0; i < elements; i++) await service.write(requests(i), CALL);
  await service.commit({ storage }, CALL);
}

/** Until what each action leads to has been painted. */
async function responseTimes(file) {
  const browser = await launchBrowser();
  const times = {};
  let page;
  async function time(name, act, selector) {
    const started = performance.now();
    await act();
    await page.waitForSelector(selector);
    await page.evaluate(() => new Promise((done) => requestAnimationFrame(() => setTimeout(done))));
    times[`${name} ms`] = Math.round(performance.now() - started);
  }
  try {
    await time("open", async () => ({ page } = await openPage(browser, pathToFileURL(file).href)), ".matrix");
    await time("sort", () => page.click("th.number button"), "th.number[aria-sort]");
    await time("element", () => page.click("#elements tbody a"), "#matrices .matrix");
  } finally {
    await browser.close();
  }
  return times;
}

export async function reportBenchmark(large = 1000) {
  const figures = {};
  for (const elements of [large / 10, large]) {
    const folder = mkdtempSync(join(tmpdir(), "fornix-bench-"));
    try {
      await writeCohort(join(folder, "f.hdf5"), elements);
      const made = measure([process.execPath, resolve("dist/fornix.js"), "report", "f.hdf5"], folder);
      const file = join(folder, "report.html");
      figures[`${elements} elements`] = medians([
        { ...made, MB: statSync(file).size / 1e6, ...(await responseTimes(file)) },
      ]);
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  }
  console.table(figures);
}
