"""Link similarity (LinkBlackHole*, Eq. 4), and its weighted form (Ahn, Bagrow and Lehmann).

Links i-k and j-k are as similar as the closed neighbourhoods of i and j. Write a neighbourhood
as a vector a_i of link weights, with i's mean weight at i itself. The Tanimoto coefficient
a_i.a_j / (|a_i|^2 + |a_j|^2 - a_i.a_j) is the Jaccard index when every weight is 1.
"""

from typing import NamedTuple

import numpy as np

from lbh_spark.graph.graph import NO_WEIGHTS, Graph
from lbh_spark.runtime.kernels.arrays import lower_bound, segment_ids
from lbh_spark.runtime.kernels.intrinsics import prefetch
from lbh_spark.runtime.kernels.jit import kernel

# A step of a binary search costs about as much as scanning this many neighbours.
_SEARCH_COST = 32
# How many neighbour lists ahead to prefetch.
_AHEAD = 6
# Keeps the products of two weights, and so every similarity, within float32.
_MIN_WEIGHT = 1e-9


class Neighbourhoods(NamedTuple):
    """The vector a_i of every node, as compressed sparse rows."""

    offsets: np.ndarray  # int64 (nodes + 1,)
    neighbours: np.ndarray  # int32 (2 links,)
    weights: np.ndarray  # float32 (2 links,), or empty when all are 1
    own: np.ndarray  # float32 (nodes,): a_ii
    norms: np.ndarray  # float64 (nodes,): |a_i|^2


def build_neighbourhoods(graph: Graph) -> Neighbourhoods:
    if not graph.weighted:
        own = np.ones(graph.node_count, np.float32)
        return Neighbourhoods(graph.offsets, graph.neighbours, NO_WEIGHTS, own, graph.degrees + 1.0)
    weights = np.maximum(graph.weight / graph.weight.max(), np.float32(_MIN_WEIGHT))[graph.links]
    nodes, count, exact = segment_ids(graph.offsets), graph.node_count, weights.astype(np.float64)
    own = (np.bincount(nodes, exact, count) / np.maximum(graph.degrees, 1)).astype(np.float32)
    norms = np.bincount(nodes, exact**2, count) + own.astype(np.float64) ** 2
    return Neighbourhoods(graph.offsets, graph.neighbours, weights, own, norms)


@kernel
def write_dense(vectors: Neighbourhoods, node: int, dense: np.ndarray, factor: float) -> None:
    """Write factor * a_node into the vector `dense`. A factor of 0 clears it again."""
    weighted = len(vectors.weights) > 0
    for slot in range(vectors.offsets[node], vectors.offsets[node + 1]):
        dense[vectors.neighbours[slot]] = factor * (vectors.weights[slot] if weighted else 1.0)
    dense[node] = factor * vectors.own[node]


@kernel
def write_dot_products(
    vectors: Neighbourhoods, node: int, dense: np.ndarray, others: np.ndarray, out: np.ndarray
) -> None:
    """Set out[t] = a_node . a_others[t], where `dense` holds a_node.

    Without weights, that is the size of the intersection. A hub's list is searched, not scanned.
    """
    offsets, neighbours, weights, own, _ = vectors
    weighted = len(weights) > 0
    scan_limit = _SEARCH_COST * (offsets[node + 1] - offsets[node] + 1)
    for index, other in enumerate(others):
        prefetch(neighbours, offsets[others[min(index + _AHEAD, len(others) - 1)]])
        start, end = offsets[other], offsets[other + 1]
        total = np.float64(dense[other]) * own[other]
        if end - start > scan_limit:
            for slot in range(offsets[node], offsets[node + 1] + 1):
                member = neighbours[slot] if slot < offsets[node + 1] else node
                found = lower_bound(neighbours, start, end, member)
                if found < end and neighbours[found] == member:
                    total += np.float64(dense[member]) * (weights[found] if weighted else 1.0)
        elif weighted:
            for slot in range(start, end):
                total += np.float64(dense[neighbours[slot]]) * weights[slot]
        else:
            shared = 0
            for slot in range(np.uint64(start), np.uint64(end)):
                shared += dense[np.uint32(neighbours[slot])] > 0
            total += shared
        out[index] = total


@kernel
def tanimoto(dot: float, norm: float, other_norm: float) -> float:
    return dot / (norm + other_norm - dot)
