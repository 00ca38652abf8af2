/** With the real DataLad and git-annex, on datasets in scratch folders. */
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { elementName } from "@fornix/contracts";
import { createDatagrabber } from "@fornix/datagrabber";
import { lacksContent } from "@fornix/datalad";
import { anyPath, withinRoots } from "@fornix/io/files";
import { stringify } from "yaml";
import { gifti } from "../../libs/images/src/testing/surfaces.js";
import { annot } from "../../libs/regions/src/testing/surface-files.js";
import { holdStudy } from "../../services/gateway/src/holding.js";
import { fornix, start } from "../support/command.js";
import { datalad, holdingDatasets, sh } from "../support/datalad.js";
import { CALL, embedded, readStore, runPipeline } from "../support/embedded.js";
import { noise, scratch, smallStudy, SPACE, write, writeImage } from "../support/study.js";

const SUBJECTS = ["s1", "s2", "s3 $(x)*"];
const VALUES = Object.fromEntries(SUBJECTS.map((subject, s) => [subject, Array(3).fill(s + 1)]));
const home = holdingDatasets(scratch());
const source = join(home, "source");
const nested = join(home, "nested");

beforeAll(() => {
  datalad(home, "create", "source");
  SUBJECTS.forEach((subject, s) => writeImage(source, `data/${subject}/gm.nii.gz`, () => s + 1));
  writeImage(source, "data/unused.nii.gz", () => 9);
  datalad(source, "save");
  datalad(home, "create", "nested");
  for (const n of [1, 2]) {
    datalad(nested, "create", "-d", ".", `data/s${n}`);
    writeImage(nested, `data/s${n}/gm.nii.gz`, () => n);
  }
  datalad(nested, "save", "-r");
}, 300_000);

const grabber = (more) => ({
  kind: "PatternDataladDataGrabber",
  uri: `file://${source}`,
  rootdir: "data",
  types: ["VBM_GM"],
  replacements: ["subject"],
  patterns: { VBM_GM: { pattern: "{subject}/gm.nii.gz", space: SPACE } },
  ...more,
});

function project(more = {}) {
  const { folder, pipeline } = smallStudy({ subjects: [] });
  holdingDatasets(folder);
  const whole = pipeline({ workdir: "new/work", datagrabber: grabber(more) });
  write(folder, "pipeline.yaml", stringify(whole));
  return {
    folder,
    pipeline: whole,
    command: (...args) => fornix([args[0], "pipeline.yaml", ...args.slice(1)], { cwd: folder }),
    stored: async () => (await readStore(join(folder, "out/features.hdf5"))).VBM_GM_m_aggregation,
    present: () => SUBJECTS.filter((subject) => !lacksContent(join(folder, "clone/data", subject, "gm.nii.gz"))),
    leftInWorkdir: () => readdirSync(join(folder, "new/work")),
  };
}

/** A `datalad` in front of the real one, which logs each call's verb and first runs some shell code. */
function spy(folder, code = "") {
  const real = sh(folder, "sh", "-c", "command -v datalad");
  write(folder, "bin/datalad", `#!/bin/sh\necho "$5" >> '${folder}/calls'\n${code}\nexec '${real}' "$@"\n`);
  sh(folder, "chmod", "+x", "bin/datalad");
  write(folder, "calls", "");
  return {
    env: { PATH: `${folder}/bin:${process.env.PATH}` },
    calls: () => readFileSync(join(folder, "calls"), "utf8").split("\n").filter(Boolean),
  };
}

test("a temporary clone gives the values, is removed, and is not fetched from when nothing is to be computed", async () => {
  const { folder, stored, leftInWorkdir } = project();
  const { env, calls } = spy(folder);
  const command = (name) => fornix([name, "pipeline.yaml"], { cwd: folder, env });
  expect((await command("list-elements")).stdout).toBe(`${SUBJECTS.join("\n")}\n`);
  expect(await command("validate")).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/have not been fetched/),
  });
  expect(calls()).toEqual(["clone", "clone"]);

  expect(await command("run")).toMatchObject({ status: 0 });
  const { values, metadata } = await stored();
  expect(values).toEqual(VALUES);
  expect(metadata.datagrabber).toMatchObject({
    datalad_commit_id: sh(source, "git", "rev-parse", "HEAD"),
    datalad_dirty: false,
  });
  expect(calls().slice(2).sort()).toEqual(["clone", ...Array(3).fill("drop"), ...Array(3).fill("get")]);

  expect(await command("run")).toMatchObject({ status: 0 });
  expect(calls().slice(9)).toEqual(["clone"]);
  expect(leftInWorkdir()).toEqual([]);
});

test("the user's clone keeps what it had, and is not called dirty until it is", async () => {
  const { folder, command, stored, present } = project({ datadir: "clone" });
  datalad(folder, "clone", source, "clone");
  datalad(join(folder, "clone"), "get", "data/s2/gm.nii.gz");
  expect(await command("run")).toMatchObject({ status: 0, stderr: expect.not.stringMatching(/warning/) });
  expect(await stored()).toMatchObject({ values: VALUES, metadata: { datagrabber: { datalad_dirty: false } } });
  expect(present()).toEqual(["s2"]);
  expect(sh(join(folder, "clone"), "git", "status", "--porcelain")).toBe("");
  expect(readdirSync(join(folder, "clone/.git")).filter((name) => name.includes("fornix"))).toEqual([]);
  write(folder, "clone/notes.txt", "mine");
  expect((await command("validate")).stderr).toMatch(/unsaved changes/);
});

test("jobs that share a new datadir make one clone, which stays", async () => {
  const { folder, pipeline, present } = project({ datadir: "clone" });
  const { env, calls } = spy(folder);
  const jobs = ["a", "b"].map((name) => {
    write(folder, `${name}.yaml`, stringify({ ...pipeline, storage: { ...pipeline.storage, uri: `${name}/f.hdf5` } }));
    return fornix(["run", `${name}.yaml`, "--element", "s1"], { cwd: folder, env });
  });
  expect(await Promise.all(jobs)).toMatchObject([{ status: 0 }, { status: 0 }]);
  expect(calls().filter((verb) => verb === "clone")).toHaveLength(1);
  expect(readdirSync(join(folder, "clone")).sort()).toEqual([".datalad", ".git", ".gitattributes", "data"]);
  expect(present()).toEqual([]);
});

/** The service and the gateway's side of it, with no run. */
async function held(parameters, { guard = anyPath, scratchFolder = scratch() } = {}) {
  const { kind, ...rest } = grabber(parameters);
  const service = createDatagrabber({ guard, scratchFolder });
  const study = await holdStudy({ datagrabber: { kind, parameters: rest } }, service, CALL);
  async function files(value) {
    const request = {
      element: { entities: [{ key: "subject", value }] },
      items: [{ dataType: "VBM_GM", name: "", space: "" }],
    };
    return (await service.resolveElement({ ...request, datagrabber: study.plan.datagrabber }, CALL)).files;
  }
  async function list(...selectors) {
    const names = [];
    for await (const { elements } of study.list(selectors.map((value) => ({ values: [value] }))))
      names.push(...elements.map(elementName));
    return names;
  }
  return { ...study, files, list };
}

test("content goes when its last user gives it back, and closing gives back the rest", async () => {
  const { folder, present } = project();
  const study = await held({ datadir: join(folder, "clone") });
  const [first, second] = await Promise.all([0, 1].map(async () => study.hold(await study.files("s1"), CALL)));
  await study.hold(await study.files("s2"), CALL);
  expect([await first(), present()]).toEqual([[], ["s1", "s2"]]);
  expect([await second(), present()]).toEqual([[], ["s2"]]);
  expect([await study.close(), present()]).toEqual([[], []]);
});

test("files are fetched while earlier elements are computed", async () => {
  const { folder, pipeline, present } = project({ datadir: "clone" });
  const seen = [];
  const wrap = (role, service) =>
    role !== "markers"
      ? service
      : {
          ...service,
          async *compute(request, call) {
            // Two elements are computed at once, so the third is here only if it was fetched ahead.
            for (let tries = 0; seen.length < 2 && present().length < 3 && tries < 600; tries++) await sleep(100);
            seen.push(present().length);
            yield* service.compute(request, call);
          },
        };
  expect((await runPipeline(folder, pipeline, { services: embedded({ wrap }) })).summary).toMatchObject({
    succeeded: 3,
  });
  expect(seen[0]).toBe(3);
  expect(present()).toEqual([]);
});

test("content that cannot be had fails its element alone", async () => {
  const { folder, command, stored, present } = project({ uri: "partial", datadir: "clone" });
  datalad(folder, "clone", source, "partial");
  datalad(join(folder, "partial"), "get", "data/s1");
  sh(join(folder, "partial"), "git", "remote", "remove", "origin");
  const ended = await command("run", "--element", "s1", "--element", "s2");
  expect(ended).toMatchObject({ status: 1, stderr: expect.stringMatching(/s2 failed: Cannot fetch.*s2\/gm.nii.gz/) });
  expect((await stored()).values).toEqual({ s1: VALUES.s1 });
  expect(present()).toEqual([]);
});

test.each([
  ["temporary clone", {}],
  ["fetched content", { datadir: "clone" }],
])("Ctrl-C during a transfer leaves no %s", async (_, parameters) => {
  const { folder, present, leftInWorkdir } = project(parameters);
  const real = sh(folder, "sh", "-c", "command -v datalad");
  const { env } = spy(folder, `if [ "$5" = get ]; then '${real}' "$@"; touch '${folder}/fetching'; exec sleep 100; fi`);
  const { child, ended } = start(["run", "pipeline.yaml", "--element", "s1"], { cwd: folder, env });
  while (!existsSync(join(folder, "fetching")) && child.exitCode === null) await sleep(50);
  child.kill("SIGINT");
  expect(await ended).toMatchObject({ status: 130 });
  expect(parameters.datadir ? present() : leftInWorkdir()).toEqual([]);
});

test("only the subdatasets of selected elements are installed", async () => {
  const { folder } = project();
  const study = await held({ uri: nested, datadir: join(folder, "clone") });
  expect(await study.list("s2")).toEqual(["s2"]);
  expect(readdirSync(join(folder, "clone/data/s1"))).toEqual([]);
  const [{ path }] = await study.files("s2");
  const release = await study.hold(await study.files("s2"), CALL);
  expect(readFileSync(path)).toEqual(readFileSync(join(nested, "data/s2/gm.nii.gz")));
  expect([await release(), lacksContent(path)]).toEqual([[], true]);
  expect(await study.list()).toEqual(["s1", "s2"]);
  await study.close();
});

test("a folder of the user's is never cloned over, and another dataset is not taken for this one", async () => {
  const folder = scratch();
  write(folder, "mine/thesis.tex", "mine");
  await expect(held({ datadir: join(folder, "mine") })).rejects.toThrow(
    /neither a dataset nor empty: it holds thesis.tex/,
  );
  await expect(held({ datadir: nested })).rejects.toThrow(/holds the dataset with the id/);
  mkdirSync(join(folder, "empty"));
  for (const datadir of [join(folder, "empty"), join(folder, "new"), null])
    await expect(held({ uri: join(folder, "mine"), datadir }, { scratchFolder: folder })).rejects.toThrow(
      /Cannot clone/,
    );
  expect(readdirSync(folder, { recursive: true }).sort()).toEqual(["empty", "mine", "mine/thesis.tex"]);
});

test("the roots confine the source, the clone, subdatasets and the links within", async () => {
  const [root, outside] = [scratch(), scratch()];
  holdingDatasets(root);
  const guard = withinRoots([root]);
  const denied = { kind: "denied" };
  symlinkSync(source, join(root, "link"));
  for (const uri of [source, `file://${source}`, join(root, "link"), `ria+file://${source}#~x`])
    await expect(held({ uri }, { guard })).rejects.toMatchObject(denied);

  const inner = join(root, "inner");
  sh(root, "git", "clone", nested, "inner");
  sh(inner, "git", "config", "--file", ".gitmodules", "submodule.data/s1.url", join(nested, "data/s1"));
  writeImage(inner, "data/plain/gm.nii.gz", () => 1);
  mkdirSync(join(inner, "data/linked"));
  symlinkSync(
    writeImage(outside, "private.nii.gz", () => 1),
    join(inner, "data/linked/gm.nii.gz"),
  );
  sh(inner, "git", "add", ".gitmodules", "data/plain", "data/linked");
  sh(inner, "git", "commit", "-m", "Add files");
  await expect(held({ uri: inner, datadir: join(outside, "clone") }, { guard })).rejects.toMatchObject(denied);
  const study = await held({ uri: inner }, { guard });
  expect(await study.files("plain")).toHaveLength(1);
  await expect(study.files("linked")).rejects.toMatchObject(denied);
  await expect(study.list("s1")).rejects.toMatchObject(denied);
  await study.close();
});

test("a server fetches for its caller, for a BIDS dataset with unlocked files and sidecars too", async () => {
  const { folder, pipeline } = smallStudy({ subjects: [] });
  holdingDatasets(folder);
  datalad(folder, "create", "bids");
  const run = `sub-01/func/sub-01_task-rest_space-${SPACE}_desc-preproc_bold.nii.gz`;
  writeImage(folder, `bids/${run}`, (_i, _j, _k, t) => t, { volumes: 4, tr: 1 });
  write(folder, "bids/task-rest_bold.json", '{"RepetitionTime": 2}');
  sh(join(folder, "bids"), "git", "-c", "annex.addunlocked=true", "annex", "add", run);
  datalad(join(folder, "bids"), "save");
  datalad(folder, "clone", "bids", "clone");
  const datagrabber = { kind: "BIDSDataGrabber", datadir: "clone", fetch: true };
  write(
    folder,
    "pipeline.yaml",
    stringify(pipeline({ datagrabber, preprocess: { kind: "TemporalSlicer", start: 6 } })),
  );
  const listen = ["--listen", "127.0.0.1:0", "--root", folder];
  const address = async (server) => (await server.printed(/listening on (\S+)\n/))[1];
  const data = start(["serve", "datagrabber", ...listen]);
  const rest = start([
    "serve",
    "gateway",
    "preprocessing",
    "markers",
    "storage",
    "--connect",
    `datagrabber=${await address(data)}`,
    ...listen,
  ]);
  expect(await fornix(["run", "pipeline.yaml", "--gateway", await address(rest)], { cwd: folder })).toMatchObject({
    status: 0,
  });
  expect((await readStore(join(folder, "out/features.hdf5"))).BOLD_m_aggregation.values).toEqual({
    "01,rest": [3, 3, 3],
  });
  expect([run, "task-rest_bold.json"].map((path) => lacksContent(join(folder, "clone", path)))).toEqual([true, true]);
});

test("both hemispheres, and the events in a raw subdataset, are fetched and dropped again", async () => {
  const folder = holdingDatasets(scratch());
  const series = ["L", "R"].map((side) => `sub-01/func/sub-01_task-go_hemi-${side}_space-fsLR_bold.func.gii`);
  const events = "sourcedata/raw/sub-01/func/sub-01_task-go_events.tsv";
  const origin = join(folder, "origin");
  datalad(folder, "create", "origin");
  datalad(origin, "create", "-d", ".", "sourcedata/raw");
  write(origin, events, "onset\tduration\ttrial_type\n10\t9\tgo\n");
  const volumes = Array.from(noise(40, 1), (value) => [100 + value, 100 - value]);
  for (const name of series) write(origin, name, gifti(volumes, { step: 2 }));
  datalad(origin, "save", "-r");
  datalad(folder, "clone", "origin", "clone");
  for (const side of ["lh", "rh"]) write(folder, `${side}.annot`, annot([1, 2], ["unknown", "a", "b"]));
  const { refusal, failures, features } = await runPipeline(folder, {
    register: { parcellations: [{ name: "Mine", path: { left: "lh.annot", right: "rh.annot" }, space: "fsLR" }] },
    datagrabber: { kind: "BIDSDataGrabber", datadir: "clone", rawdir: "clone/sourcedata/raw", fetch: true },
    markers: [{ kind: "GLMParcels", name: "task", parcellation: "Mine", scale: false }],
    storage: { kind: "HDF5FeatureStorage", uri: "out/features.hdf5", single_output: true },
  });
  expect([refusal, failures]).toEqual([undefined, {}]);
  const [effect, ...others] = features.BOLD_task_effect.values["01,go"];
  expect(others).toEqual([-effect, effect, -effect].map((value) => expect.closeTo(value, 4)));
  expect([...series, events].filter((path) => !lacksContent(join(folder, "clone", path)))).toEqual([]);
}, 300_000);
