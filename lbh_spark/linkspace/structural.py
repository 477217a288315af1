"""Structural similarity: how alike the closed neighbourhoods of a link's two ends are."""

import math
from itertools import pairwise

import numpy as np

from lbh_spark.core.arrays import even_cuts
from lbh_spark.core.graph import Graph
from lbh_spark.core.jit import kernel
from lbh_spark.core.tasks import Engine
from lbh_spark.linkspace.similarity import (
    Neighbourhoods,
    dot_products,
    neighbourhoods,
    position,
    spread,
)


def structural_similarity(graph: Graph, engine: Engine) -> np.ndarray:
    """For each link i-j, the cosine a_i.a_j / (|a_i| |a_j|)."""
    if graph.link_count == 0:
        return np.empty(0)
    cuts = even_cuts(graph.degrees, engine.block_count(4 * len(graph.links)))
    spans = list(pairwise(cuts.tolist()))
    return np.concatenate(engine.map(_cosines, spans, neighbourhoods(graph)))


@kernel
def _cosines(nodes: tuple[int, int], vectors: Neighbourhoods) -> np.ndarray:
    """For the links whose lower end is among the nodes, in the order of the links."""
    offsets, neighbours, norms = vectors.offsets, vectors.neighbours, vectors.norms
    cosines = np.empty(offsets[nodes[1]] - offsets[nodes[0]])
    dense = np.zeros(len(norms), np.float32)
    count = 0
    for node in range(*nodes):
        end = offsets[node + 1]
        higher = neighbours[position(neighbours, offsets[node], end, node) : end]
        spread(vectors, node, dense, 1.0)
        dot_products(vectors, node, dense, higher, cosines[count:])
        spread(vectors, node, dense, 0.0)
        for other in higher:
            cosines[count] /= math.sqrt(norms[node] * norms[other])
            count += 1
    return cosines[:count]
