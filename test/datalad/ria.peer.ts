/** `queue` with a RIA store. Each call of DataLad is slow, so the tests follow one study, in order. */
import { existsSync, mkdirSync, readdirSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { valuesIn, verified } from "../../services/storage/src/testing/client.js";
import { ATLAS, harvardOxfordMirror } from "../atlases/harvard-oxford.js";
import { fornix } from "../support/command.js";
import { datalad, datasetStudy, git, installFornix, meansIn, recordOf } from "../support/datalad.js";
import { scratch } from "../support/study.js";

const SLOW = 900_000;
const ODD = "it's {pwd}, $(touch oops)";
const { folder, study, setLevels, writePipeline } = datasetStudy(
  { a: 1, [ODD]: 2, x: null, y: 4 },
  {
    markers: [
      { kind: "ParcelAggregation", name: "m", parcellation: "Slabs" },
      { kind: "ParcelAggregation", name: "builtin", parcellation: ATLAS },
      { kind: "PreprocessedImage", name: "gm" },
    ],
    storage: { kind: "HDF5FeatureStorage", uri: "out/features.hdf5" },
  },
);
const [out, ria] = [join(folder, "out"), `ria+file://${folder}/store`];
const queue = { kind: "GNUParallelLocal", mem: "2G", ria };
writePipeline("pipeline.yaml", { queue });
beforeEach(() => harvardOxfordMirror());

async function json(status, ...args) {
  const ended = await fornix([...args, "pipeline.yaml", "--json"], { cwd: folder });
  if (ended.status !== status) throw new Error(`The status is ${ended.status}: ${ended.stderr}`);
  return JSON.parse(ended.stdout);
}
const jobs = join(folder, "fornix_jobs/pipeline");
/** As on nodes without a network or a cache, which have the built-in atlas only from the job folder. */
const runAtOnce = (numbers) =>
  Promise.all(
    numbers.map((n) =>
      fornix(["job", "run", jobs, String(n)], { env: { FORNIX_MIRROR: "", FORNIX_CACHE: scratch() } }),
    ),
  );

test(
  "jobs that run at once push branches, and collect merges them and reports the one that is missing",
  async () => {
    const before = git(study, "for-each-ref", "refs/heads");
    expect((await json(0, "queue")).jobs).toEqual(["a", ODD, "x", "y"].map((subject) => [{ subject }]));
    // Stands for the files of another job's push, which go while they are being copied.
    const incoming = join(git(out, "remote", "get-url", "fornix-ria"), "objects/tmp_objdir-incoming-test");
    mkdirSync(incoming);
    symlinkSync("gone", join(incoming, "pack"));
    expect(await runAtOnce([0, 1, 2])).toMatchObject([{ status: 0 }, { status: 0 }, { status: 1 }]);
    rmSync(incoming, { recursive: true });
    expect(readdirSync(join(folder, "work"))).toEqual([]);
    expect(existsSync(join(out, "element_a_features.hdf5"))).toBe(false);

    expect(await json(1, "collect")).toMatchObject({
      complete: 2,
      branches: { merged: 3, missing: [{ job: 3, elements: [{ subject: "y" }] }] },
      gaps: [
        { element: { subject: "x" }, state: "failed" },
        { element: { subject: "y" }, state: "pending" },
      ],
    });
    expect(await meansIn(join(out, "features.hdf5"))).toEqual({ a: [1, 1, 1], [ODD]: [2, 2, 2] });
    expect((await valuesIn(join(out, "features.hdf5"))).VBM_GM_builtin_aggregation.a).toEqual([1, NaN, 1, 1]);
    expect(await verified(join(out, "features.hdf5"))).toMatchObject(Array(3).fill({ intact: 2, damaged: [] }));
    const { stdout } = await fornix(["status", "pipeline.yaml", "--json"], { cwd: folder });
    expect(JSON.parse(stdout).map(({ state }) => state)).toEqual(["stored", "stored", "failed", "pending"]);
    const made = git(out, "log", "--no-merges", "-1", "--format=%H", "--", "element_a_features.hdf5");
    expect(recordOf(out, made).cmd).toContain("subject=a");
    expect(git(study, "for-each-ref", "refs/heads")).toBe(before);
  },
  SLOW,
);

test(
  "collecting again changes nothing",
  async () => {
    const before = git(out, "rev-parse", "HEAD");
    expect(await json(1, "collect")).toMatchObject({ complete: 2, branches: { merged: 0 } });
    expect([git(out, "rev-parse", "HEAD"), git(out, "status", "--porcelain")]).toEqual([before, ""]);
  },
  SLOW,
);

test(
  "queueing again takes only what is missing or failed, and the store then has the whole cohort",
  async () => {
    setLevels({ x: 3 });
    writePipeline("pipeline.yaml", { queue: { ...queue, batch: 2 } });
    expect((await json(0, "queue", "--overwrite", "--submit")).jobs).toEqual([[{ subject: "x" }, { subject: "y" }]]);

    datalad(folder, "clone", `${ria}#${git(out, "config", "-f", ".datalad/config", "datalad.dataset.id")}`, "fresh");
    datalad(join(folder, "fresh"), "get", "features.hdf5");
    expect(await meansIn(join(folder, "fresh/features.hdf5"))).toEqual({
      a: [1, 1, 1],
      [ODD]: [2, 2, 2],
      x: [3, 3, 3],
      y: [4, 4, 4],
    });

    const fresh = join(folder, "fresh");
    const images = async () => (await verified(join(fresh, "features.hdf5")))[1];
    expect(await images()).toMatchObject({ intact: 0, unfetched: 4, damaged: [] });
    datalad(fresh, "get", "features.hdf5.images");
    expect(await images()).toMatchObject({ intact: 4, damaged: [] });
    installFornix(folder);
    datalad(fresh, "rerun", git(fresh, "log", "--no-merges", "-1", "--format=%H", "--", "element_a_features.hdf5"));
    expect(git(fresh, "show", "--name-status", "--format=")).toBe("M\telement_a_features.hdf5");
    expect(await meansIn(join(fresh, "element_a_features.hdf5"))).toEqual({ a: [1, 1, 1] });
  },
  SLOW,
);
