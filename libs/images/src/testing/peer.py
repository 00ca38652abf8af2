"""Writes images into a folder with nibabel, and prints as JSON what nibabel and SciPy make of them."""

import itertools
import json
import sys
from pathlib import Path

import nibabel as nib
import numpy as np
from nibabel import cifti2
from scipy import ndimage
from scipy.spatial.transform import Rotation

folder = Path(sys.argv[1])
random = np.random.default_rng(7)


def oblique(sizes, origin):
    affine = np.eye(4)
    affine[:3, :3] = Rotation.random(random_state=random).as_matrix() * sizes
    affine[:3, 3] = origin
    return affine


def flat(values):
    return np.asarray(values, float).ravel("F").tolist()


def grid(shape, affine):
    return {"shape": list(shape[:3]), "affine": affine[:3].ravel().tolist()}


def volumes():
    kinds = [(nib.Nifti1Image, "nii"), (nib.Nifti2Image, "nii.gz"), (nib.Nifti1Pair, "hdr"), (nib.Nifti2Pair, "img.gz")]
    types = ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"]
    for n, ((kind, ending), code, order) in enumerate(itertools.product(kinds, types, "<>")):
        # Integer types make nibabel choose a slope and an intercept.
        image = kind(random.normal(5, 3, (3, 4, 2, 3)), None, kind.header_class(endianness=order))
        image.set_data_dtype(code)
        image.header.set_zooms((1.5, 2, 3, 2))
        if n % 3 > 0:
            image.set_qform(oblique([1.5, 2, random.choice([3, -3])], [1, 2, 3]), 4)
        if n % 3 > 1:
            image.set_sform(oblique([1, -2, 2.5], [4, 5, 6]), 1)
        image.header.extensions.append(nib.nifti1.Nifti1Extension("comment", b"x" * (n + 1)))
        path = folder / f"{n}.{ending}"
        nib.save(image, path)
        saved = nib.load(path)
        yield {"path": str(path), "grid": grid(saved.shape, saved.affine), "values": flat(saved.get_fdata())}


def others():
    """FreeSurfer's volumes, and volumes on the fifth axis."""
    for n, (code, ending) in enumerate(itertools.product(["u1", "i2", "i4", "f4"], ["mgh", "mgz", "nii"])):
        values, affine = random.uniform(0, 200, (3, 4, 5, 2)).astype(code), oblique([1.5, 2, -3], [1, 2, 3])
        if ending == "nii":
            image = nib.Nifti1Image(values[:, :, :, None], affine)
            image.header.set_zooms((1.5, 2, 3, 0.75, 1))
        else:
            image = nib.MGHImage(values, affine)
            image.header["tr"] = 750
        path = folder / f"other-{n}.{ending}"
        nib.save(image, path)
        yield {"path": str(path), "grid": grid(values.shape, affine), "values": flat(values)}


def resamplings():
    for shape in [(7, 6, 5), (2, 9, 3), (12, 4, 8)]:
        values = random.normal(size=shape)
        source, target = oblique([2, 2, -3], 0), oblique([1.1, 1.7, 1.3], 0)
        for affine, lengths in [(source, shape), (target, (9, 9, 9))]:
            affine[:3, 3] = -affine[:3, :3] @ (np.array(lengths) - 1) / 2 + random.normal(size=3) / 4
        between = np.linalg.inv(source) @ target
        nearest, cubic = (flat(ndimage.affine_transform(values, between, 0, (9, 9, 9), order=o)) for o in (0, 3))
        grids = {"source": grid(shape, source), "target": grid((9, 9, 9), target)}
        yield {**grids, "values": flat(values), "nearest": nearest, "cubic": cubic}


def grayordinates():
    """A series, and labels that list other grayordinates in another order."""

    def axis(names):
        parts = [
            cifti2.BrainModelAxis.from_mask(random.random((4, 5, 6)) < 0.7, name, np.diag([-2, 2, 2, 1]))
            if name == "brain_stem"
            else cifti2.BrainModelAxis.from_surface(random.permutation(50)[:40], 50, name)
            for name in names
        ]
        return sum(parts[1:], parts[0])

    def identities(models):
        return [(name, tuple(np.ravel(index))) for _, index, name in (models[g] for g in range(len(models)))]

    def save(name, values, axes, intent=None):
        image = cifti2.Cifti2Image(values.astype("f4"), axes)
        if intent:
            image.nifti_header.set_intent(intent)
        nib.save(image, folder / name)
        return str(folder / name)

    names = ["cortex_left", "brain_stem", "cortex_right"]
    models, listed = axis(names), axis(names[::-1])
    values = random.integers(-99, 99, (5, len(models)))
    keys = random.integers(0, 4, (1, len(listed)))
    table = {0: "???", 1: "<é>", 2: "a & b", 3: "'3'"}
    labels = cifti2.LabelAxis(["map"], [{key: (name, (0, 0, 0, 1)) for key, name in table.items()}])
    key_of = dict(zip(identities(listed), keys[0].tolist()))
    return {
        "series": save("a.dtseries.nii", values, (cifti2.SeriesAxis(0, 0.8, 5), models), "ConnDenseSeries"),
        "labels": save("a.dlabel.nii", keys, (labels, listed), "ConnDenseLabel"),
        "plain": [
            save("b.dtseries.nii", values, (cifti2.SeriesAxis(0, 0.8, 5), models)),
            save("c.dtseries.nii", values.T, (models, cifti2.SeriesAxis(0, 0.8, 5))),
        ],
        "plainLabels": save("b.dlabel.nii", keys, (labels, listed)),
        "values": flat(values.T),
        "table": list(table.items()),
        "keys": [key_of.get(each, 0) for each in identities(models)],
    }


def written():
    for path in sys.argv[2:]:
        image = nib.load(path)
        yield {
            "grid": grid(image.shape, image.affine),
            "zooms": flat(image.header.get_zooms()),
            "units": image.header.get_xyzt_units(),
            "last": float(image.dataobj[-1, -1, -1, -1]),
        }


found = {"volumes": list(volumes()), "resamplings": list(resamplings()), "written": list(written())}
json.dump({**found, "others": list(others()), "cifti": grayordinates()}, sys.stdout)
