"""Keeping every community in one piece, and none inside another."""

import numpy as np
from scipy import sparse

from lbh_spark.arrays import components
from lbh_spark.cover import Cover
from lbh_spark.graph import Graph
from lbh_spark.jit import kernel


def parts_of(graph: Graph, cover: Cover) -> np.ndarray:
    """For each membership, a number for the connected part of its community that it lies in."""
    return components(len(cover.communities), *_joined(graph, cover))


def without_strays(graph: Graph, cover: Cover) -> Cover:
    """Only the largest connected part of each community; the first, of equals."""
    parts = parts_of(graph, cover)
    standing = np.bincount(parts)[parts].astype(np.int64) << 32 | (len(parts) - parts)
    best = np.zeros(cover.community_count, np.int64)
    np.maximum.at(best, cover.communities, standing)
    return cover.keeping(standing == best[cover.communities])


def without_inner(cover: Cover) -> Cover:
    """Without the communities that lie wholly inside a larger one."""
    sizes, several = cover.sizes, np.diff(cover.offsets)[cover.nodes] > 1
    shared = cover.keeping(several)
    entries = (np.ones(len(shared.communities)), shared.communities, shared.offsets)
    incidence = sparse.csr_array(entries, shape=(cover.node_count, len(sizes)))
    common = (incidence.T @ incidence).tocoo()
    inner = np.zeros(len(sizes), bool)
    inner[common.row[(common.data == sizes[common.row]) & (common.data < sizes[common.col])]] = True
    return cover.keeping(~inner[cover.communities]).compacted()


def in_parts(graph: Graph, cover: Cover, labels: np.ndarray) -> tuple[Cover, np.ndarray]:
    """Each connected part as a community, and the links' labels to match."""
    parts = parts_of(graph, cover)
    if parts.max(initial=-1) + 1 == np.count_nonzero(cover.sizes):
        return cover, labels
    relabelled = np.full(len(labels), -1, np.int32)
    for ends in (graph.src, graph.dst):
        places = cover.find(ends, labels)
        relabelled[places >= 0] = parts[places[places >= 0]]
    return Cover.from_pairs(cover.node_count, cover.nodes, parts), relabelled


@kernel
def _joined(graph: Graph, cover: Cover) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of memberships of one community whose nodes are linked."""
    starts, communities = cover
    left, right = np.empty(len(graph.src), np.int32), np.empty(len(graph.src), np.int32)
    filled = 0
    for link in range(len(graph.src)):
        one, other = starts[graph.src[link]], starts[graph.dst[link]]
        while one < starts[graph.src[link] + 1] and other < starts[graph.dst[link] + 1]:
            gap = communities[one] - communities[other]
            if gap == 0:
                if filled == len(left):
                    left, right = np.concatenate((left, left)), np.concatenate((right, right))
                left[filled], right[filled] = one, other
                filled += 1
            one, other = one + (gap <= 0), other + (gap >= 0)
    return left[:filled], right[:filled]
