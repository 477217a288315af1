"""Structural similarity: how alike the closed neighbourhoods of a link's two ends are."""

import math
from functools import partial

import numpy as np

from lbh_spark.graph.graph import Graph
from lbh_spark.runtime.engine import Engine
from lbh_spark.runtime.kernels.arrays import lower_bound
from lbh_spark.runtime.kernels.jit import kernel
from lbh_spark.steps.linkspace.similarity import (
    Neighbourhoods,
    build_neighbourhoods,
    write_dense,
    write_dot_products,
)
from lbh_spark.steps.linkspace.ties import split_nodes


def structural_similarity(graph: Graph, engine: Engine) -> np.ndarray:
    """Return the cosine a_i.a_j / (|a_i| |a_j|) of each link i-j."""
    if graph.link_count == 0:
        return np.empty(0)
    node_ranges = split_nodes(graph, engine.block_count(4 * len(graph.links)))
    work = partial(_compute_cosines, vectors=build_neighbourhoods(graph))
    return np.concatenate(engine.map(work, node_ranges))


@kernel
def _compute_cosines(nodes: tuple[int, int], vectors: Neighbourhoods) -> np.ndarray:
    """Return, in link order, the cosines of the links whose lower end is in range(*nodes)."""
    offsets, neighbours, norms = vectors.offsets, vectors.neighbours, vectors.norms
    cosines = np.empty(offsets[nodes[1]] - offsets[nodes[0]])
    dense = np.zeros(len(norms), np.float32)
    count = 0
    for node in range(*nodes):
        end = offsets[node + 1]
        higher = neighbours[lower_bound(neighbours, offsets[node], end, node) : end]
        write_dense(vectors, node, dense, 1.0)
        write_dot_products(vectors, node, dense, higher, cosines[count:])
        write_dense(vectors, node, dense, 0.0)
        for other in higher:
            cosines[count] /= math.sqrt(norms[node] * norms[other])
            count += 1
    return cosines[:count]
