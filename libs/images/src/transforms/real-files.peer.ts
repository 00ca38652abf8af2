/** Transforms that ANTs, FSL and FreeSurfer wrote, from the test data of NiTransforms and fslpy. */
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileSource } from "@fornix/io/files";
import { applyAffine, openNifti } from "@fornix/images";
import { geometryOf, invertPoints, movePoints, buildPull, readTransform, resampleVolume } from "./index.js";

const pathOf = (name) => join(process.env.FORNIX_TEST_DATA, "transforms", name);
const pull = async (name, images = undefined) =>
  buildPull(await readTransform(name, readFileSync(pathOf(name))), images);
const image = (name) => openNifti([fileSource(pathOf(name))]);
const python = (code, ...args) =>
  JSON.parse(execFileSync("/usr/bin/python3", ["-c", code, ...args], { maxBuffer: 2 ** 26 }));

const POINTS = [
  [0, 0, 0],
  [60, -80, 10],
  [-55, 40, 70],
  [12, 34, -56],
];
const worstGap = (a, b) => a.flat().reduce((worst, value, i) => Math.max(worst, Math.abs(value - b.flat()[i])), 0);
const gap = (a, b, points = POINTS) => worstGap(movePoints(a, points), movePoints(b, points));

describe("equivalent ITK and FSL files agree", () => {
  /** The image for which the constructed affines were written: 57x67x56 voxels of 2.75 mm, in three orientations. */
  const anatomy = (code) =>
    python(
      `import json, sys, nibabel as nb, numpy as np
image = nb.load(sys.argv[1]); affine = image.affine.copy(); last = np.array(image.shape) - 1
centred = nb.volumeutils.shape_zoom_affine(image.shape, image.header.get_zooms(), x_flip=False)
${code}
print(json.dumps({"shape": image.shape, "affine": affine[:3].ravel().tolist()}))`,
      pathOf("../vbm/someones_anatomy.nii.gz"),
    );

  test.each([
    ["RAS", ""],
    ["LPS", "affine[:3, 3] = nb.affines.apply_affine(affine, last * [1, 1, 0]); affine[:, :2] *= -1"],
    ["oblique", "affine = nb.affines.from_matvec(nb.eulerangles.euler2mat(x=0.09, y=0.001, z=0.001)) @ centred"],
  ])("for an image stored %s", async (orientation, code) => {
    const geometry = geometryOf({ grid: anatomy(code) });
    const fsl = await pull(`equivalent/affine-${orientation}.fsl`, { src: geometry, dst: geometry });
    expect(gap(fsl, await pull(`equivalent/affine-${orientation}.itk.tfm`))).toBeLessThan(2e-3);
  });

  /** The grids of the two images, which FreeSurfer's form of the registration records. */
  function gridsIn(lta) {
    const text = readFileSync(pathOf(lta), "latin1");
    return text
      .split(/(?:src|dst) volume info/)
      .slice(1)
      .map((part) => {
        const numbers = (key) => new RegExp(`^${key} *= (.*)`, "m").exec(part)[1].trim().split(/\s+/).map(Number);
        const [shape, sizes, centre] = ["volume", "voxelsize", "cras"].map(numbers);
        const axes = ["xras", "yras", "zras"].map((key, axis) => numbers(key).map((value) => value * sizes[axis]));
        const affine = centre.flatMap((middle, row) => [
          ...axes.map((axis) => axis[row]),
          axes.reduce((corner, axis, a) => corner - (axis[row] * shape[a]) / 2, middle),
        ]);
        return geometryOf({ grid: { shape, affine } });
      });
  }

  test.each(["fsnative", "scanner"])("for a real registration of BOLD to %s", async (space) => {
    const stem = `equivalent/from-${space}_to-bold_mode-image`;
    const [src, dst] = gridsIn(`${stem}.lta`);
    expect(gap(await pull(`${stem}.fsl`, { src, dst }), await pull(`${stem}.tfm`))).toBeLessThan(2e-3);
  });
});

describe("FNIRT's files", () => {
  let images, nodes;
  beforeAll(async () => {
    images = { src: await image("fsl/src.nii.gz"), dst: await image("fsl/ref.nii.gz") };
    const { shape, affine } = images.dst.grid;
    nodes = [0, 5, 11, shape[0] - 1].flatMap((i) =>
      [0, 17, 40, shape[1] - 1].flatMap((j) => [0, 9, shape[2] - 1].map((k) => applyAffine(affine, [i, j, k]))),
    );
  });

  test("the coefficients give the field that FSL made of them", async () => {
    const [field, coefficients] = await Promise.all(
      ["displacement", "coefficient"].map((kind) => pull(`fsl/${kind}field.nii.gz`, images)),
    );
    expect(gap(coefficients, field, nodes)).toBeLessThan(2e-5);
  });

  test("the field is the FLIRT matrix plus the field without it", async () => {
    const inReference = { src: images.dst, dst: images.dst };
    const [field, matrix] = await Promise.all(
      ["displacementfield.nii.gz", "src2ref.mat"].map((name) => pull(`fsl/${name}`, inReference)),
    );
    const bare = movePoints(await pull("fsl/displacementfield_no_premat.nii.gz", inReference), nodes);
    const sums = movePoints(matrix, nodes).map((point, p) =>
      point.map((value, axis) => value + bare[p][axis] - nodes[p][axis]),
    );
    expect(worstGap(movePoints(field, nodes), sums)).toBeLessThan(1e-4);
  });

  test("points find their way back through the field", async () => {
    const field = await pull("fsl/displacementfield.nii.gz", images);
    const inner = [
      [3.2, 20.5, 7],
      [14, 44, 18.3],
      [9, 2, 2],
    ].map((at) => applyAffine(images.dst.grid.affine, at));
    expect(worstGap(invertPoints(field, movePoints(field, inner), images.dst.grid), inner)).toBeLessThan(1e-3);
  });

  test.each([
    ["linear", 1],
    ["spline", 3],
  ])("a real image goes through the field by %s as with SciPy", async (method, order) => {
    const { src, dst } = images;
    const { value: volume } = await src.wholeVolumes().next();
    const warp = {
      pull: await pull("fsl/displacementfield.nii.gz", images),
      source: src.grid,
      target: dst.grid,
      conventions: "fsl",
    };
    const result = resampleVolume(warp, volume, method);
    // Both images are stored LAS, so scaled voxels are indices times voxel sizes.
    const expected = python(
      `import json, sys, nibabel as nb, numpy as np
from scipy.ndimage import map_coordinates
source, field = map(nb.load, sys.argv[1:3])
at = (np.moveaxis(np.indices(field.shape[:3]), 0, -1) * field.header.get_zooms()[:3] + field.get_fdata()) / source.header.get_zooms()
values = map_coordinates(source.get_fdata(), np.moveaxis(at, -1, 0), order=${order}, mode="mirror")
inner = np.all((at >= 1) & (at <= np.array(source.shape) - 2), axis=-1)
print(json.dumps([[int(v), values.ravel("F")[v]] for v in np.flatnonzero(inner.ravel("F"))]))`,
      pathOf("fsl/src.nii.gz"),
      pathOf("fsl/displacementfield.nii.gz"),
    );
    const peak = volume.reduce((a, b) => Math.max(a, b));
    expect(expected.length).toBeGreaterThan(5000);
    expect(expected.reduce((worst, [v, value]) => Math.max(worst, Math.abs(result[v] - value)), 0) / peak).toBeLessThan(
      2e-6,
    );
  });
});

describe("ANTs' files", () => {
  test.each([
    "affine-antsComposite.h5",
    "ds-005_sub-01_from-T1w_to-MNI152NLin2009cAsym_mode-image_xfm.h5",
    "ds-005_sub-01_from-T1_to-OASIS_affine.mat",
  ])("%s moves points as the numbers that h5py or SciPy read from it do", async (name) => {
    const expected = python(
      `import json, sys, h5py, numpy as np, scipy.io
if sys.argv[1].endswith(".mat"):
    found = {key == "fixed": value.ravel() for key, value in scipy.io.loadmat(sys.argv[1]).items()}
else:
    found = {"Fixed" in key: value[()] for key, value in h5py.File(sys.argv[1])["TransformGroup/1"].items() if "Param" in key}
p, centre, flip = found[False].astype(float), found[True].astype(float), np.array([-1, -1, 1])
moved = (np.array(json.loads(sys.argv[2])) * flip - centre) @ p[:9].reshape(3, 3).T + centre + p[9:]
print(json.dumps((moved * flip).tolist()))`,
      pathOf(`itk/${name}`),
      JSON.stringify(POINTS),
    );
    expect(worstGap(movePoints(await pull(`itk/${name}`), POINTS), expected)).toBeLessThan(1e-9);
  });

  test("the file of head motion is refused", async () => {
    await expect(pull("itk/hmc-itk.tfm")).rejects.toThrow(/separate transforms, as for head motion/);
  });
});
