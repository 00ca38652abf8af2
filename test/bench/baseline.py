"""The two commonest jobs in plain NumPy, with no checks and no provenance, and their comparison with a store.

baseline.py connectome|vbm STUDY OUT.npy
baseline.py compare OUT.npy STORE
"""

import sys
from pathlib import Path

import nibabel
import numpy as np


def parcel_means(labels):
    """A function from the values of labelled voxels, on the last axis, to each parcel's mean."""
    order = np.argsort(labels, kind="stable")
    _, starts, sizes = np.unique(labels[order], return_index=True, return_counts=True)
    return lambda values: np.add.reduceat(values[..., order], starts, axis=-1, dtype="f8") / sizes


def connectome(func, inside, means):
    from scipy import signal

    table = np.genfromtxt(next(func.glob("*.tsv")), skip_header=1, usecols=range(9))
    steps = np.diff(table, axis=0)
    steps = np.vstack([steps[:1], steps])
    sections = signal.butter(5, [0.01, 0.08], "bandpass", fs=0.5, output="sos")

    def condition(series):
        series = signal.sosfiltfilt(sections, signal.detrend(series, axis=0), axis=0, padlen=33)
        return series - series.mean(axis=0)

    design = condition(np.hstack([table, table**2, steps, steps**2]))
    basis, _ = np.linalg.qr(design / design.std(axis=0))
    series = condition(np.asarray(nibabel.load(next(func.glob("*bold.nii.gz"))).dataobj)[inside].T.astype("f8"))
    series -= basis @ (basis.T @ series)
    return np.corrcoef(means(series / series.std(axis=0)).T)


def compute(job, study, output):
    atlas = np.asarray(nibabel.load(study / "atlas.nii.gz").dataobj)
    inside = atlas > 0
    means = parcel_means(atlas[inside])
    subjects = sorted(study.glob("sub-*"))
    if job == "connectome":
        results = [connectome(subject / "func", inside, means) for subject in subjects]
    else:
        results = [means(np.asarray(nibabel.load(subject / "gm.nii.gz").dataobj)[inside]) for subject in subjects]
    np.save(output, np.stack(results, axis=-1))


def compare(expected, store):
    import h5py

    with h5py.File(store) as file:
        (feature,) = (group for group in file.values() if "key_data" in group)
        gap = np.abs(feature["key_data"][()] - np.load(expected)).max()
    if not gap < 1e-3:
        sys.exit(f"fornix differs from NumPy by {gap}.")


if sys.argv[1] == "compare":
    compare(*sys.argv[2:])
else:
    compute(sys.argv[1], Path(sys.argv[2]), sys.argv[3])
