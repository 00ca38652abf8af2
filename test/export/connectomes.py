"""Prints seeded connectomes with what bctpy and nilearn make of them."""

import json

import bct
import numpy as np
from nilearn.connectome import ConnectivityMeasure

random = np.random.default_rng(0)
graphs, cohorts = [], []


def add_graph(name, stored, empty=(), **options):
    networks = random.integers(0, 4, len(stored))
    kept = np.setdiff1d(np.arange(len(stored)), empty)
    weights = stored[np.ix_(kept, kept)]
    np.fill_diagonal(weights, 0)
    weights = {"zero": np.maximum(weights, 0), "abs": abs(weights), "keep": weights}[options.get("negative", "keep")]
    if "density" in options:
        weights = bct.threshold_proportional(weights, options["density"])
    if options.get("binary"):
        weights = bct.binarize(weights)
    with np.errstate(all="ignore"):
        lengths = bct.invert(weights)
        closeness = 1 / bct.distance_wei(lengths)[0]
        np.fill_diagonal(closeness, 0)
        measures = {
            "strength": bct.strengths_und(weights),
            "efficiency": closeness.sum(axis=1) / (len(kept) - 1),
            "betweenness": bct.betweenness_wei(lengths),
            "participation": bct.participation_coef(weights, networks[kept]),
        }
    graphs.append(
        {
            "name": name,
            "weights": stored.tolist(),
            "empty": list(empty),
            "options": {**options, "networks": networks.tolist(), "zeroDiagonal": True, "nanPolicy": "drop_symmetric"},
            "measures": {key: values.tolist() for key, values in measures.items()},
        }
    )


correlations = np.corrcoef(random.normal(size=(37, 30)))
add_graph("dense", correlations, negative="abs")
add_graph("in pieces", correlations, density=0.04)
add_graph("binary, with tied paths", correlations, negative="zero", density=0.15, binary=True)
add_graph("fewer edges than the density allows", correlations, negative="zero", density=0.9)
add_graph("regions without data", correlations, empty=(0, 11), negative="abs", density=0.25)
add_graph("half an edge at the cut", correlations[:6, :6], negative="abs", density=0.3)
add_graph("asymmetric", random.random((21, 21)), density=0.2)
steps = np.triu(random.choice([0, 0, 0.25, 0.5, 1], (26, 26)), 1)
add_graph("weighted, with tied paths", steps + steps.T)

for regions, volumes, elements, training in [(7, 40, 12, 12), (30, 35, 10, 6), (61, 40, 8, 8)]:
    mixing = np.eye(regions) + 0.3 * random.normal(size=(regions, regions))
    series = [random.uniform(5, 50) * random.normal(size=(volumes, regions)) @ mixing for _ in range(elements)]
    cohorts.append(
        {
            "regions": regions,
            "training": training,
            "covariances": ConnectivityMeasure(kind="covariance").fit_transform(series).tolist(),
            "tangent": ConnectivityMeasure(kind="tangent").fit(series[:training]).transform(series).tolist(),
        }
    )

print(json.dumps({"graphs": graphs, "cohorts": cohorts}))
