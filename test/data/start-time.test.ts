/** A task model on a surface finds the StartTime that fMRIPrep leaves in the run's other sidecars. */
import { gifti } from "../../libs/images/src/testing/surfaces.js";
import { annot } from "../../libs/regions/src/testing/surface-files.js";
import { expectClose, featuresOf, runPipeline } from "../support/embedded.js";
import { grab, tree } from "../support/grabbing.js";
import { noise, scratch, write } from "../support/study.js";

const grabber = (pattern) => ({
  kind: "PatternDataGrabber",
  datadir: ".",
  types: ["BOLD"],
  replacements: ["subject"],
  patterns: { BOLD: { pattern, space: "fsLR", events: { pattern: "events.tsv" } } },
});

test("the run's other sidecars come with the events, and not with the series", async () => {
  const stem = "sub-a_task-go_space-fsLR_den-91k_bold";
  const related = ["sub-a_task-go_space-MNI_desc-preproc_bold.json", `${stem}.json`];
  const others = ["sub-a_task-go_run-2_bold.json", "sub-a_task-stop_bold.json", "sub-ab_task-go_bold.json"];
  const folder = tree([`${stem}.dtseries.nii`, `${stem}.dtseries.json`, "events.tsv", ...related, ...others]);
  const { files } = await grab(folder, grabber(`${stem.replace("sub-a", "{subject}")}.dtseries.nii`));
  const sidecars = (await files("sub-a", "BOLD", "BOLD.events")).map((file) => file.sidecars);
  expect(sidecars).toEqual([[`${stem}.dtseries.json`], related]);
});

test("it shifts the model as `start_time` does, and makes no other result stale", async () => {
  const folder = scratch();
  for (const [n, side] of ["L", "R"].entries()) {
    write(folder, `${side}.annot`, annot([1, 1, 1], ["unknown", "a"]));
    const volumes = noise(40, n + 1).map((value) => [100 + value, 101 + value, 99 - 3 * value]);
    write(folder, `s_hemi-${side}_space-fsLR_bold.func.gii`, gifti(volumes));
  }
  write(folder, "events.tsv", "onset\tduration\ttrial_type\n14\t9\tgo\n");
  const pipeline = (marker, uri = "out/features.hdf5") => ({
    register: { parcellations: [{ name: "Mine", path: { left: "L.annot", right: "R.annot" }, space: "fsLR" }] },
    datagrabber: grabber("{subject}_hemi-{hemi}_space-fsLR_bold.func.gii"),
    markers: [{ parcellation: "Mine", ...marker }],
    storage: { kind: "HDF5FeatureStorage", uri, single_output: true },
  });
  const plain = pipeline({ kind: "ParcelAggregation", name: "mean" }, "plain.hdf5");
  const model = (start_time = null) => pipeline({ kind: "GLMParcels", name: `t${start_time}`, tr: 2, start_time });
  const effect = async (start = null) => (await featuresOf(folder, model(start)))[`BOLD_t${start}_effect`].values.s;
  await featuresOf(folder, plain);
  const [unshifted, shifted] = [await effect(), await effect(4)];

  write(folder, "s_desc-preproc_bold.json", '{"StartTime": 4}');
  expectClose(await effect(), shifted);
  expect(shifted).not.toEqual(unshifted);
  expect((await runPipeline(folder, plain)).summary).toMatchObject({ upToDate: 1 });

  write(folder, "s_space-T1w_desc-preproc_bold.json", '{"StartTime": 1}');
  const { refusal, failures } = await runPipeline(folder, model());
  expect(refusal ?? failures.s).toMatch(/StartTime in .*s_desc-preproc_bold.json and .*T1w.*`start_time`/);
});
