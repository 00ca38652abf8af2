/** Published surface files, against nibabel and SciPy. */
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expectClose, featuresOf } from "../support/embedded.js";
import { scratch } from "../support/study.js";

const DATA = join(process.env.FORNIX_TEST_DATA ?? "", "surfaces");
const pair = (pattern, sides = ["lh", "rh"]) => ({
  left: join(DATA, pattern.replace("?", sides[0])),
  right: join(DATA, pattern.replace("?", sides[1])),
});
const FILES = {
  desikan: pair("fsaverage5/?.aparc.annot"),
  schaefer: pair("fsaverage5/?.Schaefer2018_100Parcels_7Networks_order.annot"),
  thickness: pair("fsaverage5/?.thickness"),
  pial: pair("fsaverage5/pial_?.gii.gz", ["left", "right"]),
  labels: pair("fsLR/schaefer-100_conte69_?.label.gii"),
  cortex: pair("fsLR/?.atlasroi.32k_fs_LR.shape.gii", ["L", "R"]),
  overlay: pair("fsLR/?.conte69_32k_thickness.mgh"),
  tian: join(DATA, "fsLR/Schaefer2018_100Parcels_7Networks_order_Tian_Subcortex_S1.dlabel.nii"),
};

const PEER = `
import json, sys, nibabel as nb, numpy as np
from scipy import sparse, stats
F = json.loads(sys.argv[1])
both = lambda name, read: [read(F[name][side]) for side in ("left", "right")]

def means(halves, values, inside=(True, True)):
    found = [[(names[k], float(v[(keys == k) & ok].mean(dtype=float))) for k in np.unique(keys) if k > 0]
             for (keys, names), v, ok in zip(halves, values, inside)]
    shared = set(dict(found[0])) & set(dict(found[1]))
    return [[side + n if n in shared else n, v] for side, rows in zip(("lh_", "rh_"), found) for n, v in rows]

def annot(path):
    keys, _, names = nb.freesurfer.read_annot(path)
    return keys, [name.decode() for name in names]

def labels(path):
    image = nb.load(path)
    return image.darrays[0].data, image.labeltable.get_labels_as_dict()

def reho(side, path):
    points, triangles = nb.load(path).agg_data()
    series = (100 + points[:, :1] * np.sin(np.arange(12)) / 30 + np.random.default_rng(side).normal(size=(len(points), 12))).astype("f4")
    nb.save(nb.GiftiImage(darrays=[nb.gifti.GiftiDataArray(v) for v in series.T]), "s_hemi-%s.func.gii" % "LR"[side])
    edges = sparse.coo_matrix((np.ones(triangles.size), (triangles.ravel(), np.roll(triangles, 1, 1).ravel())))
    near = ((edges + edges.T + sparse.eye(len(points))) > 0).astype(float)
    ranks = stats.rankdata(series, axis=1) - 6.5
    return ((near @ ranks) ** 2).sum(1) / (near @ np.ones(len(points)) * (near @ (ranks ** 2).sum(1)))

thickness = both("thickness", nb.freesurfer.read_morph_data)
overlay = both("overlay", lambda path: nb.load(path).get_fdata().ravel())
tian = nb.load(F["tian"])
keys, table = tian.get_fdata()[0], tian.header.get_axis(0).label[0]
laid = np.full(len(keys), np.nan)
for name, where, model in tian.header.get_axis(1).iter_structures():
    if "CORTEX" in name: laid[where] = overlay[name.endswith("RIGHT")][model.vertex]
print(json.dumps(dict(
    desikan=means(both("desikan", annot), thickness),
    schaefer=means(both("schaefer", annot), thickness),
    reho=means(both("desikan", annot), [reho(side, path) for side, path in enumerate(F["pial"].values())]),
    labels=means(both("labels", labels), overlay, both("cortex", lambda path: nb.load(path).darrays[0].data > 0)),
    tian=[[table[k][0], None if np.isnan(laid[keys == k]).all() else np.nanmean(laid[keys == k])] for k in np.unique(keys) if k])))`;

const folder = scratch();
let peer;
beforeAll(() => {
  peer = JSON.parse(execFileSync("/usr/bin/python3", ["-c", PEER, JSON.stringify(FILES)], { cwd: folder }));
}, 120_000);

/** Each marker is named as its result of the peer is. */
async function compare([datadir, type, pattern], space, markers) {
  const entries = (...names) => names.map((name) => ({ name, path: FILES[name], space }));
  const features = await featuresOf(scratch(), {
    register: {
      parcellations: entries(...new Set(markers.map(({ parcellation }) => parcellation))),
      masks: entries(...markers.flatMap(({ masks }) => masks ?? [])),
      meshes: [{ space: "fsaverage5", ...FILES.pial }],
    },
    datagrabber: {
      kind: "PatternDataGrabber",
      datadir,
      types: [type],
      replacements: ["subject"],
      patterns: { [type]: { pattern, space } },
    },
    markers,
    storage: { kind: "HDF5FeatureStorage", uri: "out/features.hdf5", single_output: true },
  });
  for (const { name } of markers) {
    const { columns, values } = Object.values(features).find((each) => each.name.startsWith(`${type}_${name}_`));
    expect(columns).toEqual(peer[name].map(([column]) => column));
    expectClose(
      Object.values(values)[0],
      peer[name].map(([, value]) => value ?? NaN),
    );
  }
}

const mean = (name, more = {}) => ({ kind: "ParcelAggregation", name, parcellation: name, ...more });

test("thickness in FreeSurfer's annotations", async () => {
  const data = [DATA, "Morphometry", "fsaverage{subject}/{hemi}.thickness"];
  await compare(data, "fsaverage5", [mean("desikan"), mean("schaefer")]);
}, 60_000);

test("an overlay in GIFTI labels within a mask, and in CIFTI labels with a subcortex that it lacks", async () => {
  const data = [join(DATA, "fsLR"), "Morphometry", "{hemi}.{subject}_32k_thickness.mgh"];
  await compare(data, "fsLR", [mean("labels", { masks: "cortex" }), mean("tian")]);
}, 60_000);

test("ReHo along the edges of a gzipped mesh", async () => {
  const data = [folder, "BOLD", "{subject}_hemi-{hemi}.func.gii"];
  await compare(data, "fsaverage5", [{ kind: "ReHoParcels", name: "reho", parcellation: "desikan" }]);
}, 60_000);
