"""nilearn's tangent space of covariances that are given, as raw float32. Prints the time of that step alone."""

import json
import sys
import time

import numpy as np
from nilearn.connectome import ConnectivityMeasure
from sklearn.base import BaseEstimator


class Given(BaseEstimator):
    """Takes its input for the covariance, so that estimating one costs nilearn nothing."""

    def fit(self, X, y=None):
        self.covariance_ = X
        return self


regions = int(sys.argv[1])
covariances = list(np.fromfile("covariances.f32", np.float32).reshape(-1, regions, regions).astype(float))
wall, cpu = time.perf_counter(), time.process_time()
tangent = ConnectivityMeasure(cov_estimator=Given(), kind="tangent").fit_transform(covariances)
with open("alone.json", "w") as file:
    json.dump({"wall s": time.perf_counter() - wall, "CPU s": time.process_time() - cpu}, file)
rows, columns = np.tril_indices(regions)
np.ascontiguousarray(tangent[:, rows, columns], np.float32).tofile("nilearn.f32")
