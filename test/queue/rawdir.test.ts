import { join } from "node:path";
import { copyPipeline } from "@fornix/client/copy";
import { stringify } from "yaml";
import { grab, tree } from "../support/grabbing.js";
import { scratch, write } from "../support/study.js";

test("a job's copy of the pipeline finds the events under a relative `rawdir`", async () => {
  const events = "raw/task-go_events.tsv";
  const folder = tree(["prep/sub-01/func/sub-01_task-go_space-MNI152NLin6Asym_desc-preproc_bold.nii.gz", events]);
  const pipeline = {
    datagrabber: { kind: "BIDSDataGrabber", datadir: "prep", rawdir: "raw" },
    markers: [{ kind: "GLMSpheres", coords: "DMNBuckner" }],
    storage: { kind: "HDF5FeatureStorage", uri: "features.hdf5" },
  };
  const job = scratch();
  const options = { name: "pipeline.yaml", modules: [], loadModules: async () => [], warn: () => undefined };
  const { datagrabber } = await copyPipeline(write(folder, "pipeline.yaml", stringify(pipeline)), job, options);
  const [found] = await (await grab(job, datagrabber)).paths("01,go", "BOLD.events");
  expect(join(job, found)).toBe(join(folder, events));
});
