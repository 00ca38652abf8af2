/** The report of a cohort with known faults, in Chromium and against SciPy. */
import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { decodeRaster } from "../../libs/results/src/report/raster.js";
import { launchBrowser, NARROW, openPage } from "../support/browser.js";
import { fornix, ROOT } from "../support/command.js";
import { expectClose, runPipeline } from "../support/embedded.js";
import { scratch, smallStudy, SPACE, writeImage } from "../support/study.js";
import { blockIn, BROKEN, MARKUP, MISALIGNED, ODD_NAME, PARCELS, simulateCohort, TIED, writeReport } from "./cohort.js";
import { spotStudy } from "./maps.js";
import { DAMAGED, REGIONS, RESTLESS, SHORTENED, simulateStrategies } from "./strategies.js";

const FC = "BOLD_fc_functional_connectivity";
const { folder, plan, store } = simulateCohort();
const file = join(folder, "report.html");
let browser;

beforeAll(async () => {
  expect(Object.keys((await runPipeline(folder, plan)).failures)).toEqual([BROKEN]);
  expect(await fornix(["report", store, "-o", file])).toMatchObject({ status: 0 });
  browser = await launchBrowser();
});
afterAll(() => browser?.close());

/** Opens a report, and fails if anything goes wrong in the browser meanwhile. */
async function visiting(act, { address = pathToFileURL(file).href, ...options } = {}) {
  const { page, faults } = await openPage(browser, address, options);
  await page.locator("h1").waitFor();
  await act(page);
  await page.close();
  expect(faults).toEqual([]);
}

const drawAll = (page) => page.evaluate(() => dispatchEvent(new Event("beforeprint")));
const rowOf = (page, name) =>
  page.locator("#elements tbody tr", { has: page.getByRole("link", { name, exact: true }) });
async function openElement(page, name) {
  await page.getByRole("link", { name, exact: true }).press("Enter");
  await page.locator("h2.name").waitFor();
}

test("QC-FC, distances and the mean connectome are SciPy's", async () => {
  await fornix(["export", store, "--feature", FC, "-o", join(folder, "edges.tsv")]);
  const script = [`${ROOT}test/report/qc_fc.py`, folder, JSON.stringify(PARCELS)];
  const { edges, ...expected } = JSON.parse(execFileSync(process.env.PYTHON ?? "/usr/bin/python3", script));
  const [{ rows, mean, qcFc }] = blockIn(file, "cohort").matrices;
  const cellsOf = (raster) =>
    edges.map(({ a, b }) => decodeRaster(raster)[rows.indexOf(a) * rows.length + rows.indexOf(b)]);
  expect([qcFc.edges, new Set(edges.map(({ n }) => n))]).toEqual([28, new Set([23, 24])]);
  expectClose(
    cellsOf(qcFc.matrix),
    edges.map(({ r }) => r),
  );
  expectClose(
    cellsOf(mean),
    edges.map((edge) => edge.mean),
  );
  expectClose([qcFc.medianAbsolute, qcFc.significant, qcFc.distance.rho], Object.values(expected));
  for (const [i, edge] of edges
    .toSorted((a, b) => a.p - b.p)
    .slice(0, 15)
    .entries()) {
    const { from, to, r, p, elements, distance } = qcFc.strongest[i];
    expect([from, to].sort()).toEqual([edge.a, edge.b].sort());
    expectClose([r, elements, distance], [edge.r, edge.n, edge.distance]);
    // The page states no p below 1e-12.
    expectClose([p], [edge.p], 1e-4 * edge.p + 1e-14);
  }
});

test("the page exposes the edge that is tied to motion, and flags the misaligned subject", () =>
  visiting(async (page) => {
    const exposed = page.locator("#connectomes tbody tr", { has: page.locator(".outlier") });
    expect(await exposed.count()).toBe(1);
    expect((await exposed.locator("td").allTextContents()).slice(0, 2).sort()).toEqual(TIED);
    // Of 24, 32 and 48 pixels of the atlas, a quarter of the last two planes is beside the brain.
    expect(await rowOf(page, MISALIGNED).textContent()).toMatch(/Flagged.*atlas on signal is 80\.8%/);
    // Beside it, only the subject that lacks a parcel.
    expect(await page.locator("#elements .badge.flagged").count()).toBe(2);
    expect(await rowOf(page, BROKEN).textContent()).toMatch(/Failed.*bold\.nii\.gz/);
    expect(await page.locator("#methods").textContent()).toMatch(/24 subjects/);
  }));

test("by keyboard, the table sorts and gives an exclusion list that export accepts", () =>
  visiting(async (page) => {
    const heading = page.getByRole("button", { name: "Mean FD" });
    await heading.press("Enter");
    await heading.press("Enter");
    const column = await page.locator("#elements tbody td:nth-child(4)").allTextContents();
    expect(column).toEqual([...column.slice(0, -1).sort((a, b) => b - a), "n/a"]);
    expect(await page.locator("th[aria-sort=descending]").textContent()).toBe("Mean FD (mm)");

    await rowOf(page, "sub-08").getByRole("checkbox").press("Space");
    await rowOf(page, ODD_NAME).getByRole("checkbox").press("Space");
    const [download] = await Promise.all([
      page.waitForEvent("download"),
      page.getByRole("button", { name: "exclusion list" }).press("Enter"),
    ]);
    const { stdout, stderr } = await fornix(["export", store, "--feature", FC, "--exclude", await download.path()]);
    expect([stderr, stdout.trim().split("\n").length]).toEqual(["", 1 + 22]);
    expect(stdout).not.toMatch(/sub-05|<b>/);
  }));

test("a matrix is ordered by network, and the arrow keys read its cells", () =>
  visiting(async (page) => {
    await drawAll(page);
    const { rows, networks, mean } = blockIn(file, "cohort").matrices[0];
    expect(networks.map(({ name, end }) => `${name} ${end}`)).toEqual(["Vis 4", "Mot 7", "Other 8"]);
    const row = rows.indexOf(TIED[1]);
    for (let i = 0; i < row; i++) await page.locator(".matrix").first().press("ArrowDown");
    expect(await page.locator(".readout").first().textContent()).toBe(
      `${TIED[1]} with ${TIED[0]}: ${decodeRaster(mean)[row * rows.length].toFixed(4)}`,
    );
  }));

test("an element's left is drawn on the side marked L, beside its motion, carpet and matrix", () =>
  visiting(async (page) => {
    await openElement(page, "sub-01");
    for (const name of [/^Coronal/, /^Axial/]) {
      const plane = page.getByRole("img", { name });
      const [left, right] = await Promise.all(
        ["L", "R"].map((side) => plane.getByText(side, { exact: true }).boundingBox()),
      );
      expect(left.x).toBeLessThan(right.x);
      // What is on the screen, so that no flip on the way can hide.
      const shot = (await plane.screenshot()).toString("base64");
      const blue = await page.evaluate(async (png) => {
        const image = Object.assign(new Image(), { src: `data:image/png;base64,${png}` });
        await image.decode();
        const context = new OffscreenCanvas(image.width, image.height).getContext("2d", { willReadFrequently: true });
        context.drawImage(image, 0, 0);
        return [0.37, 0.63].map((x) => context.getImageData(x * image.width, 0.45 * image.height, 1, 1).data[2]);
      }, shot);
      expectClose(blue, [255, (255 * 500) / 900], 6);
    }
    expect(await page.locator(".atlas path").count()).toBe(3);
    expect(await page.locator(".censored rect").count()).toBe(2);
    for (const name of [/^Framewise displacement \(mm\)/, /^DVARS/, /^Carpet/, /Correlation \(r\)/])
      expect(await page.getByRole("img", { name }).count()).toBe(1);
    await page.getByRole("link", { name: "Next" }).press("Enter");
    await page.locator("h2.name", { hasText: "sub-02" }).waitFor();
    await page.keyboard.press("Enter");
    await page.locator("h2.name", { hasText: "sub-03" }).waitFor();
  }));

test("names stay text, and nothing overflows a narrow screen", () =>
  visiting(
    async (page) => {
      const isSound = async () =>
        expect(
          await page.evaluate(() => [document.documentElement.scrollWidth, document.querySelectorAll("img").length]),
        ).toEqual([NARROW.width, 0]);
      await drawAll(page);
      expect(await page.getByRole("cell", { name: MARKUP }).count()).toBeGreaterThan(0);
      await isSound();
      for (const name of [ODD_NAME, BROKEN]) {
        await openElement(page, name);
        expect(await page.locator("h2.name").textContent()).toContain(name);
        await isSound();
        await page.getByRole("link", { name: "All elements" }).press("Enter");
      }
    },
    { viewport: NARROW },
  ));

test.each([1e-9, 1e9])("ticks of values near %d stay apart on a narrow screen", async (scale) => {
  const small = smallStudy();
  const markers = [{ kind: "ParcelAggregation", name: "m", parcellation: "Slabs", on: "VBM_GM" }];
  const patterns = { VBM_GM: { pattern: "{subject}/gm.nii", space: SPACE } };
  writeImage(small.folder, "study/sub-01/gm.nii", (i) => scale * i);
  const datagrabber = { ...small.pipeline().datagrabber, types: ["VBM_GM"], patterns };
  await runPipeline(small.folder, small.pipeline({ datagrabber, markers }));
  const address = await writeReport(join(small.folder, "out/features.hdf5"), join(small.folder, "report.html"));
  await visiting(
    async (page) => {
      await drawAll(page);
      const ticks = await page
        .getByRole("img", { name: /^Histogram/ })
        .locator('[aria-label="x-axis tick label"] text')
        .evaluateAll((all) =>
          all.map((tick) => ({ text: tick.textContent, ...tick.getBoundingClientRect().toJSON() })),
        );
      // The parcels' means are 0.5, 2.5 and 4.5 times the scale.
      expect(ticks.map(({ text }) => text)).toContain(scale < 1 ? "2e−9" : "2e9");
      expect(ticks.filter(({ left }, i) => i > 0 && left <= ticks[i - 1].right)).toEqual([]);
    },
    { address, viewport: NARROW },
  );
});

describe("three strategies on joined runs", () => {
  const BRANCHES = ["strict", "lenient", "raw"];
  const study = simulateStrategies(24);
  const report = join(study.folder, "report.html");
  const address = pathToFileURL(report).href;
  const cellsOf = (page, name) =>
    page
      .getByRole("region", { name })
      .locator("tbody tr")
      .evaluateAll((rows) => rows.map(({ cells }) => [...cells].map(({ textContent }) => textContent)));
  let expected;

  beforeAll(async () => {
    await runPipeline(study.folder, study.plan);
    await writeReport(study.store, report);
    for (const branch of BRANCHES) {
      const feature = `BOLD_fc_${branch}_functional_connectivity`;
      await fornix(["export", study.store, "--feature", feature, "-o", join(study.folder, `${branch}.tsv`)]);
    }
    const script = [`${ROOT}test/report/qc_fc_branches.py`, study.folder, JSON.stringify(REGIONS), ...BRANCHES];
    expected = JSON.parse(execFileSync(process.env.PYTHON ?? "/usr/bin/python3", script));
  }, 300_000);

  test.each(["common", "own"])("each branch's QC-FC over the %s elements is SciPy's", (scope) => {
    const [{ branches }] = blockIn(report, "cohort").comparison.features;
    expect(expected.map((each) => each[scope].elements)).toEqual(scope === "own" ? [23, 23, 23] : [22, 22, 22]);
    for (const [i, { [scope]: summary }] of expected.entries())
      expectClose(
        Object.keys(summary).map((key) => branches[i][scope][key]),
        Object.values(summary),
      );
  });

  test("the page sets the branches side by side, and says over which elements", () =>
    visiting(
      async (page) => {
        await drawAll(page);
        const printed = ({ elements, medianAbsolute, chance, significant, rho }, i) =>
          [
            BRANCHES[i],
            elements,
            28,
            medianAbsolute.toFixed(3),
            chance.toFixed(3),
            significant.toFixed(1),
            rho.toFixed(3),
          ].map((cell) => String(cell).replace("-", "−"));
        expect(await cellsOf(page, /^Over the 22 elements/)).toEqual(
          expected.map(({ common }, i) => printed(common, i)),
        );
        expect(await cellsOf(page, /^Over all the elements/)).toEqual(expected.map(({ own }, i) => printed(own, i)));
        expect((await cellsOf(page, /DoF.*22 elements/))[1].join(" ")).toBe("lenient 23 0 1 0 59.0 0.0 6.0 53.0 41.0");
        const widths = await page
          .getByRole("img", { name: "Median |QC-FC|" })
          .locator("rect")
          .evaluateAll((bars) => bars.map((bar) => bar.width.baseVal.value));
        expectClose(
          widths.map((width) => width / widths[0]),
          expected.map(({ common }) => common.medianAbsolute / expected[0].common.medianAbsolute),
          1e-3,
        );
        expect(await page.locator("#branches").textContent()).toMatch(/raw has no displacement.*that of lenient/);
      },
      { address },
    ));

  test("the table shows one branch at a time, and an excluded element is no failure", () =>
    visiting(
      async (page) => {
        const outcome = (name) => rowOf(page, name).locator(".badge:visible").textContent();
        expect(await rowOf(page, RESTLESS).textContent()).toMatch(/Excluded.*No run is left/);
        expect(await outcome(DAMAGED)).toBe("Stored");
        await page.getByRole("combobox", { name: "Branch" }).press("ArrowDown");
        expect([await outcome(RESTLESS), await outcome(DAMAGED)]).toEqual(["Flagged", "Failed"]);
        expect(await page.locator(".tiles").textContent()).toMatch(
          /^Elements24Failed on any branch1Excluded on any branch1/,
        );
      },
      { address },
    ));

  test("a joined element's page has each run, on each branch, and fits a narrow screen", () =>
    visiting(
      async (page) => {
        const width = () => page.evaluate(() => document.documentElement.scrollWidth);
        const drawn = (name) => page.locator("#runs").getByRole("img", { name }).count();
        const runs = async () => (await cellsOf(page, /joined$/)).map((cells) => cells.slice(0, 3).join(" "));
        await drawAll(page);
        expect(await width()).toBe(NARROW.width);
        await openElement(page, SHORTENED);
        expect(await runs()).toEqual(["run=1 Used 0", "run=2 Left out n/a"]);
        expect(await page.locator("#runs .caution").textContent()).toMatch(/min_time/);
        expect([await drawn(/^Carpet/), await width()]).toEqual([1, NARROW.width]);
        await page.getByRole("link", { name: "lenient" }).press("Enter");
        await page.locator("h2.name", { hasText: "on lenient" }).waitFor();
        expect(await runs()).toEqual(["run=1 Used 0", "run=2 Used 60"]);
        for (const name of [/^Carpet/, /^Axial/, /^Framewise/]) expect(await drawn(name)).toBe(2);
        await page.getByRole("link", { name: "Next" }).press("Enter");
        await page.locator("h2.name", { hasText: "sub-03, on lenient" }).waitFor();
        await page.getByRole("link", { name: "All elements" }).press("Enter");
        expect(await page.getByRole("combobox", { name: "Branch" }).inputValue()).toBe("lenient");
      },
      { address, viewport: NARROW },
    ));

  test("a store in which every branch excludes everyone has a page", async () => {
    const { folder, plan, store } = simulateStrategies(2);
    await runPipeline(folder, { ...plan, join: { over: ["run"], min_time: 1000 } });
    await visiting(
      async (page) => {
        await drawAll(page);
        expect((await cellsOf(page, /^Elements$/)).slice(0, 3).map((cells) => cells.slice(0, 3))).toEqual(
          BRANCHES.map((branch) => [branch, "0", "2"]),
        );
        await openElement(page, "sub-01");
        expect(await page.locator("p.caution").textContent()).toMatch(/1000 s/);
      },
      { address: await writeReport(store, join(folder, "report.html")) },
    );
  });
});

test("a spot at the left, back and top is drawn there, on a narrow screen too", async () => {
  const { folder, plan, store } = spotStudy();
  await runPipeline(folder, plan);
  await visiting(
    async (page) => {
      await openElement(page, "<b>1");
      const places = await page.locator("#own-maps .panel").evaluateAll((panels) =>
        panels.map((panel) => {
          const canvas = panel.querySelector(".overlay");
          const { data, width, height } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
          const spot = data.findIndex((red, i) => i % 4 === 0 && red > 200) / 4;
          const box = canvas.getBoundingClientRect();
          const x = box.left + (box.width * ((spot % width) + 0.5)) / width;
          const y = box.top + (box.height * (Math.floor(spot / width) + 0.5)) / height;
          const letters = [...panel.querySelectorAll("b")].map((b) => [b.textContent, b.getBoundingClientRect()]);
          const nearer = (pair, key, at) =>
            pair.sort((a, b) => Math.abs(a[1][key] - at) - Math.abs(b[1][key] - at))[0][0];
          return nearer(letters.slice(0, 2), "x", x) + nearer(letters.slice(2), "y", y);
        }),
      );
      expect(places).toEqual(["PS", "LS", "LP"]);
      expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(NARROW.width);
    },
    { address: await writeReport(store, join(folder, "report.html")), viewport: NARROW },
  );
});

test("the page warns of results that wait to be collected", async () => {
  const { folder, pipeline } = smallStudy({ subjects: ["sub-01", "sub-02"] });
  const plan = pipeline();
  await runPipeline(folder, plan, { elements: ["sub-01"] });
  await runPipeline(folder, { ...plan, storage: { ...plan.storage, single_output: false } }, { elements: ["sub-02"] });
  await visiting(
    async (page) => expect(await page.locator(".caution").textContent()).toMatch(/out of date.*sub-02.*fornix collect/),
    { address: await writeReport(join(folder, "out/features.hdf5"), join(folder, "report.html")) },
  );
});

test("every file that junifer wrote gets a report of what it has", async () => {
  const data = join(process.env.FORNIX_TEST_DATA, "junifer-files");
  const names = readdirSync(data, { recursive: true }).filter((name) => /\.(hdf5|sqlite)$/.test(name));
  const drawn = new Set();
  for (const name of names) {
    const address = await writeReport(join(data, name), join(scratch(), "report.html"));
    await visiting(
      async (page) => {
        await drawAll(page);
        expect(await page.locator("#methods").textContent()).toMatch(/with junifer/);
        await page.locator("#elements tbody a").first().click();
        await page.locator("h2.name").waitFor();
        for (const title of await page.locator("figure:has(svg) h4").allTextContents()) drawn.add(title.split(" ")[0]);
      },
      { address },
    );
  }
  expect([...drawn]).toEqual(expect.arrayContaining(["Mean", "All", "Carpet"]));
}, 300_000);
