/** Branches, joined runs and exclusions in the commands that read a store, in job folders, the library and the API. */
import { execFile } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { stringify } from "yaml";
import { branchedStudy, RAW, STRICT } from "../support/branched-study.js";
import { fornix, ROOT } from "../support/command.js";
import { readStore } from "../support/embedded.js";
import { execute, valuesOf } from "../support/jobs.js";
import { scratch } from "../support/study.js";
import { ask, serveWeb } from "../web/support.js";

const study = branchedStudy();
const { file, store } = study;
const PER_ELEMENT = { ...study.pipeline.storage, single_output: false };
const json = async (...args) => JSON.parse((await fornix([...args, "--json"])).stdout);
const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);
const subjectsIn = (table) => [...new Set(table.match(/^\d+/gm))];

let first;
beforeAll(async () => (first = await fornix(["run", file, "--jobs", "1"])));

test("a run ends by naming the excluded elements, also when it finds them so", async () => {
  for (const { status, stdout } of [first, await fornix(["run", file])]) {
    expect(status).toBe(0);
    expect(stdout).toContain(`1 element excluded by the pipeline's rules: "04,rest"\n`);
    expect(stdout).toContain(`1 element excluded only from ${STRICT}: "03,rest"\n`);
    expect(stdout).not.toContain("may not replace");
  }
});

describe("provenance", () => {
  test("as JSON, has an entry for each element and branch, with its runs and their steps", async () => {
    const { elements } = await json("provenance", store);
    const entry = (subject, branch) =>
      elements.find((each) => each.element.subject === subject && each.branch === branch);
    const steps = [{ kind: "TemporalSlicer" }, { facts: { regressors: ["csf", "white_matter"] } }];
    expect(elements).toHaveLength(8);
    expect(entry("01", "strict").joined_runs).toMatchObject([
      { name: "run=1", excluded: null, first_volume: 0, kept_volumes: 21, acquired_volumes: 24, steps },
      { name: "run=2", excluded: expect.stringContaining("min_time"), first_volume: null, steps: [] },
      { name: "run=10", excluded: null, first_volume: 21, kept_volumes: 27, repetition_time: 2, steps },
    ]);
    expect(entry("01", "raw").joined_runs).toMatchObject(
      [0, 22, 34].map((first_volume) => ({ first_volume, steps: [steps[0]] })),
    );
    expect(entry("03", "strict")).toMatchObject({ state: "skipped", features: [], excluded: [{ name: STRICT }] });
  });

  test("as text, tells the same of the feature that is asked for", async () => {
    const { stdout } = await fornix(["provenance", store, "--feature", STRICT]);
    expect(stdout).toMatch(/Element 01,rest, branch strict, [^]*BOLD of 01,rest,10: [^]*Left out run=2: /);
    expect(stdout).toContain("Joined run=10: 27 of its 30 volumes, starting at joined volume 21, repetition time 2 s");
    expect(stdout).toMatch(new RegExp(`Element 04,rest, branch strict, .*\n  Excluded from ${STRICT}: `));
    expect(stdout).not.toContain("branch raw");
  });

  test("as PROV, derives a result from the runs that were used, each through its own steps", async () => {
    const { entity, activity, ...relations } = await json("provenance", store, "--prov");
    const follow = (relation, from, to, id) =>
      Object.values<object>(relations[relation]).flatMap((each) =>
        each[`prov:${from}`] === id ? each[`prov:${to}`] : [],
      );
    const label = (id) => (entity[id] ?? activity[id])["prov:label"];
    const result = Object.keys(entity).find((id) => label(id) === `${STRICT} of 01,rest`);
    const sources = follow("wasDerivedFrom", "generatedEntity", "usedEntity", result);
    expect(sources.flatMap((id) => /run-(\d+).*bold/.exec(entity[id]["prov:location"])?.[1] ?? [])).toEqual([
      "1",
      "10",
    ]);
    const [marker] = follow("wasGeneratedBy", "entity", "activity", result);
    const steps = follow("wasInformedBy", "informed", "informant", marker);
    expect(steps.map((id) => [label(id), ...follow("wasStartedBy", "activity", "starter", id).map(label)])).toEqual([
      ["fMRIPrepConfoundRemover", "run=1"],
      ["fMRIPrepConfoundRemover", "run=10"],
    ]);
    const attempts = Object.values<object>(activity).filter((each) => each["prov:type"].$ === "fornix:ElementRun");
    expect([attempts.length, attempts.filter((each) => each["fornix:excluded"]).length]).toEqual([8, 3]);
  });
});

test("rerun reproduces results and exclusions, and tells where an exclusion comes or goes", async () => {
  const rerun = (...flags) => ["rerun", store, "-o", join(scratch(), "again.hdf5"), "--jobs", "1", ...flags];
  expect(await fornix(rerun())).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^Reproduced 5 of 5 results, and 3 of 3 exclusions\./),
  });
  const changed = branchedStudy();
  changed.writeRun("03", 1, 8);
  changed.writeRun("04", 2, 12);
  const { differences, ...counts } = await json(...rerun("--datadir", join(changed.folder, "study")));
  expect(counts).toMatchObject({ results: 5, reproduced: 4, exclusions: 3, reproduced_exclusions: 0 });
  expect(differences.filter(({ kind }) => kind !== "input")).toMatchObject([
    { element: { subject: "03" }, feature: RAW, kind: "exclusion", message: expect.stringMatching(/now excluded/) },
    { element: { subject: "04" }, feature: RAW, kind: "exclusion", message: expect.stringMatching(/now has a result/) },
  ]);
});

test("a table has no key that was joined over, and only the elements that its branch kept", async () => {
  const { stdout } = await fornix(["export", store, "--feature", STRICT]);
  expect(stdout).toMatch(/^subject\ttask\ttimepoint\tA\tB\tC\n/);
  expect([subjectsIn(stdout), stdout.match(/^01\t/gm).length]).toEqual([["01", "02"], 21 + 27]);
});

test("BIDS derivatives tell the branches apart, and each sidecar has its own branch's runs", async () => {
  const out = join(scratch(), "bids");
  const { warnings } = await json("export", store, "--bids", "-o", out);
  expect(warnings).toEqual([expect.stringMatching(/differ in repetition time.*: "02,rest"\.$/)]);
  const name = (subject, branch) =>
    `sub-${subject}/func/sub-${subject}_task-rest_space-MNI152NLin6Asym_atlas-Slabs_stat-mean_desc-m${branch}_timeseries`;
  const written = readdirSync(out, { recursive: true }).filter((path) => path.endsWith("timeseries.tsv"));
  expect(written.sort()).toEqual(
    ["01 Raw", "01 Strict", "02 Raw", "02 Strict", "03 Raw"].map((each) => `${name(...each.split(" "))}.tsv`),
  );
  const sidecar = (...args) => JSON.parse(readFileSync(join(out, `${name(...args)}.json`), "utf8"));
  const censored = (volumes) => range(2, volumes).filter((t) => t !== 5);
  expect(sidecar("01", "Strict")).toMatchObject({
    Branch: "strict",
    RepetitionTime: 2,
    NumberOfVolumesKept: 48,
    Runs: [
      { Run: "run=1", FirstVolume: 0, KeptVolumes: censored(24) },
      { Run: "run=10", FirstVolume: 21, KeptVolumes: censored(30) },
    ],
    RunsLeftOut: [{ Run: "run=2" }],
  });
  expect(sidecar("01", "Raw").Runs.map(({ KeptVolumes }) => KeptVolumes)).toEqual([24, 14, 30].map((n) => range(2, n)));
  const mixed = sidecar("02", "Raw");
  expect([mixed, ...mixed.Runs].map(({ RepetitionTime }) => RepetitionTime)).toEqual([undefined, 2, 1.5]);
});

test("jobs give what a local run does, an exclusion is no gap, and only a new run is queued again", async () => {
  const queued = branchedStudy({ storage: PER_ELEMENT, queue: { kind: "Slurm", batch: 3 } });
  const job = join(queued.folder, "fornix_jobs/pipeline");
  const { stdout, stderr } = await fornix(["queue", queued.file, "--json"]);
  expect(stderr).not.toContain("will fail");
  const elements = ["01", "02", "03", "04"].map((subject) => ({ subject, task: "rest" }));
  expect(JSON.parse(stdout).jobs).toEqual([elements.slice(0, 3), elements.slice(3)]);
  for (const batch of ["0", "1"]) expect((await execute(join(job, "run.sh"), [batch])).status).toBe(0);
  const collected = await execute(join(job, "collect.sh"));
  expect(collected).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/without results \(1\):\n {2}"04,rest"/),
  });
  expect(valuesOf(await readStore(queued.store))).toEqual(valuesOf(await readStore(store)));
  expect(await json("collect", queued.file)).toMatchObject({
    gaps: [],
    stale: [],
    excluded: [
      { element: elements[3], state: "skipped", excluded: [RAW, STRICT] },
      { element: elements[2], state: "stored", excluded: [STRICT] },
    ],
  });
  queued.writeRun("02", 3, 24);
  expect((await json("queue", queued.file, "--overwrite")).jobs).toEqual([[elements[1]]]);
});

test("the library tells what an element is excluded from, and a feature's branch", async () => {
  const script = `
    import { listFeatures, runPipeline } from "fornix";
    const { location, outcomes, failed } = await runPipeline(process.argv[1], { jobs: 1 });
    console.log(JSON.stringify({ outcomes, failed, features: await listFeatures(location) }));`;
  const args = ["--input-type=module", "-e", script, branchedStudy().file];
  const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: ROOT });
  expect(JSON.parse(stdout)).toMatchObject({
    failed: [],
    outcomes: [
      { state: "stored", warnings: expect.arrayContaining([expect.stringMatching(/run=2 is left out/)]) },
      { state: "stored" },
      { state: "stored", excluded: [STRICT] },
      { state: "skipped", excluded: [RAW, STRICT], reason: expect.stringContaining("min_time") },
    ],
    features: [
      { name: RAW, branch: "raw", elements: 3 },
      { name: STRICT, branch: "strict", elements: 2 },
    ],
  });
});

test.each([true, false])(
  "with single_output %s, the API's table of a branch has the elements that it neither excluded nor failed",
  async (single_output) => {
    const served = branchedStudy({ storage: { ...PER_ELEMENT, single_output } });
    served.writeRun("02", 1, 24, 2, ["trans_x"]);
    const server = await serveWeb([served.folder]);
    const api = (path, body = undefined) => ask(`${server.url}api/v1/${path}`, { body });
    const { id } = (await api("runs", { text: stringify(served.pipeline) })).json;
    const { events } = await api(`runs/${id}/events`);
    expect(events.at(-1).run.elements).toMatchObject({ all: 4, stored: 2, failed: 1, skipped: 1 });
    expect(events.findLast(({ name }) => name === "03,rest")).toMatchObject({ state: "stored", excluded: [STRICT] });
    const table = async (feature) => subjectsIn((await api(`runs/${id}/table?feature=${feature}`)).text);
    expect([await table(RAW), await table(STRICT)]).toEqual([["01", "02", "03"], ["01"]]);
    server.child.kill();
    await server.ended;
  },
);
