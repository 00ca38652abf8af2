import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { fornix, start } from "../support/command.js";
import { scratch, write } from "../support/study.js";
import { readBack, result, storeWith } from "./support.js";

const cwd = scratch();
const STORE = "store.tsv";
const run = (...args) => fornix(["export", STORE, ...args], { cwd });

beforeAll(async () => {
  await storeWith({ "01": [result("v", [-1.5])], "02": [result("v", [2])] }, { uri: join(cwd, STORE) });
  write(cwd, "participants.tsv", "participant_id\tage\nsub-01\t30\nsub-09\t40\n");
});

test("the table goes to standard output, and the unmatched to standard error", async () => {
  expect(await run("--feature", "v", "--participants", "participants.tsv")).toEqual({
    status: 0,
    stdout: "subject\tage\tc0\n01\t30\t-1.5\n02\tn/a\t2\n",
    stderr: expect.stringMatching(/Not in participants.tsv.*\n {2}02\n.*not in the export.*\n {2}sub-09\n$/),
  });
});

test("the store is never written over, even through a link", async () => {
  const before = readFileSync(join(cwd, STORE));
  symlinkSync(cwd, join(cwd, "link"));
  const { status, stderr } = await run("--feature", "v", "-o", `link/${STORE}`);
  expect([status, stderr]).toEqual([2, expect.stringContaining("is the store itself")]);
  expect(readFileSync(join(cwd, STORE)).equals(before)).toBe(true);
});

test("nothing is exported into the folder of the store's images", async () => {
  const { status, stderr } = await run("--feature", "v", "-o", `${STORE}.images/a/sub-01_boldmap.nii.gz`);
  expect([status, stderr]).toEqual([2, expect.stringContaining("lies among the store's own images")]);
});

test("through a gateway, the files are written by the caller", async () => {
  const server = start(["serve", "--listen", "127.0.0.1:0", "--root", cwd]);
  const gateway = ["--gateway", (await server.printed(/listening on (\S+)\n/))[1]];
  const [outside, exclude] = [scratch(), write(cwd, "bad.txt", "02\n")];
  const table = await run("--feature", "v", "--exclude", exclude, "-o", `${outside}/t.parquet`, "--json", ...gateway);
  expect(JSON.parse(table.stdout)).toMatchObject({ rows: 1, columns: 2 });
  expect(await readBack(`${outside}/t.parquet`)).toEqual([
    ["subject", "c0"],
    ["01", -1.5],
  ]);
  expect((await run("--bids", "-o", `${outside}/bids`, ...gateway)).status).toBe(0);
  expect(await readBack(`${outside}/bids/sub-02/anat/sub-02_desc-v_morph.tsv`)).toEqual([["c0"], ["2"]]);
  server.child.kill();
  await server.ended;
});
