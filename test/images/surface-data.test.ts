/** Surface data and events through whole pipelines: their values, and what makes them stale. */
import { rmSync } from "node:fs";
import { join } from "node:path";
import { draftDatagrabber } from "@fornix/datagrabber";
import { firstPipeline } from "@fornix/pipeline/first";
import { binary, gifti, perVertexFile } from "../../libs/images/src/testing/surfaces.js";
import { annot } from "../../libs/regions/src/testing/surface-files.js";
import { featuresOf, runPipeline } from "../support/embedded.js";
import { noise, scratch, SPACE, write, writeImage } from "../support/study.js";

const storage = { kind: "HDF5FeatureStorage", uri: "out/features.hdf5", single_output: true };
const ATLAS = { left: "lh.annot", right: "rh.annot" };

function withAtlas() {
  const folder = scratch();
  for (const name of Object.values(ATLAS)) write(folder, name, annot([1, 1, 2], ["unknown", "a", "b"]));
  return folder;
}

const pipelineFor = (type, pattern) => ({
  register: { parcellations: [{ name: "Mine", path: ATLAS, space: "fsLR" }] },
  datagrabber: {
    kind: "PatternDataGrabber",
    datadir: ".",
    types: [type],
    replacements: ["subject"],
    patterns: { [type]: { pattern, space: "fsLR" } },
  },
  markers: [{ kind: "ParcelAggregation", name: "mean", parcellation: "Mine" }],
  storage,
});

const valuesOf = async (folder, pipeline) => Object.values(await featuresOf(folder, pipeline))[0].values;

test("Morphometry gives a vector in which 0 counts, and is made again when only the right file changes", async () => {
  const folder = withAtlas();
  const pipeline = pipelineFor("Morphometry", "{subject}/{hemi}.thickness");
  write(folder, "s/lh.thickness", perVertexFile([0, 3, 0]));
  write(folder, "s/rh.thickness", perVertexFile([1, 3, 5]));
  expect(await valuesOf(folder, pipeline)).toEqual({ s: [1.5, 0, 2, 5] });
  expect((await runPipeline(folder, pipeline)).summary).toMatchObject({ upToDate: 1 });
  write(folder, "s/rh.thickness", perVertexFile([1, 3, 7]));
  expect(await valuesOf(folder, pipeline)).toEqual({ s: [1.5, 0, 2, 7] });
});

test("a result is made again when the file that GIFTI keeps its data in changes", async () => {
  const folder = withAtlas();
  const pipeline = pipelineFor("Morphometry", "{subject}/{hemi}.gii");
  write(folder, "s/L.gii", gifti([[0, 0, 0]], { encoding: "ExternalFileBinary" }));
  write(folder, "s/R.gii", gifti([[1, 3, 5]]));
  for (const value of [4, 6]) {
    write(folder, "s/data.bin", binary([2, 2, value]));
    expect(await valuesOf(folder, pipeline)).toEqual({ s: [2, value, 2, 5] });
  }
});

test("a series or a volume is no Morphometry, and one hemisphere is no image", async () => {
  const folder = withAtlas();
  const series = gifti([
    [1, 2, 3],
    [4, 5, 6],
  ]);
  for (const name of ["s/L.gii", "s/R.gii"]) write(folder, name, series);
  writeImage(folder, "s/a.nii", () => 1);
  const reason = async (...given) => {
    const { refusal, failures } = await runPipeline(folder, pipelineFor(...given));
    return refusal ?? failures.s;
  };
  expect(await reason("Morphometry", "{subject}/{hemi}.gii")).toMatch(/L\.gii \(with R\.gii\) has 2 maps/);
  expect(await reason("Morphometry", "{subject}/a.nii")).toMatch(/a\.nii is a volume/);
  expect(await reason("BOLD", "{subject}/L.gii")).toMatch(/L\.gii is a GIFTI file.*\{hemi\}/);
});

const writeFirstPipeline = (draft, regions) =>
  firstPipeline({
    draft,
    datadir: draft.datagrabber.datadir,
    rawdir: draft.events?.rawdir,
    store: storage.uri,
    regions,
  });

test.each([
  ["sub-01/anat/sub-01_hemi-?_space-fsLR_curv.shape.gii", "01"],
  ["s1/s1.?.thickness.32k_fs_LR.shape.gii", "s1"],
])("the first pipeline for %s runs", async (name, subject) => {
  const folder = withAtlas();
  for (const side of ["L", "R"])
    write(folder, `data/${name.replace("?", side)}`, gifti([[1, 3, side === "L" ? 0 : 9]]));
  const draft = await draftDatagrabber(join(folder, "data"));
  const pipeline = writeFirstPipeline(draft, { kind: "file", path: ATLAS, space: draft.space });
  expect(await valuesOf(folder, pipeline)).toEqual({ [subject]: [2, 0, 2, 9] });
});

test("init's task model runs once it is uncommented, and only it depends on the events and StartTime", async () => {
  const folder = scratch();
  const stem = `derivatives/fmriprep/sub-01/func/sub-01_task-go_space-${SPACE}_desc-preproc_bold`;
  const signal = noise(40, 1);
  writeImage(folder, `${stem}.nii`, (i, _j, _k, t) => 100 + i * signal[t], { volumes: 40 });
  writeImage(folder, "halves.nii", (i) => (i < 3 ? 1 : 2));
  const writeEvents = (onset) => write(folder, "task-go_events.tsv", `onset\tduration\ttrial_type\n${onset}\t9\tgo\n`);
  writeEvents(10);
  const draft = await draftDatagrabber(folder);
  expect(draft.events).toEqual({ runs: 1, types: ["go"], rawdir: folder });
  const plain = writeFirstPipeline(draft, { kind: "file", path: "halves.nii", space: SPACE });
  const model = plain.replace("# rawdir:", "rawdir:").replace("# - {kind: GLM", "- {kind: GLM");
  const effect = async () => (await featuresOf(folder, model)).BOLD_task_effect.values["01,go"];

  const first = await effect();
  writeEvents(14);
  expect(await effect()).not.toEqual(first);
  write(folder, `${stem}.json`, '{"StartTime": 4}');
  expect(await effect()).toEqual(first.map((value) => expect.closeTo(value, 2)));

  write(folder, `${stem}.json`, '{"StartTime": "soon"}');
  const { refusal, failures } = await runPipeline(folder, model);
  expect(refusal ?? failures["01,go"]).toMatch(/StartTime.*`start_time`/);
  rmSync(join(folder, "task-go_events.tsv"));
  await featuresOf(folder, plain);
});
