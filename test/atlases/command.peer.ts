import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "yaml";
import { fornix, serveSeparately } from "../support/command.js";
import { readStore } from "../support/embedded.js";
import { captureProgress } from "../support/hosts.js";
import { GRID, scratch, SPACE, write, writeImage } from "../support/study.js";
import { ATLAS, BY_MODULE, featureOf, harvardOxfordMirror, means, study } from "./harvard-oxford.js";

captureProgress();

describe("fornix atlas", () => {
  test("fetch brings all that a pipeline needs, so that it then runs with no host at all", async () => {
    const { files } = await harvardOxfordMirror();
    const mask = writeImage(scratch(), "mask.nii.gz", (i) => Number(i !== 5), { grid: GRID });
    files[`templateflow/tpl-${SPACE}/tpl-${SPACE}_res-02_desc-brain_mask.nii.gz`] = readFileSync(mask);
    const { folder, pipeline } = study();
    const markers = means("Ordered", { masks: "compute_brain_mask" });
    const written = pipeline({ register: { parcellations: [BY_MODULE] }, markers });
    const fetched = await fornix(["atlas", "fetch", write(folder, "p.yaml", stringify(written)), "--voxel-size", "2"]);
    expect(fetched).toMatchObject({ status: 0, stderr: expect.stringContaining("Downloading HarvardOxford.tgz") });
    delete process.env.FORNIX_MIRROR;
    expect((await featureOf(folder, written)).values["sub-01"]).toEqual([4, 0.5, NaN, 2.5]);
  }, 60_000);

  test("fetch also asks for the template and the transform that a pipeline's warping needs", async () => {
    await harvardOxfordMirror();
    const { folder, pipeline } = study();
    const preprocess = [{ kind: "SpaceWarper", on: "BOLD", reference: "MNI152NLin2009cAsym" }];
    const file = write(folder, "p.yaml", stringify(pipeline({ preprocess, markers: means(ATLAS) })));
    const { status, stdout } = await fornix(["atlas", "fetch", "--pipeline", file, "--json"]);
    expect([status, ...JSON.parse(stdout).map(({ name, complete }) => [name, complete])]).toEqual([
      1,
      [ATLAS, true],
      [`${SPACE}_to_MNI152NLin2009cAsym`, false],
      ["MNI152NLin2009cAsym", false],
    ]);
  }, 60_000);

  test("fetch asks for what the steps of any branch need", async () => {
    await harvardOxfordMirror();
    const { folder, pipeline } = study();
    const branches = { plain: [], warped: [{ kind: "SpaceWarper", on: "BOLD", reference: "MNI152NLin2009cAsym" }] };
    const file = write(folder, "p.yaml", stringify(pipeline({ branches, markers: means(ATLAS) })));
    const { stdout } = await fornix(["atlas", "fetch", "--pipeline", file, "--json"]);
    expect(JSON.parse(stdout).map(({ name }) => name)).toEqual([
      ATLAS,
      `${SPACE}_to_MNI152NLin2009cAsym`,
      "MNI152NLin2009cAsym",
    ]);
  }, 60_000);

  test("fetch from a folder mirror fills the cache, with all of a template's images that exist", async () => {
    await harvardOxfordMirror();
    await fornix(["atlas", "fetch", ATLAS]);
    const folder = join(process.env.FORNIX_CACHE, "downloads");
    for (const suffix of ["T1w", "desc-brain_mask"]) {
      writeImage(folder, `templateflow/tpl-${SPACE}/tpl-${SPACE}_res-02_${suffix}.nii.gz`, () => 1);
    }
    process.env.FORNIX_CACHE = scratch();
    const fetch = (env) => fornix(["atlas", "fetch", ATLAS, SPACE, "--voxel-size", "2"], { env });
    const filled = await fetch({ FORNIX_MIRROR: folder });
    expect(filled).toMatchObject({ status: 0, stderr: "", stdout: expect.not.stringContaining(folder) });
    expect(await fetch({ FORNIX_MIRROR: "" })).toMatchObject({ status: 0, stdout: filled.stdout });
  }, 60_000);

  test("fetch goes on after a failure, and list shows what is at hand", async () => {
    await harvardOxfordMirror();
    const fetched = await fornix(["atlas", "fetch", "Yeo7", ATLAS, "--json"]);
    expect(fetched.status).toBe(1);
    expect(JSON.parse(fetched.stdout).map(({ complete, files }) => [complete, files.length])).toEqual([
      [false, 0],
      [true, 3],
    ]);
    const listed = JSON.parse((await fornix(["atlas", "list", "--json"])).stdout);
    const stateOf = (name) => listed.find((each) => each.name === name).state;
    expect([ATLAS, "Yeo7", "compute_epi_mask"].map(stateOf)).toEqual(["fetched", "not fetched", "computed"]);
  }, 60_000);

  test("export merges parcellations as a marker does, on a grid that holds them all", async () => {
    const { folder, pipeline } = study();
    const narrow = { ...GRID, shape: [3, 5, 4] };
    const shifted = { shape: [4, 5, 4], affine: GRID.affine.with(3, 4) };
    writeImage(folder, "first.nii", (i) => (i < 2 ? 7 : 9), { grid: narrow });
    writeImage(folder, "second.nii", (i) => (i < 2 ? 7 : 8), { grid: shifted });
    const entry = (name, path, labels) => ({ name, path, labels, space: SPACE });
    const register = { parcellations: [entry("A", "first.nii"), entry("B", "second.nii")] };
    const merging = pipeline({ register, markers: means(["A", "B"]) });
    const file = write(folder, "p.yaml", stringify(merging));
    const exported = await fornix(["atlas", "export", "A,B", "--pipeline", file, "-o", folder]);
    expect(exported).toMatchObject({ status: 0, stderr: expect.stringContaining('"B" loses 20 voxels') });
    const parcellations = [entry("Again", "A+B.nii.gz", "A+B.tsv")];
    const again = await featureOf(folder, pipeline({ register: { parcellations }, markers: means("Again") }));
    expect([again.columns, again.values["sub-01"]]).toEqual([
      ["A_7", "A_9", "B_7", "B_8"],
      [0.5, 2, 3, 4.5],
    ]);
    expect((await featureOf(folder, merging)).values).toEqual(again.values);
  }, 60_000);

  test("export writes the image and labels in use, and spares the user's files", async () => {
    await harvardOxfordMirror();
    const { folder, pipeline } = study();
    const file = write(folder, "p.yaml", stringify(pipeline({ register: { parcellations: [BY_MODULE] } })));
    const out = scratch();
    const exported = () => fornix(["atlas", "export", "Ordered", "--pipeline", file, "--voxel-size", "3", "-o", out]);
    expect((await exported()).status).toBe(0);
    expect(readdirSync(out)).toEqual(["Ordered.nii.gz", "Ordered.tsv"]);
    const table = "index\tname\tmodule\n4\tD\tFar\n1\tA\tNear\n2\tB\tNear\n3\tC\tNear\n";
    expect(readFileSync(join(out, "Ordered.tsv"), "utf8")).toBe(table);
    const parcellations = [
      { name: "Again", path: join(out, "Ordered.nii.gz"), labels: join(out, "Ordered.tsv"), space: SPACE },
    ];
    const again = await featureOf(folder, pipeline({ register: { parcellations }, markers: means("Again") }));
    expect([again.columns, again.values["sub-01"]]).toEqual([
      ["A", "C", "D"],
      [0.5, 2.5, 4.5],
    ]);
    write(out, "Ordered.tsv", "mine");
    expect(await exported()).toMatchObject({ status: 2, stderr: expect.stringContaining("--force") });
    expect(readFileSync(join(out, "Ordered.tsv"), "utf8")).toBe("mine");
  }, 60_000);
});

test("five processes give the values of one for an atlas with several resolutions", async () => {
  await harvardOxfordMirror();
  const { folder, pipeline } = study();
  const { gateway } = await serveSeparately([folder]);
  const file = write(folder, "p.yaml", stringify(pipeline({ markers: means(ATLAS) })));
  expect((await fornix(["run", file, "--gateway", gateway.address])).status).toBe(0);
  const { values } = (await readStore(join(folder, "out/features.hdf5"))).BOLD_m_aggregation;
  expect(values["sub-01"]).toEqual([0.5, NaN, 2.5, 4.5]);
}, 120_000);
