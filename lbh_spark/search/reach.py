"""The communities that a region's nodes might join. Of all others it need not be told."""

import numpy as np

from lbh_spark.core.arrays import largest
from lbh_spark.core.cover import Cover
from lbh_spark.core.jit import kernel, unsigned
from lbh_spark.core.region import Evidence
from lbh_spark.membership.attaching import MOST_ASKED


def within_reach(evidence: Evidence, seen: Cover, most_links: float = np.inf) -> np.ndarray:
    """Ascending: those of its own nodes, and those to which one has two links. Most of a halo's
    hang by one stray link. That is enough only if it is over half of the node's strongest pull,
    and the node has no more than `most_links`."""
    return np.flatnonzero(_within_reach(evidence, seen, most_links)).astype(np.int32)


@kernel
def _within_reach(evidence: Evidence, cover: Cover, most_links: float) -> np.ndarray:
    offsets, neighbours, counts, degrees = evidence
    starts, communities = cover
    count = largest(communities) + 1
    wanted, touched = np.zeros(count, np.bool_), np.empty(count + 1, np.uint32)
    for community in communities[: starts[len(degrees)]]:
        wanted[community] = True
    pulls = np.zeros(count, np.float32)
    for node in range(len(degrees) if len(starts) - 1 > len(degrees) else 0):
        found, most = 0, np.float32(0)
        for near in range(np.uint64(offsets[node]), np.uint64(offsets[node + 1])):
            other = unsigned(neighbours[near])
            first, end = np.uint64(starts[other]), np.uint64(starts[other + 1])
            for slot in range(first, end if end - first <= MOST_ASKED else first):
                community = touched[found] = unsigned(communities[slot])
                found += pulls[community] == 0
                wanted[community] |= pulls[community] > 0
                pulls[community] += counts[near] if len(counts) else np.float32(1)
                most = max(most, pulls[community])
        most = most if offsets[node + 1] - offsets[node] <= most_links else np.float32(np.inf)
        for community in touched[:found]:
            wanted[community] |= 2 * pulls[community] > most
            pulls[community] = 0
    return wanted
