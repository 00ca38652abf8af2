"""Each branch's QC-FC by SciPy, from the confound tables, the atlas and its exported edges. Prints JSON."""

import json
import sys

import nibabel
import numpy as np
import pandas as pd
from scipy import ndimage, stats

folder, names = sys.argv[1], json.loads(sys.argv[2])
tables = {branch: pd.read_csv(f"{folder}/{branch}.tsv", sep="\t", index_col=0) for branch in sys.argv[3:]}
# `raw` reads no confounds, so it has displacement where `lenient` does.
tables["raw"] = tables["raw"].loc[tables["lenient"].index]
atlas = nibabel.load(f"{folder}/atlas.nii.gz")
centres = {
    name: nibabel.affines.apply_affine(atlas.affine, ndimage.center_of_mass(atlas.get_fdata() == i + 1))
    for i, name in enumerate(names)
}


def mean_displacement(subject, branch):
    runs = [
        pd.read_csv(f"{folder}/study/{subject}/{run}/confounds.tsv", sep="\t").framewise_displacement for run in "12"
    ]
    # `strict` wants 50 s of 2 s volumes below 0.5 mm.
    return pd.concat(run for run in runs if branch != "strict" or 2 * (~(run > 0.5)).sum() >= 50).mean()


def summarise(branch, subjects):
    motion = [mean_displacement(subject, branch) for subject in subjects]
    edges = []
    for column, values in tables[branch].loc[subjects].items():
        a, b = column.split("~")
        if a != b:
            edges.append([*stats.pearsonr(motion, values), np.linalg.norm(centres[a] - centres[b])])
    r, p, distance = np.transpose(edges)
    t = stats.t.ppf(0.75, len(subjects) - 2)
    return {
        "elements": len(subjects),
        "medianAbsolute": np.median(np.abs(r)),
        "chance": t / np.sqrt(t**2 + len(subjects) - 2),
        "significant": 100 * np.mean(p < 0.05),
        "rho": stats.spearmanr(distance, r)[0],
    }


common = sorted(set.intersection(*(set(table.index) for table in tables.values())))
print(json.dumps([{"common": summarise(b, common), "own": summarise(b, list(tables[b].index))} for b in tables]))
