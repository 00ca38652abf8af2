"""Prints seeded graphs with their nodes' measures, as NetworkX and SciPy give them."""

import json

import networkx as nx
import numpy as np
from scipy import linalg

random = np.random.default_rng(0)
cases = []


def add(name, weights, **measures):
    lists = {key: [float(values[node]) for node in range(len(weights))] for key, values in measures.items()}
    cases.append({"name": name, "weights": weights.tolist(), "measures": lists})


for nodes, density in [(5, 1), (30, 0.3), (100, 0.1)]:
    half = np.triu(random.random((nodes, nodes)) * (random.random((nodes, nodes)) < density), 1)
    # NetworkX divides the weights by the largest before it takes the clustering.
    weights = (half + half.T) / half.max()
    graph = nx.from_numpy_array(weights)
    nx.set_edge_attributes(graph, {edge: 1 / weights[edge] for edge in graph.edges}, "length")
    closeness = nx.harmonic_centrality(graph, distance="length")
    # NetworkX counts an undirected graph's pairs once.
    passing = nx.betweenness_centrality(graph, weight="length", normalized=False)
    add(
        f"{nodes} nodes of density {density}",
        weights,
        degree=dict(graph.degree()),
        strength=dict(graph.degree(weight="weight")),
        clustering=nx.clustering(graph, weight="weight"),
        eigenvector_centrality=nx.eigenvector_centrality_numpy(graph, weight="weight"),
        efficiency={node: total / (nodes - 1) for node, total in closeness.items()},
        betweenness={node: 2 * pairs for node, pairs in passing.items()},
    )

# NetworkX treats loops and negative weights in its own way, so these go by the definitions.
for nodes, volumes in [(40, 200), (400, 150)]:
    weights = np.corrcoef(random.normal(size=(nodes, volumes)))
    cycles = np.linalg.matrix_power(np.cbrt(weights), 3).diagonal()
    add(
        f"the correlations of {nodes} series",
        weights,
        strength=weights.sum(axis=0),
        clustering=cycles / (nodes * (nodes - 1)),
        eigenvector_centrality=abs(linalg.eigh(weights)[1][:, -1]),
    )

print(json.dumps(cases))
