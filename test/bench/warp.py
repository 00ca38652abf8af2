"""The warp workload with SciPy. Prints its CPU seconds, and saves the last volume for comparison."""

import sys
import time

import nibabel as nib
import numpy as np
from scipy.ndimage import map_coordinates

folder, volumes = sys.argv[1], int(sys.argv[2])
image = nib.load(f"{folder}/bold.nii")
stored = np.asarray(image.dataobj)
distinct = [np.ascontiguousarray(stored[..., t]) for t in range(stored.shape[3])]

started = time.process_time()
field = nib.load(f"{folder}/field.nii")
vectors = np.asarray(field.dataobj)[:, :, :, 0, :]
world = nib.affines.apply_affine(image.affine, np.indices(image.shape[:3]).reshape(3, -1).T)
nodes = nib.affines.apply_affine(np.linalg.inv(field.affine), world).T
for axis, sign in enumerate([-1, -1, 1]):
    world[:, axis] += sign * map_coordinates(vectors[..., axis], nodes, order=1, output=np.float64, mode="nearest")
positions = np.ascontiguousarray(nib.affines.apply_affine(np.linalg.inv(image.affine), world).T)
for t in range(volumes):
    warped = map_coordinates(distinct[t % len(distinct)], positions, order=3)
print(time.process_time() - started)

# At the very edge SciPy mirrors the spline's coefficients, where FSL and fornix repeat the last.
inner = np.all((positions >= 1) & (positions <= np.array(image.shape[:3])[:, None] - 2), axis=0)
np.where(inner, warped, np.nan).astype("<f4").reshape(image.shape[:3]).T.tofile(f"{folder}/scipy.bin")
