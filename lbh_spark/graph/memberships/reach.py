"""The communities that a region's nodes might join. It need not be told of any others."""

import numpy as np

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.cover import HUB_MEMBERSHIPS, Cover
from lbh_spark.runtime.kernels.arrays import max_or_zero
from lbh_spark.runtime.kernels.jit import kernel, unsigned


def find_reachable(adjacency: Adjacency, cover: Cover, most_links: float = np.inf) -> np.ndarray:
    """List the communities of the region's own nodes, and those to which one has two links.

    A single link is enough if it weighs over half of the node's links into any one community, and
    the node has no more than `most_links`. Most of a halo's communities fail both tests.
    """
    return np.flatnonzero(_mark_reachable(adjacency, cover, most_links)).astype(np.int32)


@kernel
def _mark_reachable(adjacency: Adjacency, cover: Cover, most_links: float) -> np.ndarray:
    offsets, neighbours, weights, degrees = adjacency
    starts, communities = cover
    count = max_or_zero(communities) + 1
    wanted, touched = np.zeros(count, np.bool_), np.empty(count + 1, np.uint32)
    for community in communities[: starts[len(degrees)]]:
        wanted[community] = True
    links_to = np.zeros(count, np.float32)
    for node in range(len(degrees) if len(starts) - 1 > len(degrees) else 0):
        found, most = 0, np.float32(0)
        for near in range(np.uint64(offsets[node]), np.uint64(offsets[node + 1])):
            other = unsigned(neighbours[near])
            first, end = np.uint64(starts[other]), np.uint64(starts[other + 1])
            for slot in range(first, end if end - first <= HUB_MEMBERSHIPS else first):
                community = touched[found] = unsigned(communities[slot])
                found += links_to[community] == 0
                weight = weights[near] if len(weights) else np.float32(1)
                # An edge of a quotient graph may stand for several links.
                wanted[community] |= (links_to[community] > 0) | (weight > 1)
                links_to[community] += weight
                most = max(most, links_to[community])
        most = most if offsets[node + 1] - offsets[node] <= most_links else np.float32(np.inf)
        for community in touched[:found]:
            wanted[community] |= 2 * links_to[community] > most
            links_to[community] = 0
    return wanted
