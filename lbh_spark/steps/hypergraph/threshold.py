"""A cosine threshold from the data. The published 0.5 leaves a noisy graph with few groups."""

import math

import numpy as np

from lbh_spark.graph.graph import Graph
from lbh_spark.runtime.kernels.jit import kernel
from lbh_spark.runtime.kernels.randomness import random_order

_GROUPED_SHARE = 0.7  # of the links, which the threshold should leave in some group
_LOWEST, _HIGHEST = 0.1, 0.5
_SAMPLED_LINKS, _MOST_PARTNERS = 1024, 128


def choose_cosine_threshold(graph: Graph, support: int, seed: int) -> float:
    best = _find_best_cosines(graph, random_order(graph.link_count, seed)[:_SAMPLED_LINKS], support)
    best = best[best > 0]
    if len(best) == 0:
        return _HIGHEST
    return float(np.clip(np.quantile(best, 1 - _GROUPED_SHARE, method="lower"), _LOWEST, _HIGHEST))


@kernel
def _find_best_cosines(graph: Graph, links: np.ndarray, support: int) -> np.ndarray:
    """Return, for each of `links`, the highest cosine of a two-link group that holds it."""
    offsets, neighbours = graph.offsets, graph.neighbours
    best, near = np.zeros(len(links)), np.full(len(offsets) - 1, -1, np.int32)
    for index, link in enumerate(links):
        ends = (graph.src[link], graph.dst[link])
        for node, keystone in (ends, ends[::-1]):
            own = neighbours[offsets[node] : offsets[node + 1]]
            near[own] = node
            for other in neighbours[offsets[keystone] : offsets[keystone + 1]][:_MOST_PARTNERS]:
                theirs = neighbours[offsets[other] : offsets[other + 1]]
                if other == node or len(theirs) * _LOWEST**2 > len(own):
                    continue
                shared = 0
                for common in theirs:
                    shared += near[common] == node
                if shared >= support:
                    best[index] = max(best[index], shared / math.sqrt(len(own) * len(theirs)))
    return best
