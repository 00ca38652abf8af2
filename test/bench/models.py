"""The models' workload for nilearn: `models.py FOLDER WORK START`.

WORK is `simulate`, or `glm` or `lss`, which print JSON.
"""

import json
import sys
import time
import warnings
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
from nilearn.glm.first_level import FirstLevelModel, make_first_level_design_matrix

SHAPE, VOLUMES, TR, TRIALS = (91, 109, 91), 240, 2.0, 60
CONTRASTS = {"faces": "face - house", "all": "0.5*face + 0.5*house"}
# Each trial's model costs the same, so only these are fitted.
TIMED_TRIALS = (10, 40)

warnings.simplefilter("ignore")
folder, work = Path(sys.argv[1]), sys.argv[2]
run = folder / "01"


def simulate():
    random = np.random.default_rng(1)
    run.mkdir()
    onsets = np.round(6 + 7.5 * np.arange(TRIALS) + random.uniform(0, 3, TRIALS), 2)
    types = random.permutation(["face", "house", "tool"] * (TRIALS // 3))
    events = pd.DataFrame({"onset": onsets, "duration": 2.0, "trial_type": types})
    events.to_csv(run / "events.tsv", sep="\t", index=False)

    names = [f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz"]
    motion = pd.DataFrame(random.normal(0, 0.01, (VOLUMES, 6)).cumsum(0), columns=names)
    motion = motion.join(motion.diff().bfill().add_suffix("_derivative1"))
    motion.join((motion**2).add_suffix("_power2")).to_csv(run / "confounds.tsv", sep="\t", index=False)

    # An ellipsoid with about as many voxels as the MNI152 brain mask.
    inside = sum(((axis - n // 2) / r) ** 2 for axis, n, r in zip(np.indices(SHAPE), SHAPE, (35, 44, 35))) <= 1
    count = inside.sum()
    task = make_first_level_design_matrix(TR * np.arange(VOLUMES), events, "spm")[["face", "house", "tool"]].to_numpy()
    gains, rho, noise = random.normal(0, 10, (3, count)), random.uniform(0, 0.6, count), 0
    data = np.zeros((*SHAPE, VOLUMES), np.float32, order="F")
    for t in range(VOLUMES):
        noise = rho * noise + 10 * random.standard_normal(count)
        data[..., t][inside] = 1000 + task[t] @ gains + noise
    affine = np.diag([-2.0, 2, 2, 1])
    image = nib.Nifti1Image(data, affine)
    image.header.set_xyzt_units("mm", "sec")
    image.header["pixdim"][4] = TR
    image.to_filename(run / "bold.nii.gz")
    nib.Nifti1Image(inside.astype(np.uint8), affine).to_filename(run / "mask.nii.gz")
    print(f"{VOLUMES} volumes of {count} voxels, with {TRIALS} trials")


def clocks():
    """The wall and CPU seconds since the benchmark started this process."""
    return np.array([time.time() - float(sys.argv[3]), time.process_time()])


def fit(image, events, noise_model):
    model = FirstLevelModel(t_r=TR, hrf_model="spm", noise_model=noise_model, mask_img=mask)
    return model.fit(image, events=events, confounds=confounds)


def disagreement(theirs, maps):
    """The root mean square of the difference from fornix's maps, as a share of that of the maps."""
    inside = np.asarray(mask.dataobj) > 0
    ours = np.asarray(nib.load(folder / f"{work}.nii").dataobj)[inside][:, maps]
    expected = np.stack([each.get_fdata()[inside] for each in theirs], axis=1)
    return float(np.linalg.norm(ours - expected) / np.linalg.norm(expected))


def time_glm():
    model = fit(str(run / "bold.nii.gz"), events, "ar1")
    results = {name: model.compute_contrast(text, output_type="all") for name, text in CONTRASTS.items()}
    for name, maps in results.items():
        for output in ("effect_size", "effect_variance", "stat", "z_score"):
            maps[output].to_filename(folder / f"{name}_{output}.nii.gz")
    return clocks(), [maps["z_score"] for maps in results.values()], [0, 1]


def time_lss():
    stored = nib.load(run / "bold.nii.gz")
    image = nib.Nifti1Image(np.asarray(stored.dataobj), stored.affine, stored.header)
    loaded = clocks()
    maps = []
    for trial in TIMED_TRIALS:
        own = events.copy()
        own.loc[trial, "trial_type"] = "own"
        maps.append(fit(image, own, "ols").compute_contrast("own", output_type="effect_size"))
    each = (clocks() - loaded) / len(TIMED_TRIALS)
    return loaded + TRIALS * each, maps, list(TIMED_TRIALS)


if work == "simulate":
    simulate()
else:
    events, confounds = (pd.read_csv(run / f"{name}.tsv", sep="\t") for name in ("events", "confounds"))
    mask = nib.load(run / "mask.nii.gz")
    seconds, theirs, maps = {"glm": time_glm, "lss": time_lss}[work]()
    print(json.dumps({"seconds": list(seconds), "disagreement": disagreement(theirs, maps)}))
