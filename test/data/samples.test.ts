/** junifer's testing data grabbers, on a mirror on loopback and in nilearn's folders. */
import { readFileSync, rmSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { withinRoots } from "@fornix/io/files";
import { embedded, featuresOf, runPipeline } from "../support/embedded.js";
import { grab } from "../support/grabbing.js";
import { captureProgress, mirror, tgzOf, zipOf } from "../support/hosts.js";
import { oasisFiles, partlyCloudyFiles, spmAuditoryFiles } from "../support/samples.js";
import { range } from "../support/series.js";
import { scratch, write, writeImage } from "../support/study.js";

captureProgress();
beforeEach(() => {
  for (const name of ["NILEARN_DATA", "NILEARN_SHARED_DATA"]) process.env[name] = scratch();
});

const under = (prefix, files) => Object.fromEntries(Object.entries(files).map(([name, all]) => [prefix + name, all]));
const lay = (folder, files) => Object.entries(files).forEach(([name, content]) => write(folder, name, content));

/** A pipeline that takes the voxel at the origin. */
function study(datagrabber, space, on) {
  const folder = scratch();
  writeImage(folder, "origin.nii", (i, j, k) => Number(i + j + k === 0));
  const pipeline = {
    with: "junifer.testing.registry",
    register: { parcellations: [{ name: "Origin", path: "origin.nii", labels: ["O"], space }] },
    datagrabber,
    markers: [{ kind: "ParcelAggregation", name: "m", parcellation: "Origin", on }],
    storage: { kind: "HDF5FeatureStorage", uri: "out/features.hdf5", single_output: true },
  };
  return [folder, pipeline];
}

const oasis = () => study({ kind: "OasisVBMTestingDatagrabber" }, "MNI152Lin", "VBM_GM");

test("OASIS's archive is downloaded once, and its subject 8 is passed over", async () => {
  const archive = "samples/oasis1/archive_dartel.tgz";
  const { asked } = await mirror({ [archive]: await tgzOf(oasisFiles()) });
  const { values } = (await featuresOf(...oasis(), { elements: ["sub-07", "sub-08", "sub-10"] })).VBM_GM_m_aggregation;
  expect(values).toEqual({ "sub-07": [7], "sub-08": [9], "sub-10": [11] });
  expect(asked.filter((path) => path === archive)).toHaveLength(1);
});

test("SPM's 96 Analyze files are one run, scaled, with x from right to left about their origin", async () => {
  const { asked } = await mirror({ "samples/spm_auditory/MoAEpilot.zip": zipOf(spmAuditoryFiles()) });
  const [folder, pipeline] = study({ kind: "SPMAuditoryTestingDataGrabber" }, "MNI152Lin", "BOLD");
  const { values } = (await featuresOf(folder, pipeline, { elements: ["sub002"] })).BOLD_m_aggregation;
  expect(values).toEqual({ sub002: range(96, 4).map((n) => (10 * n + 5) / 2) });
  expect(asked.filter((path) => path.endsWith(".zip"))).toHaveLength(1);

  const [path] = await (await grab(folder, pipeline.datagrabber)).paths("sub001", "BOLD");
  expect(readFileSync(resolve(folder, path)).readFloatLE(92)).toBe(7);
});

test("a file that nilearn's copy of SPM's run lacks is not taken from elsewhere", async () => {
  lay(process.env.NILEARN_DATA, under("spm_auditory/sub001/", spmAuditoryFiles()));
  rmSync(join(process.env.NILEARN_DATA, "spm_auditory/sub001/fM00223/fM00223_050.img"));
  const { paths } = await grab(scratch(), { kind: "SPMAuditoryTestingDataGrabber" });
  await expect(paths("sub001", "BOLD")).rejects.toThrow(/fM00223_050.img is missing. Delete .*sub001/);
});

test("Partly Cloudy has two adults and then eight children, of whom only those selected are downloaded", async () => {
  const { asked } = await mirror(under("samples/development_fmri/", partlyCloudyFiles([1, 8, 124])));
  const [folder, pipeline] = study({ kind: "PartlyCloudyTestingDataGrabber" }, "MNI152NLin2009cAsym", "BOLD");
  // At the true repetition time, 4 s are two volumes.
  const preprocess = { kind: "TemporalSlicer", start: 4, stop: 6 };
  const features = await featuresOf(folder, { ...pipeline, preprocess }, { elements: ["sub-02", "sub-03", "sub-10"] });
  expect(features.BOLD_m_aggregation.values).toEqual({ "sub-02": [126], "sub-03": [3], "sub-10": [10] });
  expect(asked).toHaveLength(4);
});

test("its confounds are reduced unless that is turned off", async () => {
  lay(process.env.NILEARN_SHARED_DATA, under("development_fmri/", partlyCloudyFiles([1])));
  const hasGlobalSignal = async (parameters) => {
    const { paths } = await grab("/", { kind: "PartlyCloudyTestingDataGrabber", age_group: "child", ...parameters });
    return readFileSync(`/${(await paths("sub-01", "BOLD.confounds"))[0]}`, "utf8").includes("global_signal");
  };
  expect([await hasGlobalSignal({}), await hasGlobalSignal({ reduce_confounds: false })]).toEqual([false, true]);
});

test("a server reads the samples in its cache, but nilearn's folder only within its roots", async () => {
  const [folder, pipeline] = oasis();
  lay(process.env.NILEARN_DATA, under("oasis1/", oasisFiles()));
  const serve = (...roots) => ({
    elements: ["sub-01"],
    services: embedded({ guard: withinRoots([folder, ...roots]) }),
  });
  const { refusal, failures } = await runPipeline(folder, pipeline, serve());
  expect(refusal ?? failures["sub-01"]).toMatch(/FORNIX_OFFLINE is set.*within the server's roots.*archive_dartel.tgz/);
  await featuresOf(folder, pipeline, serve(process.env.NILEARN_DATA));

  await mirror({ "samples/oasis1/archive_dartel.tgz": await tgzOf(oasisFiles()) });
  const { services } = serve();
  await featuresOf(folder, pipeline, serve());
  const [other, link] = ["other.txt", "downloads/samples/link"].map((name) => join(process.env.FORNIX_CACHE, name));
  symlinkSync(write(process.env.FORNIX_CACHE, "other.txt", "private"), link);
  for (const path of [other, link])
    await expect(
      services.datagrabber.digestFiles({ paths: [path], known: [] }, { signal: new AbortController().signal }),
    ).rejects.toThrow("lies outside");
});
