/** The gateway's page in Chromium, on a server with TLS and tokens. */
import { readFileSync } from "node:fs";
import { launchBrowser, NARROW, openPage } from "../support/browser.js";
import { certificates } from "../support/certificates.js";
import { scratch, write, writeImage } from "../support/study.js";
import { ask, serveWeb, study, tableOf, TOKENS, tokensFor } from "./support.js";

const MARKUP = "<img src=x onerror=alert(1)>";
const SUBJECTS = ["sub-1", "sub-2"];
const { folder, text, held } = study([...SUBJECTS, MARKUP]);
write(folder, `study/${MARKUP}/bold.nii.gz`, "not an image");
const { ca, cert, key } = certificates();
let browser, server;

beforeAll(async () => {
  const secured = ["--tokens", tokensFor(folder, scratch()), "--tls-cert", cert, "--tls-key", key];
  [browser, server] = await Promise.all([launchBrowser(), serveWeb([folder], ...secured)]);
});
afterAll(() => browser?.close());

async function signIn(page, token) {
  await page.getByLabel("Token").fill(token);
  await page.keyboard.press("Enter");
}

/** Fails if the browser has any fault but the `expected`, or puts a token into an address. */
async function visiting(act, { token = TOKENS.ada, url = server.url, expected = [], ...options } = {}) {
  const { page, faults } = await openPage(browser, url, { ignoreHTTPSErrors: true, ...options });
  const addresses = [];
  page.context().on("request", (request) => addresses.push(request.url()));
  page.on("popup", (tab) => tab.on("console", (message) => faults.push(message.text())));
  if (token) await signIn(page, token);
  await act(page);
  expect([await page.context().cookies(), await page.locator("img").count()]).toEqual([[], 0]);
  await page.context().close();
  expect([...new Set(faults)]).toEqual(expected);
  expect(addresses.filter((address) => !address.includes(url.slice(0, -1)) || /abcdef/.test(address))).toEqual([]);
}

/** Reaches a control with the Tab key alone, and presses it. */
async function press(page, name, role = "button") {
  const control = page.getByRole(role, { name, exact: true });
  await control.waitFor();
  for (let tabs = 0; !(await control.evaluate((node) => node === document.activeElement)); tabs++) {
    expect(tabs).toBeLessThan(40);
    await page.keyboard.press("Tab");
  }
  await page.keyboard.press("Enter");
}

const editorOf = (page) => page.getByRole("textbox", { name: "Pipeline" });
const rowOf = (page, name) => page.getByRole("row").filter({ hasText: name });
const until = (page, state) => page.locator(".title").getByText(state).waitFor();
async function choose(page, button, files) {
  const [chooser] = await Promise.all([page.waitForEvent("filechooser"), press(page, button)]);
  await chooser.setFiles(files);
}
async function downloaded(page, button) {
  const [download] = await Promise.all([page.waitForEvent("download"), press(page, button)]);
  return [download.suggestedFilename(), readFileSync(await download.path(), "utf8")];
}

test("the server speaks TLS with its certificate", async () => {
  expect(await ask(server.url, { ca: readFileSync(ca) })).toMatchObject({ status: 200 });
  await expect(ask(server.url.replace("https", "http"))).rejects.toThrow();
});

test("an error is marked on its line, the list leads there, and a wrong pipeline starts no run", () =>
  visiting(async (page) => {
    const wrong = "# A long head.\n".repeat(60) + text({ marker: `kind: "${MARKUP}"` });
    await editorOf(page).fill(wrong);
    await press(page, "Start the run");
    await press(page, "Line 72");
    expect(await page.getByRole("list", { name: "Problems" }).textContent()).toContain(`Unknown kind "${MARKUP}"`);
    const { caret, top, height } = await editorOf(page).evaluate((area) => {
      const { lineHeight, paddingTop } = getComputedStyle(area);
      const top = area.getBoundingClientRect().top + parseFloat(paddingTop) - area.scrollTop;
      return { caret: area === document.activeElement && area.selectionStart, top, height: parseFloat(lineHeight) };
    });
    expect(wrong.slice(caret)).toMatch(/^kind: "<img/);
    // The layer under the text follows at the next frame.
    await page.evaluate(() => new Promise(requestAnimationFrame));
    const [mark, area] = [await page.locator(".mark").boundingBox(), await editorOf(page).boundingBox()];
    expect(mark.y).toBeCloseTo(top + 71 * height, 0);
    expect([mark.y > area.y, mark.y < area.y + area.height]).toEqual([true, true]);
    await page.keyboard.type("x");
    expect(await page.locator(".mark").count()).toBe(0);
    await press(page, "Runs", "link");
    await page.getByText("There is no run yet").waitFor();
  }));

test("by keyboard, an uploaded pipeline with its atlas is checked and run, and gives its table and report", () =>
  visiting(async (page) => {
    const marker =
      "{ kind: ParcelAggregation, name: m, parcellation: Slabs }\n  - { kind: PreprocessedImage, name: p }";
    const written = text({ atlas: "atlases/mine.nii.gz", marker }).replace("[A, B, C]", "[A, B, É]");
    const buffer = Buffer.from(`\ufeff${written.replaceAll("\n", "\r\n")}`, "utf16le");
    await choose(page, "Open a file…", { name: `${MARKUP}.yaml`, mimeType: "text/yaml", buffer });
    await page.waitForFunction((wanted) => document.querySelector("textarea").value === wanted, written);
    await press(page, "Check");
    await page.getByRole("listitem").getByText('There is no file "atlases/mine.nii.gz"').waitFor();
    await choose(
      page,
      "Attach files…",
      writeImage(scratch(), "mine.nii.gz", (i) => Math.floor(i / 2) + 1),
    );
    await editorOf(page).press("Control+Enter");
    await page.getByText("2 elements ready, 1 would fail").waitFor();

    await press(page, "Start the run");
    await until(page, "Finished");
    expect(await page.locator("h1").textContent()).toBe(`${MARKUP}.yaml`);
    expect(await page.locator(".tiles dd").allTextContents()).toEqual(["2", "0", "0", "1", "0"]);
    expect(await rowOf(page, MARKUP).textContent()).toMatch(/Failed.*bold\.nii\.gz/);
    expect(await downloaded(page, "BOLD_m_aggregation as CSV")).toEqual([
      "BOLD_m_aggregation.csv",
      tableOf(SUBJECTS, ",").replace("C", "É"),
    ]);
    expect(await page.getByRole("button", { name: /^BOLD_p_image/ }).count()).toBe(1);
    expect(await downloaded(page, "BOLD_p_image as a stack of maps")).toEqual([
      "BOLD_p_image.tar",
      expect.stringContaining("subject\tmap\nsub-1\timage\n"),
    ]);
    expect(await downloaded(page, "Save it")).toEqual(["report.html", expect.stringContaining("Quality report")]);

    const [report] = await Promise.all([page.waitForEvent("popup"), press(page, "Open the report")]);
    await report.getByRole("link", { name: "sub-2", exact: true }).click();
    // The atlas's alignment, and the image result.
    const axial = report.getByRole("img", { name: /^Axial/ });
    await axial.nth(1).waitFor();
    expect(await axial.count()).toBe(2);
  }));

test("a run is watched live, also after a reload, and can be cancelled", () =>
  visiting(async (page) => {
    await editorOf(page).fill(held("never").text);
    await page.getByLabel("Only these elements").fill("sub-1; sub-2");
    await press(page, "Start the run");
    await rowOf(page, "sub-1").getByText("Working").waitFor();
    await page.reload();
    await rowOf(page, "sub-1").getByText("Working").waitFor();
    await until(page, "Running");
    await press(page, "Cancel the run");
    await until(page, "Cancelled");
    expect(await page.locator("tbody .badge").allTextContents()).toEqual(["Pending", "Pending"]);
  }));

test("a watch that is cut off goes on where it was", () =>
  visiting(async (page) => {
    const asked = [];
    let kept;
    await page.route(/\/events\?/, async (route) => {
      if (asked.push(new URL(route.request().url()).search) > 1) return route.continue();
      const { events } = await ask(route.request().url(), { token: TOKENS.ada, ca: readFileSync(ca) });
      kept = events.slice(0, events.findIndex(({ state }) => state === "stored") + 1);
      await route.fulfill({ body: `${kept.map((event) => `${JSON.stringify(event)}\n`).join("")}{"sequence":` });
    });
    await editorOf(page).fill(text({ uri: "cut.hdf5" }));
    await Promise.all([page.waitForResponse(/after=[1-9]/), press(page, "Start the run")]);
    await rowOf(page, "sub-2").getByText("Stored", { exact: true }).waitFor();
    expect(await page.locator("tbody .badge").allTextContents()).toEqual(["Failed", "Stored", "Stored"]);
    expect(asked).toEqual(["?after=0", `?after=${kept.at(-1).sequence}`]);
  }));

test("on a narrow screen nothing overflows, and the list of runs follows them", () =>
  visiting(
    async (page) => {
      const fits = async () =>
        expect(
          await page.evaluate(() =>
            [document.documentElement, ...document.querySelectorAll(".scrolling")].filter(
              (node) => node.scrollWidth > node.clientWidth,
            ),
          ),
        ).toEqual([]);
      const { text: waiting, release } = held("narrow");
      await editorOf(page).fill(waiting.replace("types:", "tipes:"));
      await press(page, "Check");
      await page.locator(".mark").first().waitFor();
      await fits();
      await editorOf(page).fill(waiting);
      await page.getByText("Folder, elements and files").press("Enter");
      await page.getByLabel("Name").fill("narrow".repeat(20));
      await press(page, "Start the run");
      await until(page, "Running");
      await press(page, "Runs", "link");
      await rowOf(page, "narrow").getByText("Running").waitFor();
      release();
      await rowOf(page, "narrow").getByText("Finished").waitFor();
      await fits();
      await press(page, "narrow".repeat(20), "link");
      await rowOf(page, MARKUP).getByText("Failed", { exact: true }).waitFor();
      await fits();
      await press(page, "Services", "link");
      await page.getByText("5 of 5 answered").waitFor();
      await fits();
    },
    { viewport: NARROW },
  ));

test("a wrong token is told so, and the next user sees nothing of the last", () =>
  visiting(
    async (page) => {
      await page.getByText("does not know the token").waitFor();
      await signIn(page, TOKENS.ada);
      await editorOf(page).fill(text());
      await press(page, "Start the run");
      await until(page, "Finished");
      await press(page, "Sign out");
      await signIn(page, TOKENS.bob);
      await page.getByText("You have no run").waitFor();
      await press(page, "New run", "link");
      expect(await editorOf(page).inputValue()).toBe("");
    },
    {
      token: "unknown-0123456789abcdef",
      expected: [401, 403].map((status) => expect.stringContaining(`of ${status}`)),
    },
  ));

test("without tokens it asks for none, shows a back end that is down, and says when the gateway has gone", async () => {
  // It wants TLS, which this gateway does not speak.
  const own = await serveWeb([folder], "--connect", `markers.lab=${server.address}`);
  await visiting(
    async (page) => {
      await press(page, "Services", "link");
      await page.getByText("5 of 6 answered").waitFor();
      expect(await rowOf(page, "markers.lab").textContent()).toMatch(/Down.*back end markers\.lab/);
      own.child.kill("SIGINT");
      await own.ended;
      await press(page, "Ask again");
      await page.getByText("The gateway does not answer").waitFor();
      expect(await page.getByText("Healthy").count()).toBe(0);
    },
    { url: own.url, token: "", expected: [expect.stringContaining("ERR_CONNECTION_REFUSED")] },
  );
});
