/** The real command is killed, or its writes fail. What it leaves is then examined and finished in this process. */
import { spawnSync } from "node:child_process";
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { seededRandom } from "@fornix/images/simulation";
import { valuesIn, verified } from "../../services/storage/src/testing/client.js";
import { fornix, ROOT } from "../support/command.js";
import { requestFor } from "../support/embedded.js";
import { noise, writeImage } from "../support/study.js";
import { watchedStudy } from "../support/upkeep.js";

const SUBJECTS = ["sub-01", "sub-02", "sub-03", "sub-04"];
const EARLIER = SUBJECTS.slice(0, 2);
const MARKERS = [
  { kind: "ParcelAggregation", name: "series", parcellation: "Slabs" },
  { kind: "FunctionalConnectivityParcels", name: "fc", parcellation: "Slabs" },
];

const only = (values, subjects) =>
  Object.fromEntries(
    Object.entries(values).map(([name, all]) => [name, Object.fromEntries(subjects.map((s) => [s, all[s]]))]),
  );

/** The command in `folder`, whose steps within `out` are counted. */
function runDisturbed(command, folder, shell, env) {
  const node = [process.execPath, "--import", `${ROOT}test/storage/kill-at.js`, `${ROOT}dist/fornix.js`];
  const args = [command, "pipeline.yaml", ...(command === "run" ? ["--jobs", "1"] : [])];
  const ended = spawnSync("bash", ["-c", `${shell}; exec "$@"`, "bash", ...node, ...args], {
    cwd: folder,
    env: { ...process.env, KILL_IN: join(folder, "out"), ...env },
    encoding: "utf8",
    timeout: 100_000,
  });
  return { ...ended, ...JSON.parse(ended.stdout.trim().split("\n").at(-1)) };
}

/** A store that holds two subjects of four, just before `command` is to add the others. */
async function scene(kind, singleOutput, command) {
  const study = watchedStudy({ subjects: SUBJECTS, volumes: 200 });
  const [out, saved] = ["out", "saved"].map((name) => join(study.folder, name));
  const store = join(out, "f.store");
  const pipeline = study.pipeline({ markers: MARKERS, storage: { kind, uri: store, single_output: singleOutput } });
  async function complete(elements = []) {
    const { computed } = await study.call("run", pipeline, { elements });
    if (!singleOutput) await study.call("collectResults", pipeline, { elements });
    return Object.keys(computed);
  }
  await complete();
  const undisturbed = await valuesIn(store);
  expect(Object.values(undisturbed).map(Object.keys)).toEqual([SUBJECTS, SUBJECTS]);
  rmSync(out, { recursive: true });
  await complete(EARLIER);
  if (command === "collect") await study.call("run", pipeline);
  cpSync(out, saved, { recursive: true });

  return {
    out,
    store,
    /** Runs the command on the scene as it first was. `shell` may limit it. */
    disturb({ shell = ":", env = {} }) {
      rmSync(out, { recursive: true });
      cpSync(saved, out, { recursive: true });
      // The two builds of SQLite share the scenes.
      const build = kind.startsWith("SQLite") && command === "collect" ? "native" : "wasm";
      return runDisturbed(command, study.folder, shell, { FORNIX_SQLITE: build, ...env });
    },
    /** `placed` are the files that the disturbed command had completed. */
    async expectRecovery(placed) {
      for (const name of readdirSync(out).filter((each) => each.endsWith("f.store"))) {
        const values = await valuesIn(join(out, name));
        const held = Object.keys(Object.values(values)[0]);
        expect(values).toEqual(only(undisturbed, held));
        if (name === "f.store") expect(held).toEqual(expect.arrayContaining(EARLIER));
      }
      expect(existsSync(store)).toBe(true);
      const finished = placed.filter((path) => /\/parts\/|\/element_/.test(path)).length;
      const left = command === "run" ? SUBJECTS.length - EARLIER.length - finished : 0;
      expect((await complete()).length).toBeLessThanOrEqual(left);
      expect(await valuesIn(store)).toEqual(undisturbed);
      expect(readdirSync(out, { recursive: true }).filter((name) => /claims|parts|failures/.test(name))).toEqual([]);
    },
  };
}

describe.each(["HDF5FeatureStorage", "SQLiteFeatureStorage"])("%s", (kind) => {
  describe.each([
    ["run into one file", true, "run", 22],
    ["run into a file per element", false, "run", 14],
    ["collect", false, "collect", 14],
  ])("%s", (_, singleOutput, command, moments) => {
    let staged;
    beforeAll(async () => (staged = await scene(kind, singleOutput, command)));

    test(`loses nothing when killed at ${moments} moments`, async () => {
      const { status, steps } = staged.disturb({});
      expect([status, steps >= moments]).toEqual([0, true]);
      const random = seededRandom(moments);
      for (let moment = 0; moment < moments; moment++) {
        const step = 1 + Math.floor((steps * (moment + random.uniform())) / moments);
        // Timings are part of a store, so HDF5 may write it in a piece less. Such a run is killed just before its end.
        const first = staged.disturb({ env: { KILL_AT: String(step) } });
        const { signal, placed } =
          first.status === 0 && first.steps < step
            ? staged.disturb({ env: { KILL_AT: String(first.steps - 1) } })
            : first;
        expect({ step, signal }).toEqual({ step, signal: "SIGKILL" });
        await staged.expectRecovery(placed);
      }
    }, 600_000);

    test("says so and loses nothing when files cannot grow, early or at the very end", async () => {
      staged.disturb({});
      const largest = statSync(
        singleOutput || command === "collect" ? staged.store : join(staged.out, "element_sub-04_f.store"),
      ).size;
      for (const kibibytes of [0, Math.floor(largest / 2048), Math.ceil(largest / 1024) - 2]) {
        const { status, stderr, placed } = staged.disturb({ shell: `ulimit -f ${kibibytes}` });
        expect(stderr).toMatch(/Cannot write .*f\.store/);
        expect(stderr).not.toMatch(/^\s+at |HDF5-DIAG|Unexpected/m);
        expect([1, 2]).toContain(status);
        // A part may be that of a failure, which is small enough to be written.
        const failed = stderr.match(/ failed: /g)?.length ?? 0;
        await staged.expectRecovery(singleOutput && failed > 0 ? [] : placed);
      }
    }, 300_000);
  });

  test("four processes write to one store at once", async () => {
    const study = watchedStudy({ subjects: SUBJECTS });
    const pipelineFor = (uri) => study.pipeline({ markers: MARKERS, storage: { kind, uri, single_output: true } });
    await study.call("run", pipelineFor("alone.store"));
    requestFor(study.folder, pipelineFor("out/shared.store"));
    const runs = SUBJECTS.map((subject) =>
      fornix(["run", "pipeline.yaml", "--element", subject], { cwd: study.folder }),
    );
    expect((await Promise.all(runs)).map(({ status }) => status)).toEqual([0, 0, 0, 0]);
    const [shared, alone] = ["out/shared.store", "alone.store"].map((name) => valuesIn(join(study.folder, name)));
    expect(await shared).toEqual(await alone);
    expect(readdirSync(join(study.folder, "out"))).toEqual(["shared.store"]);
  });
});

describe.each([
  ["one file", true, "f.store"],
  ["a file per element", false, "element_sub-01_f.store"],
])("an image that is being replaced in %s", (_, singleOutput, name) => {
  const MOMENTS = Number(process.env.KILL_MOMENTS ?? 6);
  const study = watchedStudy({ subjects: ["sub-01"], volumes: 400 });
  const [out, saved] = ["out", "saved"].map((each) => join(study.folder, each));
  const store = join(out, name);
  const pipeline = study.pipeline({
    markers: [{ kind: "PreprocessedImage", name: "clean" }],
    storage: { kind: "HDF5FeatureStorage", uri: join(out, "f.store"), single_output: singleOutput },
  });
  const listing = () => readdirSync(out, { recursive: true }).sort();
  let undisturbed;

  beforeAll(async () => {
    await study.call("run", pipeline);
    cpSync(out, saved, { recursive: true });
    const values = noise(400 * 120, 99);
    let next = 0;
    writeImage(study.folder, "study/sub-01/bold.nii.gz", () => 100 + values[next++], { volumes: 400 });
    expect((await study.call("run", pipeline)).computed).toEqual({ "sub-01": ["clean"] });
    undisturbed = { values: await valuesIn(store), listing: listing() };
  });

  function disturb(shell, env = {}) {
    rmSync(out, { recursive: true });
    cpSync(saved, out, { recursive: true });
    return runDisturbed("run", study.folder, shell, env);
  }

  async function expectRecovery() {
    // A record may lack its file, but never has another version's, and no image is cut short.
    expect((await verified(store)).flatMap(({ causes }) => causes).join()).not.toContain("changed");
    for (const path of listing().filter((each) => each.endsWith(".nii.gz")))
      expect(gunzipSync(readFileSync(join(out, path)))).toHaveLength(352 + 4 * 400 * 120);
    await study.call("run", pipeline);
    expect({ values: await valuesIn(store), listing: listing() }).toEqual(undisturbed);
  }

  test(`is whole or absent when the run is killed at ${MOMENTS} moments`, async () => {
    const { status, steps } = disturb(":");
    expect(status).toBe(0);
    // The last steps only tidy up. Those just before them swap the files, and so get most of the moments.
    const last = steps - 8;
    for (let moment = 0; moment < MOMENTS; moment++) {
      const step = last - Math.floor((last - 2) * (moment / (MOMENTS - 1)) ** 2);
      expect({ step, signal: disturb(":", { KILL_AT: String(step) }).signal }).toEqual({ step, signal: "SIGKILL" });
      await expectRecovery();
    }
  }, 600_000);

  test("stays as it was when the new one does not fit on the disk", async () => {
    const { status, stderr } = disturb("ulimit -f 64");
    expect(stderr).toMatch(/Cannot write an image into .*f\.store\.images.*The run was stopped/);
    expect([1, 2]).toContain(status);
    expect([listing(), await verified(store)]).toMatchObject([undisturbed.listing, [{ intact: 1 }]]);
    await expectRecovery();
  }, 100_000);
});
