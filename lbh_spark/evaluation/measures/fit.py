"""A quick score of a cover, for choosing among a method's trials without ground truth."""

import numpy as np

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.graph import Graph
from lbh_spark.runtime.kernels.arrays import lower_bound
from lbh_spark.runtime.kernels.jit import kernel


def modularity(graph: Graph, cover: Cover) -> float:
    """Return Newman's modularity, with a node in s communities counting 1 / s in each."""
    weights = graph.weight if graph.weighted else np.ones(graph.link_count, np.float32)
    degrees = np.add.reduceat(weights[graph.links], graph.offsets[:-1], dtype=np.float64)
    degree_shares = (degrees / np.maximum(np.diff(cover.offsets), 1))[cover.nodes]
    volumes = np.bincount(cover.communities, degree_shares) / degrees.sum()
    return float(2 * _sum_weight_inside(graph, weights, cover) / degrees.sum() - (volumes**2).sum())


@kernel
def _sum_weight_inside(graph: Graph, weights: np.ndarray, cover: Cover) -> float:
    starts, communities = cover
    total = 0.0
    for link in range(len(weights)):
        node, other = graph.src[link], graph.dst[link]
        if starts[node + 1] - starts[node] > starts[other + 1] - starts[other]:
            node, other = other, node
        for slot in range(starts[node], starts[node + 1]):
            found = lower_bound(communities, starts[other], starts[other + 1], communities[slot])
            if found < starts[other + 1] and communities[found] == communities[slot]:
                pairs = (starts[node + 1] - starts[node]) * (starts[other + 1] - starts[other])
                total += weights[link] / pairs
    return total
