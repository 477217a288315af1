"""A quick score of a cover, for choosing among a method's trials without ground truth."""

import numpy as np

from lbh_spark.core.arrays import position
from lbh_spark.core.cover import Cover
from lbh_spark.core.graph import Graph
from lbh_spark.core.jit import kernel


def modularity(graph: Graph, cover: Cover) -> float:
    """Newman's modularity, with a node in s communities counting 1 / s in each."""
    weights = graph.weight if graph.weighted else np.ones(graph.link_count, np.float32)
    degrees = np.add.reduceat(weights[graph.links], graph.offsets[:-1], dtype=np.float64)
    stakes = (degrees / np.maximum(np.diff(cover.offsets), 1))[cover.nodes]
    volumes = np.bincount(cover.communities, stakes) / degrees.sum()
    return float(2 * _inside(graph, weights, cover) / degrees.sum() - (volumes**2).sum())


@kernel
def _inside(graph: Graph, weights: np.ndarray, cover: Cover) -> float:
    starts, communities = cover
    total = 0.0
    for link in range(len(weights)):
        node, other = graph.src[link], graph.dst[link]
        if starts[node + 1] - starts[node] > starts[other + 1] - starts[other]:
            node, other = other, node
        for slot in range(starts[node], starts[node + 1]):
            found = position(communities, starts[other], starts[other + 1], communities[slot])
            if found < starts[other + 1] and communities[found] == communities[slot]:
                held = (starts[node + 1] - starts[node]) * (starts[other + 1] - starts[other])
                total += weights[link] / held
    return total
