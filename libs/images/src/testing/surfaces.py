"""Writes surface files into a folder with nibabel, and prints as JSON what nibabel reads from them and from real ones.

Each case's values go into a file of float64, volume after volume."""

import itertools
import json
import sys
from pathlib import Path

import nibabel as nib
import numpy as np

folder, data = map(Path, sys.argv[1:3])
random = np.random.default_rng(3)


def load(path):
    """Volumes by vertices."""
    if path.suffix == ".thickness":
        return nib.freesurfer.read_morph_data(path)[None]
    image = nib.load(path)
    if isinstance(image, nib.Cifti2Image):
        return image.get_fdata()
    if isinstance(image, nib.GiftiImage):
        return np.column_stack([array.data for array in image.darrays]).T
    return image.get_fdata().reshape(np.prod(image.shape[:3]), -1, order="F").T


def written():
    layouts = itertools.product(["ASCII", "B64BIN", "B64GZ"], [None, "C", "F"], ["f4", "i4"])
    for n, (encoding, order, code) in enumerate(layouts):
        # nibabel's text has the rows of a matrix on its lines, whatever order it declares.
        if encoding == "ASCII" and order == "F":
            continue
        paths = [folder / f"{n}.{side}.func.gii" for side in "LR"]
        for path in paths:
            values = (random.integers(-9999, 9999, (3000, 20)) / 8).astype(code)
            parts = [values] if order else list(values.T)
            arrays = [nib.gifti.GiftiDataArray(part, encoding=encoding, ordering=order or "C") for part in parts]
            nib.save(nib.GiftiImage(darrays=arrays), path)
        yield paths
    paths = [folder / f"{side}.folded.mgz" for side in ["lh", "rh"]]
    for path in paths:
        nib.save(nib.MGHImage(random.normal(size=(107, 1, 6, 4)).astype("f4"), np.eye(4)), path)
    yield paths


def real():
    for name, sides in [
        ("fsLR/{}.atlasroi.32k_fs_LR.shape.gii", "LR"),
        ("fsLR/{}.conte69_32k_thickness.gii", ["lh", "rh"]),
        ("fsLR/{}.conte69_32k_thickness.mgh", ["lh", "rh"]),
        ("fsaverage5/{}.thickness", ["lh", "rh"]),
        ("fsaverage5/thick_{}.gii.gz", ["left", "right"]),
        ("fsnative/sub-0001/{}.thickness", ["lh", "rh"]),
        ("fsLR/Conte69.MyelinAndCorrThickness.32k_fs_LR.dscalar.nii", [""]),
    ]:
        yield [data / "surfaces" / name.format(side) for side in sides]
    # Of these there is one hemisphere, and a link stands for the other.
    for path in [data / "surfaces/fsaverage/lh.curv.fwhm10.fsaverage.mgz", data / "nifti/task.func.gii"]:
        link = folder / f"other{path.suffix}"
        link.symlink_to(path)
        yield [path, link]


cases = []
for n, paths in enumerate([*written(), *real()]):
    values = np.hstack([load(path) for path in paths]).astype("<f8")
    np.ascontiguousarray(values).tofile(folder / f"{n}.values")
    cases.append({"paths": list(map(str, paths)), "shape": values.shape, "values": str(folder / f"{n}.values")})
print(json.dumps(cases))
