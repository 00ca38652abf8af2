"""QC-FC by SciPy, from the confound tables, the atlas and an exported table of edges. Prints JSON."""

import json
import sys

import nibabel
import numpy as np
import pandas as pd
from scipy import ndimage, stats

folder, names = sys.argv[1], json.loads(sys.argv[2])
table = pd.read_csv(f"{folder}/edges.tsv", sep="\t", index_col=0)
motion = np.array(
    [
        pd.read_csv(f"{folder}/study/{each}/confounds.tsv", sep="\t").framewise_displacement.mean()
        for each in table.index
    ]
)
atlas = nibabel.load(f"{folder}/atlas.nii.gz")
labels = atlas.get_fdata()
centres = {
    name: nibabel.affines.apply_affine(atlas.affine, ndimage.center_of_mass(labels == i + 1))
    for i, name in enumerate(names)
}
edges = []
for column, values in table.items():
    a, b = column.split("~")
    if a != b:
        known = values.notna().to_numpy()
        r, p = stats.pearsonr(motion[known], values[known])
        distance = np.linalg.norm(centres[a] - centres[b])
        edges.append(
            {"a": a, "b": b, "r": r, "p": p, "n": int(known.sum()), "distance": distance, "mean": values.mean()}
        )
found = pd.DataFrame(edges)
summary = {
    "medianAbsolute": found.r.abs().median(),
    "significant": 100 * (found.p < 0.05).mean(),
    "rho": stats.spearmanr(found.distance, found.r)[0],
}
print(json.dumps({"edges": edges, **summary}))
