/** With the published files themselves, whose digests the catalogue holds. */
import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { downloadsOf, findAtlas } from "@fornix/regions/atlases";
import { defineBuiltIn } from "@fornix/regions";
import { fornix } from "../support/command.js";
import { featuresOf } from "../support/embedded.js";
import { captureProgress, mirror } from "../support/hosts.js";
import { smallStudy, SPACE, write, writeImage } from "../support/study.js";

captureProgress();

const data = (path) => join(process.env.FORNIX_TEST_DATA, "atlases", path);
const STEM = "schaefer/Schaefer2018_100Parcels_7Networks_order";

/** Those of an atlas's files that the folder has, by their paths on a mirror. */
const filesOf = (name, folder) =>
  Object.fromEntries(
    downloadsOf(findAtlas(name))
      .filter(({ path }) => readdirSync(data(folder)).includes(basename(path)))
      .map(({ path }) => [path, readFileSync(data(`${folder}/${basename(path)}`))]),
  );

function brainStudy(mm) {
  const { folder, pipeline } = smallStudy({ volumes: 2 });
  const shape = [140, 176, 140].map((length) => Math.round(length / mm));
  const grid = { shape, affine: [mm, 0, 0, -70, 0, mm, 0, -106, 0, 0, mm, -60] };
  writeImage(folder, "study/sub-01/bold.nii.gz", (i, j, k, t) => (i * i + 7 * j + 13 * k * (t + 1)) % 101, {
    grid,
    volumes: 2,
  });
  return { folder, pipeline };
}

test.each([
  [3, 2],
  [1.6, 1],
])(
  "Schaefer100x7 by name, on data of %d mm, equals its %d mm file registered by path",
  async (mm, file) => {
    await mirror(filesOf("Schaefer100x7", "schaefer"));
    const { folder, pipeline } = brainStudy(mm);
    const parcellations = [
      { name: "Mine", path: data(`${STEM}_FSLMNI152_${file}mm.nii.gz`), labels: data(`${STEM}.txt`), space: SPACE },
    ];
    const markers = ["Schaefer100x7", "Mine"].map((name) => ({ kind: "ParcelAggregation", name, parcellation: name }));
    const features = await featuresOf(folder, pipeline({ register: { parcellations }, markers }));
    const [named, registered] = [features.BOLD_Schaefer100x7_aggregation, features.BOLD_Mine_aggregation];
    expect(named.values["sub-01"].filter(Number.isFinite)).toHaveLength(200);
    expect(named.values).toEqual(registered.values);
    expect(named.columns.map((name) => `7Networks_${name}`)).toEqual(registered.columns);
  },
  120_000,
);

test.each([
  ["Schaefer100x17", "schaefer", "3def17d5570aa7703df7ab89893427e0"],
  ["TianxS2x3TxMNInonlinear2009cAsym", "tian", "84401e27f1139e56470941a026885f2d"],
])(
  "%s is found in junifer's folder, and has junifer's labels",
  async (name, folder, digest) => {
    for (const [path, content] of Object.entries(filesOf(name, folder))) {
      write(process.env.JUNIFER_DATA_LOCATION, path.replace("junifer-data/", ""), content);
    }
    const { labels } = (await defineBuiltIn(findAtlas(name))).region;
    expect(
      createHash("md5")
        .update(labels.map((label) => label.name).join("\n"))
        .digest("hex"),
    ).toBe(digest);
  },
  60_000,
);

test("a built-in mask leaves out what the same file does when registered", async () => {
  await mirror(filesOf("GM_prob0.2", "vickery-patil"));
  const { folder, pipeline } = brainStudy(3);
  const path = data("vickery-patil/CAT12_IXI555_MNI152_TMP_GS_GMprob0.2_clean_3mm.nii.gz");
  const register = {
    parcellations: [{ name: "Cortex", path: data(`${STEM}_FSLMNI152_2mm.nii.gz`), space: SPACE }],
    masks: [{ name: "Mine", path, space: SPACE }],
    transforms: [{ src: "IXI549Space", dst: SPACE, identity: true }],
  };
  const counts = (name, masks) => ({ kind: "ParcelAggregation", name, parcellation: "Cortex", method: "count", masks });
  const markers = [counts("named", "GM_prob0.2"), counts("mine", "Mine"), counts("none", null)];
  const features = await featuresOf(folder, pipeline({ register, markers }));
  expect(features.BOLD_named_aggregation.values).toEqual(features.BOLD_mine_aggregation.values);
  expect(features.BOLD_named_aggregation.values).not.toEqual(features.BOLD_none_aggregation.values);
}, 120_000);

test("several processes that share a cache download each file once", async () => {
  const files = filesOf("Schaefer100x7", "schaefer");
  const slowly = ([path, content]) => [path, (response) => setTimeout(() => response.end(content), 700)];
  const { asked } = await mirror(Object.fromEntries(Object.entries(files).map(slowly)));
  const jobs = await Promise.all([1, 2, 3, 4].map(() => fornix(["atlas", "fetch", "Schaefer100x7"])));
  expect(jobs.map(({ status }) => status)).toEqual([0, 0, 0, 0]);
  expect(asked.toSorted()).toEqual(Object.keys(files).toSorted());
}, 120_000);
