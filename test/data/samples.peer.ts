/** The testing data grabbers pick the files that nilearn picks, and read SPM's as nibabel does. */
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { grab } from "../support/grabbing.js";
import "../support/hosts.js";
import { oasisFiles, partlyCloudyFiles, spmAuditoryFiles } from "../support/samples.js";
import { range } from "../support/series.js";
import { scratch, write } from "../support/study.js";

const COMPARE = `
import json, socket, sys
import nibabel as nib, numpy as np, pandas as pd
from nilearn import datasets, image

def refuse(*_):
    raise RuntimeError("nilearn must find all in its folder")
socket.socket.connect = socket.getaddrinfo = refuse

ours = json.load(sys.stdin)
assert ours["oasis"] == datasets.fetch_oasis_vbm(n_subjects=10, verbose=0).gray_matter_maps
for group, files in ours["cloudy"].items():
    theirs = datasets.fetch_development_fmri(n_subjects=10, age_group=group, verbose=0)
    assert [bold for bold, _ in files] == theirs.func, (group, theirs.func)
    for (_, a), b in zip(files, theirs.confounds):
        pd.testing.assert_frame_equal(pd.read_table(a), pd.read_table(b))
for path, volumes in ours["spm"]:
    a, b = nib.load(path), image.concat_imgs(volumes)
    np.testing.assert_array_equal(a.affine, b.affine)
    np.testing.assert_array_equal(a.get_fdata().squeeze(), b.get_fdata().squeeze())
print("same")
`;

test("in one folder, fornix and nilearn find the same data", async () => {
  const folder = (process.env.NILEARN_DATA = scratch());
  process.env.NILEARN_SHARED_DATA = scratch();
  const spm = spmAuditoryFiles();
  const datasets = {
    oasis1: { ...oasisFiles(), "oasis_cross-sectional.csv": "ID\nOAS1_0001_MR1\n", "data_usage_agreement.txt": "-" },
    development_fmri: partlyCloudyFiles([...range(10, 1), ...range(10, 123)]),
    "spm_auditory/sub001": spm,
  };
  for (const [dataset, files] of Object.entries(datasets))
    for (const [name, content] of Object.entries(files)) write(folder, `${dataset}/${name}`, content);

  async function find(grabber, items, count = 10) {
    const { elements, paths } = await grab("/", grabber);
    const found = await Promise.all(elements.slice(0, count).map((element) => paths(element, ...items)));
    return found.map((each) => each.map((path) => `/${path}`));
  }
  const cloudy = {};
  for (const age_group of ["both", "adult", "child"])
    cloudy[age_group] = await find({ kind: "PartlyCloudyTestingDataGrabber", age_group }, ["BOLD", "BOLD.confounds"]);
  const [[bold, anatomy]] = await find({ kind: "SPMAuditoryTestingDataGrabber" }, ["BOLD", "T1w"], 1);
  const volumes = Object.keys(spm).flatMap((name) =>
    name.endsWith(".img") ? [join(folder, "spm_auditory/sub001", name)] : [],
  );
  const input = JSON.stringify({
    oasis: (await find({ kind: "OasisVBMTestingDataGrabber" }, ["VBM_GM"])).flat(),
    cloudy,
    spm: [
      [bold, volumes.slice(0, -1)],
      [anatomy, volumes.slice(-1)],
    ],
  });
  expect(execFileSync("conda-python", ["-c", COMPARE], { input, env: process.env, encoding: "utf8" })).toContain(
    "same",
  );
});
