"""nilearn's first-level models of the study in the working folder and of a null run, and SciPy's z for some t.

Prints JSON.
"""

import json
import sys
import warnings

import nibabel as nib
import numpy as np
import pandas as pd
from nilearn.glm.first_level import FirstLevelModel, make_first_level_design_matrix
from scipy import integrate, special, stats

warnings.simplefilter("ignore")
RUNS, TR = ["01_1", "01_2"], 2.0
MOTION = [f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz"]

voxels = [nib.load(f"study/{run}/bold.nii.gz") for run in RUNS]
slabs = nib.load("slabs.nii.gz").get_fdata()
regions = [
    nib.Nifti1Image(np.stack([image.get_fdata()[slabs == n].mean(0) for n in (1, 2, 3)])[:, None, None], np.eye(4))
    for image in voxels
]
events = [pd.read_csv(f"study/{run}/events.tsv", sep="\t") for run in RUNS]
motion = [pd.read_csv(f"study/{run}/confounds.tsv", sep="\t")[MOTION] for run in RUNS]


def create_model(image, **options):
    mask = nib.Nifti1Image(np.ones(image.shape[:3], np.uint8), image.affine)
    return FirstLevelModel(mask_img=mask, **options)


def fit(images, tables, hrf, noise_model):
    """With responses sampled finely, which brings them close to the integrals that fornix has."""
    designs = [
        make_first_level_design_matrix(TR * np.arange(len(moved)), table, hrf, add_regs=moved, oversampling=400)
        for table, moved in zip(tables[: len(images)], motion)
    ]
    return create_model(images[0], noise_model=noise_model).fit(images, design_matrices=designs)


def flat(image):
    return image.get_fdata().ravel(order="F").tolist()


def estimate(model, runs):
    maps = model.compute_contrast(["go - stop"] * runs, output_type="all")
    outputs = {"effect": "effect_size", "variance": "effect_variance", "t": "stat", "z": "z_score"}
    return {ours: flat(maps[theirs]) for ours, theirs in outputs.items()}


def beta_series(image, method):
    table, betas = events[0], []
    if method == "lsa":
        names = [f"trial{i}" for i in table.index]
        model = fit([image], [table.assign(trial_type=names)], "spm", "ols")
    for i in table.index:
        if method == "lss":
            model = fit(
                [image], [table.assign(trial_type=table.trial_type.mask(table.index == i, f"trial{i}"))], "spm", "ols"
            )
        betas += flat(model.compute_contrast(f"trial{i}", output_type="effect_size"))
    return {"betas": betas}


def log_tail(t, dof):
    """Where the tail underflows, its integral is taken relative to the density at t."""
    if stats.t.sf(t, dof) > 1e-300:
        return stats.t.logsf(t, dof)

    def relative(u):
        return np.exp(stats.t.logpdf(t * (1 + u), dof) - stats.t.logpdf(t, dof))

    return stats.t.logpdf(t, dof) + np.log(t * integrate.quad(relative, 0, np.inf, epsabs=0, epsrel=1e-10)[0])


alone, joined = {}, {}
for family, images in {"Parcels": regions, "Voxels": voxels}.items():
    alone[f"ar1{family}"] = estimate(fit(images[:1], events, "spm", "ar1"), 1)
    alone[f"ols{family}"] = estimate(fit(images[:1], events, "glover + derivative", "ols"), 1)
    joined[f"ar1{family}"] = estimate(fit(images, events, "spm", "ar1"), 2)
    for method in ("lss", "lsa"):
        alone[method + family] = beta_series(images[0], method)
plain = estimate(create_model(voxels[0], t_r=TR, hrf_model="spm").fit(voxels[0], events[0], motion[0]), 1)
noise = nib.load(f"{sys.argv[1]}/bold.nii.gz")
null = create_model(noise, t_r=TR, hrf_model="spm").fit(noise, pd.read_csv(f"{sys.argv[1]}/events.tsv", sep="\t"))
null_share = np.mean(np.abs(estimate(null, 1)["z"]) > 1.96)
tails = [
    [t, dof, -special.ndtri_exp(log_tail(t, dof))]
    for dof in (1, 3, 40, 280, 5000)
    for t in (0.001, 0.3, 1, 1.7, 2.5, 8, 37, 150, 1e4, 1e12, 1e100)
]
print(json.dumps({"alone": alone, "joined": joined, "plain": plain, "nullShare": null_share, "tails": tails}))
